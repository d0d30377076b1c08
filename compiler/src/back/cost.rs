//! What operations cost, in cycles of a recent x86 core or of Apple's. The planner only compares these, so they can
//! be rough.

use crate::back::graph::{Graph, Id, Node};
use crate::op::Op;
use crate::plan::{Amount, Core, Inst, Kind, Val};

/// Turns cycles into nanoseconds.
pub(crate) const CYCLES_PER_NANOSECOND: f64 = 2.8;

/// The cost of one operation on a whole register.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cost {
    /// The cycles that it takes from other operations.
    pub busy: f64,
    /// The cycles until its result is ready.
    pub latency: f64,
}

const fn cost(busy: f64, latency: f64) -> Cost {
    Cost { busy, latency }
}

/// The cycles until an addition, a multiplication, or both fused, are ready.
pub(crate) const ARITHMETIC_LATENCY: f64 = 4.0;

impl Cost {
    fn times(self, registers: f64) -> Cost {
        Cost { busy: self.busy * registers, ..self }
    }
}

impl Core {
    /// The registers that so many lanes take.
    fn registers(self, width: u32) -> f64 {
        if let Core::Narrow { lanes } = self { width.div_ceil(lanes).into() } else { 1.0 }
    }

    /// How long an operation on a whole vector keeps it busy, beside a wide core.
    pub(crate) fn pace(self) -> f64 {
        if self == Core::Wide { 1.0 } else { 0.5 * self.registers(4) }
    }

    /// The cycles that arithmetic on a whole vector, or a load or a store of one, takes from other operations.
    pub(crate) fn step(self) -> f64 {
        0.5 * self.pace()
    }

    /// The same for a move between lanes.
    pub(crate) fn shuffle(self) -> f64 {
        if self == Core::Wide { 1.0 } else { self.step() }
    }

    /// Turning a vector of frames of each of `rows` signals into rows of lanes, or back.
    pub(crate) fn transposition(self, rows: usize) -> f64 {
        rows as f64 * (f64::from(rows.ilog2()) * self.shuffle() + self.step())
    }

    fn of_op(self, op: Op, on_ints: bool, width: u32) -> Cost {
        if self == Core::Wide { on_wide(op, on_ints) } else { on_narrow(op, on_ints).times(self.registers(width)) }
    }

    pub(crate) fn of_inst(self, inst: &Inst) -> Cost {
        let (is_wide, registers, width) = (self == Core::Wide, self.registers(inst.width), f64::from(inst.width));
        let either = |wide: Cost, narrow: Cost| if is_wide { wide } else { narrow };
        match &inst.kind {
            Kind::Const(_) | Kind::Uniform(_) | Kind::Row(_) => Cost::default(),
            Kind::Op { op, on_ints, .. } => self.of_op(*op, *on_ints, inst.width),
            Kind::Shuffle(lanes) if is_wide => of_shuffle(lanes, inst.kind.operands().len()),
            Kind::Shuffle(_) => {
                let merges = (inst.kind.operands().len().max(2) - 1) as f64;
                cost(0.3 * merges.max(registers), 2.0 * (merges / registers).ceil())
            }
            Kind::Call { .. } => cost(100.0, 100.0),
            Kind::Active { .. } => cost(self.shuffle(), 3.0),
            Kind::Zip { lanes, .. } => cost(self.transposition(lanes.len()), 0.0),
            Kind::Unzip { row, .. } => cost(self.transposition(*row as usize) / f64::from(*row), 12.0),
            Kind::RowSum { row, .. } => cost(self.row_sum() * f64::from(*row), if is_wide { 28.0 } else { 11.0 }),
            Kind::TableRead { .. } | Kind::RingRead { amount: Amount::Varying(_), .. } => {
                either(cost(0.5 + 0.7 * width, 8.0 + width), cost(0.3 + 0.6 * width, 11.0 + width))
            }
            Kind::RingRead { amount: Amount::Shifted(..), .. } => either(cost(4.0, 12.0), cost(2.0 * registers, 15.0)),
            Kind::RingRead { .. } | Kind::RingWrite { .. } | Kind::TableWrite { .. } => {
                either(cost(2.0, 8.0), cost(0.3 + 0.4 * registers, 8.0))
            }
            Kind::Past { .. } | Kind::Load { .. } | Kind::Store { .. } => {
                either(cost(0.5, 0.0), cost(0.25 * registers, 0.0))
            }
        }
    }

    /// The cycles that each vector of rows takes to sum across its lanes.
    pub(crate) fn row_sum(self) -> f64 {
        if self == Core::Wide { 2.5 } else { 2.0 * self.step() }
    }
}

/// On one register. Every conversion, rounding and product of integers is one instruction, and division is quick.
fn on_narrow(op: Op, on_ints: bool) -> Cost {
    use Op::*;
    match op {
        Mul if on_ints => cost(0.25, 3.0),
        Add | Sub | Min | Max if on_ints => cost(0.25, 2.0),
        Abs | Shl | Shr | And | Or | Xor | Select => cost(0.25, 2.0),
        Add | Sub | ToReal | ToInt | Floor | Ceil | Rint => cost(0.25, 3.0),
        Min | Max | Lt | Le | Gt | Ge | Eq | Ne | IsNan => cost(0.4, 3.0),
        Div | Sqrt => cost(1.5, 11.0),
        _ => on_wide(op, on_ints).times(0.5),
    }
}

fn on_wide(op: Op, on_ints: bool) -> Cost {
    use Op::*;
    match op {
        Mul if on_ints => cost(1.5, 10.0),
        Rem if on_ints => cost(20.0, 40.0),
        Pow if on_ints => cost(100.0, 100.0),
        Add | Sub | Min | Max if on_ints => cost(0.5, 1.0),
        Abs | Shl | Shr | And | Or | Xor | Select | Copysign => cost(0.5, 1.0),
        Add | Sub | Mul | MulAdd | MulSub | NegMulAdd | Min | Max | ToReal => cost(0.5, ARITHMETIC_LATENCY),
        Lt | Le | Gt | Ge | Eq | Ne | IsNan | IsInf => cost(1.0, 4.0),
        ToInt => cost(1.5, 8.0),
        Floor | Ceil | Rint => cost(1.0, 8.0),
        Round => cost(2.0, 16.0),
        Guess => cost(1.0, 0.0),
        QuickExp2 | QuickLog2 => cost(7.0, 32.0),
        Div | Sqrt => cost(8.0, 16.0),
        Rem | Fmod | Remainder => cost(12.0, 40.0),
        Sin | Cos | Exp | Exp2 | Exp10 | Log | Log2 | Log10 => cost(9.0, 50.0),
        Tan | Tanh | Sinh | Cosh | Atan | Expm1 | Log1p => cost(14.0, 65.0),
        Pow | Atan2 | Asin | Acos | Asinh => cost(20.0, 90.0),
        _ => cost(200.0, 200.0),
    }
}

/// What a node of the normal form costs.
pub(crate) fn of_node(graph: &Graph, id: Id) -> Cost {
    let core = graph.core;
    match &graph[id] {
        Node::Op { op: Op::Pow, on_ints: false, args } if graph.constant(args[0]).is_some() => {
            core.of_op(Op::Exp, false, 4)
        }
        Node::Op { op, on_ints, .. } => core.of_op(*op, *on_ints, 4),
        Node::Sum(terms) => {
            let steps = terms.len() - usize::from(graph.number(terms[0].factor) == Some(1.0));
            cost(core.step() * steps as f64, ARITHMETIC_LATENCY)
        }
        Node::Read { .. } | Node::Fetch { .. } | Node::Tap { .. } => cost(core.pace(), 8.0),
        _ => cost(core.step(), 0.0),
    }
}

/// On a wide core, a move within a block of four lanes is quick, and one that leaves every lane in place is
/// quicker still.
fn of_shuffle(lanes: &[Option<(Val, u32)>], sources: usize) -> Cost {
    let moves = || lanes.iter().zip(0..).filter_map(|(source, to)| Some((source.as_ref()?.1, to)));
    let merges = (sources.max(2) - 1) as f64;
    match moves().any(|(from, to)| from / 4 != to / 4) {
        true if sources > 2 => cost(2.0 * merges, 8.0 + merges.log2()),
        true => cost(1.2, 7.0),
        false if moves().all(|(from, to)| from == to) => cost(0.4 * merges, 1.0 + merges.log2()),
        false => cost(0.6 * merges, 3.0 + merges.log2()),
    }
}

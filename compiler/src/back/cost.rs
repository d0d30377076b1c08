//! What operations cost, in cycles of a recent x86 core. The planner only compares these, so they can be rough.

use crate::back::graph::{Graph, Id, Node};
use crate::op::Op;
use crate::plan::{Amount, Inst, Kind, Val};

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

/// An addition, a multiplication, or both fused.
pub(crate) const ARITHMETIC: Cost = cost(0.5, 4.0);
/// A move between lanes.
pub(crate) const SHUFFLE: Cost = cost(1.0, 3.0);
/// A load or a store.
pub(crate) const ACCESS: Cost = cost(0.5, 0.0);

pub(crate) fn of_op(op: Op, on_ints: bool) -> Cost {
    use Op::*;
    match op {
        Mul if on_ints => cost(1.5, 10.0),
        Rem if on_ints => cost(20.0, 40.0),
        Pow if on_ints => cost(100.0, 100.0),
        Add | Sub | Min | Max if on_ints => cost(0.5, 1.0),
        Abs | Shl | Shr | And | Or | Xor | Select | Copysign => cost(0.5, 1.0),
        Add | Sub | Mul | MulAdd | MulSub | NegMulAdd | Min | Max | ToReal => ARITHMETIC,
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
    match &graph[id] {
        Node::Op { op: Op::Pow, on_ints: false, args } if graph.constant(args[0]).is_some() => of_op(Op::Exp, false),
        Node::Op { op, on_ints, .. } => of_op(*op, *on_ints),
        Node::Sum(terms) => {
            let steps = terms.len() - usize::from(graph.number(terms[0].factor) == Some(1.0));
            cost(ARITHMETIC.busy * steps as f64, ARITHMETIC.latency)
        }
        Node::Read { .. } | Node::Fetch { .. } | Node::Tap { .. } => cost(1.0, 8.0),
        _ => ACCESS,
    }
}

/// Turning a vector of frames of each of `rows` signals into rows of lanes, or back.
pub(crate) fn transposition(rows: usize) -> f64 {
    rows as f64 * (f64::from(rows.ilog2()) * SHUFFLE.busy + ACCESS.busy)
}

/// A move within a block of four lanes is quick, and one that leaves every lane in place is quicker still.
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

pub(crate) fn of_inst(inst: &Inst) -> Cost {
    let gather = cost(0.5 + 0.7 * f64::from(inst.width), 8.0 + f64::from(inst.width));
    match &inst.kind {
        Kind::Const(_) | Kind::Uniform(_) | Kind::Row(_) => Cost::default(),
        Kind::Op { op, on_ints, .. } => of_op(*op, *on_ints),
        Kind::Shuffle(lanes) => of_shuffle(lanes, inst.kind.operands().len()),
        Kind::Active { .. } => SHUFFLE,
        Kind::Zip { lanes, .. } => cost(transposition(lanes.len()), 0.0),
        Kind::Unzip { row, .. } => cost(transposition(*row as usize) / f64::from(*row), 12.0),
        Kind::RowSum { row, .. } => cost(2.5 * f64::from(*row), 28.0),
        Kind::TableRead { .. } | Kind::RingRead { amount: Amount::Varying(_), .. } => gather,
        Kind::RingRead { amount: Amount::Shifted(..), .. } => cost(4.0, 12.0),
        Kind::RingRead { .. } | Kind::RingWrite { .. } | Kind::TableWrite { .. } => cost(2.0, 8.0),
        Kind::Past { .. } | Kind::Load { .. } | Kind::Store { .. } => ACCESS,
    }
}

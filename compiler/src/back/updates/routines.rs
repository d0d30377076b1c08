//! Cuts the steps of control-rate code into kernels and batches of calls, with the loads and stores between them.

use rustc_hash::FxHashMap;

use super::lanes::Step;
use crate::back::memory::Cells;
use crate::op::Op;
use crate::plan::{Axis, Buffer, Inst, Kernel, Kind, Routine, Scalar, Update, Val};

/// The most steps in a kernel. A longer one would only spill.
const MOST_STEPS: usize = 512;
/// Fewer calls of one function are quicker one by one.
const FEWEST_CALLS: usize = 3;

/// Whether each kernel that needs a step's value makes it again.
fn is_leaf(step: &Step) -> bool {
    matches!(step.inst.kind, Kind::Const(_) | Kind::Load { .. } | Kind::Shuffle(_))
}

/// The function that a step calls.
fn function(step: &Step) -> Option<(Op, bool)> {
    if let Kind::Op { op, on_ints, .. } = step.inst.kind {
        (step.stage % 2 == 1).then_some((op, on_ints))
    } else {
        None
    }
}

/// The routines, in an order that can run: within a stage, an operand follows fewer changes than its user or the same.
pub(super) fn cut(mut steps: Vec<Step>, cells: &mut Cells, kernels: &mut Vec<Kernel>) -> Vec<Update> {
    let key = |&step: &usize| (steps[step].stage, steps[step].changes, function(&steps[step]));
    let mut order: Vec<usize> = (0..steps.len()).filter(|&step| !is_leaf(&steps[step])).collect();
    order.sort_by_key(key);
    let groups: Vec<&[usize]> = order.chunk_by(|a, b| key(a) == key(b)).flat_map(|it| it.chunks(MOST_STEPS)).collect();

    for group in &groups {
        let mut pending: Vec<Val> = group.iter().flat_map(|&step| steps[step].inst.kind.operands()).collect();
        while let Some(operand) = pending.pop() {
            let step = &mut steps[operand as usize];
            if is_leaf(step) {
                pending.extend(step.inst.kind.operands());
            } else if group.binary_search(&(operand as usize)).is_err() {
                step.is_kept = true;
                step.home.get_or_insert_with(|| cells.allocate(step.inst.width, step.inst.width));
            }
        }
    }
    let update = |group: &[usize]| {
        let routine = match function(&steps[group[0]]) {
            Some((op, on_ints)) => calls(op, on_ints, &steps, group),
            None => {
                kernels.push(kernel(&steps, group));
                Routine::Kernel(kernels.len() - 1)
            }
        };
        Update { changes: steps[group[0]].changes, routine }
    };
    groups.into_iter().map(update).collect()
}

fn calls(op: Op, on_ints: bool, steps: &[Step], group: &[usize]) -> Routine {
    let home = |step: usize| steps[step].home.expect("a single value has a cell");
    let call = |&step: &usize| {
        let operands = steps[step].inst.kind.operands();
        ([operands[0], operands[operands.len() - 1]].map(|operand| home(operand as usize)), home(step))
    };
    if group.len() >= FEWEST_CALLS && !op.gives_int(on_ints) && op.arity() <= 2 {
        return Routine::Calls(op, group.iter().map(call).collect());
    }
    Routine::Scalars(
        group.iter().map(call).map(|([a, b], to)| Scalar::Op { op, on_ints, args: [a, b, a], to }).collect(),
    )
}

fn kernel(steps: &[Step], group: &[usize]) -> Kernel {
    let mut tape = Tape { steps, insts: Vec::new(), places: FxHashMap::default() };
    for &at in group {
        let Step { ref inst, home, is_kept, .. } = steps[at];
        let value = tape.push(at as Val, inst.clone());
        let store = |cell| Inst { width: inst.width, kind: Kind::Store { buffer: Buffer::Span(cell), lag: 0, value } };
        tape.insts.extend(home.filter(|_| is_kept).map(store));
    }
    Kernel::new(Axis::Once, tape.insts, Vec::new())
}

/// A tape being written.
struct Tape<'a> {
    steps: &'a [Step],
    insts: Vec<Inst>,
    places: FxHashMap<Val, Val>,
}

impl Tape<'_> {
    /// Adds the instruction that gives a step's value, after whichever of its operands are not here yet.
    fn push(&mut self, step: Val, mut inst: Inst) -> Val {
        inst.kind.operands_mut(|operand| {
            let source = &self.steps[*operand as usize];
            *operand = self.places.get(operand).copied().unwrap_or_else(|| {
                let load = source
                    .home
                    .filter(|_| !is_leaf(source))
                    .map(|cell| Kind::Load { buffer: Buffer::Span(cell), lag: 0 });
                self.push(*operand, Inst { kind: load.unwrap_or(source.inst.kind.clone()), ..source.inst })
            });
        });
        self.insts.push(inst);
        self.places.insert(step, self.insts.len() as Val - 1);
        self.insts.len() as Val - 1
    }
}

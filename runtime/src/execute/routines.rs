//! Runs the code outside the loops: at init rate, at control rate, and for meters.

use divisi_compiler::op::{Op, Real};
use divisi_compiler::plan::{Cell, Plan, Routine, Scalar};

use super::Executable;
use crate::InstructionSet;
use crate::engine::cell::{as_int, on_cells};
use crate::engine::interp::Function;
use crate::engine::{Call, external};

/// What running a plan's routines needs besides the plan.
pub(super) struct Routines {
    /// For each bit of a change, the updates that it makes due.
    due: Vec<Vec<u32>>,
    /// In double precision a vector would be less exact than the library, so there are none.
    functions: Vec<(Op, Function)>,
}

impl Routines {
    pub fn new(plan: &Plan, set: InstructionSet) -> Routines {
        let due = |bit| (0..).zip(&plan.updates).filter(move |(_, it)| it.changes >> bit & 1 == 1).map(|(at, _)| at);
        let mut functions: Vec<(Op, Function)> = Vec::new();
        for update in &plan.updates {
            if let Routine::Calls(op, _) = update.routine
                && !plan.target.double
                && functions.iter().all(|&(known, _)| known != op)
            {
                functions.push((op, Function::new(op, set)));
            }
        }
        Routines { due: (0..u64::BITS).map(|bit| due(bit).collect()).collect(), functions }
    }
}

impl<R: Real> Executable<R> {
    /// Runs the updates that `changes` make due, or with `None` all of them.
    ///
    /// # Safety
    ///
    /// `cells` are those of an instance, and `scratch` is a thread's share of its working memory.
    pub(super) unsafe fn update(&self, changes: Option<u64>, cells: &mut [R], scratch: &mut [R]) {
        let (updates, call) = (&self.plan.updates, Call::once(cells, &self.shared, scratch));
        if let Some(bit) = changes.filter(|changes| changes.is_power_of_two()) {
            for &at in &self.routines.due[bit.ilog2() as usize] {
                // SAFETY: the caller's promise.
                unsafe { self.run(&updates[at as usize].routine, &call) };
            }
            return;
        }
        for update in updates.iter().filter(|update| changes.is_none_or(|changes| update.changes & changes != 0)) {
            // SAFETY: the caller's promise.
            unsafe { self.run(&update.routine, &call) };
        }
    }

    /// Gives the meters their values.
    ///
    /// # Safety
    ///
    /// As for [`Executable::update`].
    pub(super) unsafe fn meter(&self, cells: &mut [R], scratch: &mut [R]) {
        let call = Call::once(cells, &self.shared, scratch);
        // SAFETY: the caller's promise.
        self.plan.metering.iter().for_each(|routine| unsafe { self.run(routine, &call) });
    }

    /// `call` must describe an instance's memory, which nothing else uses meanwhile.
    #[inline(always)]
    unsafe fn run(&self, routine: &Routine, call: &Call<R>) {
        // SAFETY: an instance has so many cells, and no kernel runs while they are borrowed.
        let cells = || unsafe { std::slice::from_raw_parts_mut(call.cells, self.plan.cells) };
        match *routine {
            // SAFETY: the caller's promise, and the kernel is the plan's.
            Routine::Kernel(kernel) => unsafe { self.kernels.run(kernel..kernel + 1, call) },
            Routine::Scalars(ref code) => scalars(code, cells(), &self.shared),
            Routine::Calls(op, ref calls) => self.calls(op, calls, cells()),
        }
    }

    #[inline(never)]
    fn calls(&self, op: Op, calls: &[([Cell; 2], Cell)], cells: &mut [R]) {
        let Some((_, function)) = self.routines.functions.iter().find(|&&(known, _)| known == op) else {
            for &([a, b], to) in calls {
                cells[to as usize] = op.on_reals(cells[a as usize], cells[b as usize], R::default());
            }
            return;
        };
        for calls in calls.chunks(Function::MOST) {
            let operands = calls.iter().map(|(args, _)| args.map(|arg| cells[arg as usize].to_f64()));
            for (&(_, to), result) in calls.iter().zip(function.apply(operands)) {
                cells[to as usize] = R::from_f64(result);
            }
        }
    }
}

#[inline(never)]
fn scalars<R: Real>(code: &[Scalar], cells: &mut [R], shared: &[R]) {
    for scalar in code {
        let (to, value) = match *scalar {
            Scalar::Copy { from, to } => (to, cells[from as usize]),
            Scalar::Call { callee, count, to } => {
                // SAFETY: the address is the linker's, and these are the cells that the plan has for the call.
                unsafe { external::call(callee.address, cells[to as usize..][..=count as usize].as_mut_ptr()) };
                continue;
            }
            Scalar::Read { table, index, to } => {
                let index = (as_int(cells[index as usize]) as u32).min(table.size - 1);
                (to, shared[(table.cell + index) as usize])
            }
            Scalar::Op { op, on_ints, args: [a, b, c], to } => {
                (to, apply(op, on_ints, [cells[a as usize], cells[b as usize], cells[c as usize]]))
            }
        };
        cells[to as usize] = value;
    }
}

fn apply<R: Real>(op: Op, on_ints: bool, [a, b, c]: [R; 3]) -> R {
    match op {
        // The commonest come first, so that they take one branch.
        Op::Mul if !on_ints => Op::Mul.on_reals(a, b, c),
        Op::Add if !on_ints => Op::Add.on_reals(a, b, c),
        _ => on_cells(op, on_ints, a, b, c),
    }
}

//! Runs the code that works on single cells: at init rate, at control rate, and for meters.

use divisi_compiler::op::{Op, Real};
use divisi_compiler::plan::Scalar;

use crate::engine::cell::{as_int, on_cells};

pub(super) fn run<R: Real>(code: &[Scalar], cells: &mut [R], shared: &[R]) {
    for scalar in code {
        let (to, value) = match *scalar {
            Scalar::Copy { from, to } => (to, cells[from as usize]),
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

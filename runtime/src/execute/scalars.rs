//! Runs the code that works on single cells: at init rate, at control rate, and for meters.

use divisi_compiler::op::{Op, Real, Value};
use divisi_compiler::plan::Scalar;

pub(super) fn cell_of_int<R: Real>(value: i32) -> R {
    R::from_raw(u64::from(value as u32))
}

pub(super) fn cell_of<R: Real>(value: Value) -> R {
    match value {
        Value::Int(int) => cell_of_int(int),
        Value::Real(real) => R::from_f64(real),
    }
}

#[inline]
pub(super) fn int_of<R: Real>(cell: R) -> i32 {
    cell.raw() as i32
}

pub(super) fn run<R: Real>(code: &[Scalar], cells: &mut [R], shared: &[R]) {
    for scalar in code {
        let (to, value) = match *scalar {
            Scalar::Copy { from, to } => (to, cells[from as usize]),
            Scalar::Read { table, index, to } => {
                let index = (int_of(cells[index as usize]) as u32).min(table.size - 1);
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
        Op::Select => [b, c][usize::from(int_of(a) != 0)],
        Op::ToReal => R::from_int(int_of(a)),
        _ if on_ints => cell_of_int(op.on_ints(int_of(a), int_of(b))),
        _ if op.gives_int(false) => cell_of_int(op.real_to_int(a, b)),
        _ => op.on_reals(a, b, c),
    }
}

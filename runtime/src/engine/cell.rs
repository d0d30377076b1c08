//! Single cells, which hold a real or an integer.

use divisi_compiler::op::{Op, Real, Value};

#[inline(always)]
pub(crate) fn as_int<R: Real>(cell: R) -> i32 {
    cell.raw() as i32
}

#[inline(always)]
pub(crate) fn from_int<R: Real>(value: i32) -> R {
    R::from_raw((value as u32).into())
}

#[inline(always)]
pub(crate) fn constant<R: Real>(value: Value) -> R {
    match value {
        Value::Int(value) => from_int(value),
        Value::Real(value) => R::from_f64(value),
    }
}

/// One lane of any operation.
#[inline(always)]
pub(crate) fn on_cells<R: Real>(op: Op, on_ints: bool, a: R, b: R, c: R) -> R {
    match op {
        Op::Select if as_int(a) == 0 => b,
        Op::Select => c,
        Op::ToReal => R::from_int(as_int(a)),
        _ if on_ints => from_int(op.on_ints(as_int(a), as_int(b))),
        _ if op.gives_int(false) => from_int(op.real_to_int(a, b)),
        _ => op.on_reals(a, b, c),
    }
}

//! Operations that are not on a cycle: flat loops over the vectors of a run.

use std::marker::PhantomData;

use divisi_compiler::op::{Op, Real};

use super::cell::on_cells;
use super::simd::Simd;
use super::step::{Body, Detail, Place, Routine, Run, Step, detail, routine};
use crate::engine::math::{self, Function};

/// An operation as a const generic parameter.
pub(super) const fn code(op: Op, on_ints: bool) -> u8 {
    // A selection moves cells, whatever they hold.
    2 * op as u8 + (on_ints && !matches!(op, Op::Select)) as u8
}

/// Calls a macro with the operations that take a few instructions on any processor, and the arity of each.
macro_rules! with_basic_ops {
    ($callback:ident) => {
        $callback! {
            Add false 2, Sub false 2, Mul false 2, Div false 2, Min false 2, Max false 2,
            MulAdd false 3, MulSub false 3, NegMulAdd false 3, Select false 3,
            Abs false 1, Sqrt false 1, Floor false 1, Ceil false 1, Rint false 1, ToInt false 1, ToReal true 1,
            Lt false 2, Le false 2, Gt false 2, Ge false 2, Eq false 2, Ne false 2,
            Add true 2, Sub true 2, Mul true 2, Rem true 2, Min true 2, Max true 2, Abs true 1,
            Shl true 2, Shr true 2, And true 2, Or true 2, Xor true 2,
            Lt true 2, Le true 2, Gt true 2, Ge true 2, Eq true 2, Ne true 2
        }
    };
}

pub(super) use with_basic_ops;

/// The basic operation that has this code.
pub(super) const fn decode(wanted: u8) -> Option<Op> {
    macro_rules! find {
        ($($op:ident $on_ints:literal $arity:literal),*) => {
            $(if wanted == code(Op::$op, $on_ints) { return Some(Op::$op) })*
        };
    }
    with_basic_ops!(find);
    None
}

pub(super) fn is_basic(op: Op, on_ints: bool) -> bool {
    decode(code(op, on_ints)).is_some()
}

/// Applies a basic operation. The tests are constants so that only one branch is ever handed to the optimiser.
#[inline(always)]
pub(super) fn basic<S: Simd, const CODE: u8>(mut simd: S, a: S::Value, b: S::Value, c: S::Value) -> S::Value {
    macro_rules! is {
        ($ops:pat) => {
            const { matches!(decode(CODE), Some($ops)) }
        };
    }
    use Op::*;
    let op = const { decode(CODE).unwrap() };
    if is!(Select) {
        simd.select(simd.is_zero(a), b, c)
    } else if is!(ToReal) {
        simd.to_real(a)
    } else if const { CODE % 2 == 1 } {
        simd.ints(op, a, b)
    } else if is!(ToInt) {
        simd.to_int(a)
    } else if is!(Add | Sub | Mul | Div | Min | Max) {
        simd.binary(op, a, b)
    } else if is!(MulAdd | MulSub | NegMulAdd) {
        simd.fused(op, a, b, c)
    } else if is!(Sqrt | Floor | Ceil | Rint) {
        simd.unary(op, a)
    } else if is!(Abs) {
        let magnitude = simd.bits(if S::Real::DOUBLE { u64::MAX >> 1 } else { u64::MAX >> 33 });
        simd.integer(And, a, magnitude)
    } else {
        let holds = simd.compare(op, a, b);
        simd.select(holds, simd.int(1), simd.int(0))
    }
}

/// Runs a body for the first cell of each vector of `$cells`, and at least once.
macro_rules! each_vector {
    ($simd:ty, $at:ident < $cells:expr => $body:expr) => {{
        let mut $at = 0usize;
        loop {
            $body;
            $at = $at.wrapping_add(<$simd>::LANES);
            if $at >= $cells {
                break;
            }
        }
    }};
}

/// The step for one of the commonest operations, if it is one. It takes uniform operands of any period.
pub(super) fn common<S: Simd>(simd: S, op: Op, width: u32, out: Place, mut args: [Place; 3]) -> Option<Step<S::Real>> {
    if op != Op::Sub && args[0].is_uniform() {
        args.swap(0, 1);
    }
    let uniform = (0..op.arity()).fold(0, |mask, index| mask | u8::from(args[index].is_uniform()) << index);
    macro_rules! variants {
        ($($op:ident: $($mask:literal)*;)*) => {
            match (op, uniform) {
                $($((Op::$op, $mask) => simd.entry::<Common<{ code(Op::$op, false) }, $mask>>(),)*)*
                _ => return None,
            }
        };
    }
    let routine = variants! { Add: 0 2; Sub: 0 1 2; Mul: 0 2; MulAdd: 0 2 4 6; MulSub: 0 2; NegMulAdd: 0 2; };
    Some(Step::new(routine, width, out, &args[..op.arity()]))
}

/// The step for any operation. Its uniform operands must be whole vectors, and `known` has those that are constants.
pub(super) fn step<S: Simd>(
    simd: S,
    (op, on_ints): (Op, bool),
    known: [Option<f64>; 2],
    width: u32,
    out: Place,
    args: [Place; 3],
) -> Step<S::Real> {
    macro_rules! choice { ($($op:ident $on_ints:literal $arity:literal),*) => {
            match code(op, on_ints) {
                $(wanted if wanted == code(Op::$op, $on_ints) => {
                    Some((simd.entry::<Basic<{ code(Op::$op, $on_ints) }>>(), Detail::None))
                })*
                _ if op.gives_int(on_ints) => None,
                _ => math::choose(op, known, S::Real::DOUBLE, Compile(simd)),
            }
        };
    }
    let (routine, detail) = with_basic_ops!(choice).unwrap_or((by_lane, Detail::Op { op, on_ints }));
    Step::new(routine, width, out, &args).with(detail)
}

/// The step that copies a stream, or fills one with a uniform value.
pub(super) fn copy<S: Simd>(simd: S, width: u32, out: Place, from: Place) -> Step<S::Real> {
    #[inline(always)]
    unsafe fn copy<S: Simd, const FILL: bool>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
        // SAFETY: every stream has room for whole vectors, and a uniform operand has its period.
        unsafe {
            let (out, from, cells) = (run.at(step.out), run.at(step.args[0]), run.cells(step));
            let held = if FILL { simd.repeat(from, step.args[0].period as usize) } else { simd.int(0) };
            each_vector!(S, at < cells => simd.store(out.add(at), if FILL { held } else { simd.load(from.add(at)) }))
        }
    }
    let routine = if from.is_uniform() { routine!(simd, copy::<_, true>) } else { routine!(simd, copy::<_, false>) };
    Step::new(routine, width, out, &[from])
}

/// Computes a step's result from three operands, a vector at a time, rounding up to a whole vector. A uniform operand
/// must be a whole vector.
#[inline(always)]
unsafe fn map<S: Simd>(
    simd: S,
    step: &Step<S::Real>,
    run: &Run<S::Real>,
    f: impl Fn(S::Value, S::Value, S::Value) -> S::Value,
) {
    let [a, b, c] = step.args;
    let moves = |place: Place| usize::from(!place.is_uniform()).wrapping_neg();
    let (a_moves, b_moves, c_moves) = (moves(a), moves(b), moves(c));
    // SAFETY: every stream has room for whole vectors.
    unsafe {
        let (out, a, b, c, cells) = (run.at(step.out), run.at(a), run.at(b), run.at(c), run.cells(step));
        each_vector!(S, at < cells => {
            let (a, b, c) = (a.wrapping_add(at & a_moves), b.wrapping_add(at & b_moves), c.wrapping_add(at & c_moves));
            simd.store(out.wrapping_add(at), f(simd.load(a), simd.load(b), simd.load(c)));
        })
    }
}

/// Calls [`map()`] with a closure that is sure to be inlined.
macro_rules! map {
    ($simd:ident, $step:ident, $run:ident, |$($operand:pat_param),*| $result:expr) => {
        map($simd, $step, $run, #[inline(always)] |$($operand),*| $result)
    };
}

struct Basic<const CODE: u8>;

impl<const CODE: u8> Body for Basic<CODE> {
    #[inline(always)]
    unsafe fn run<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
        // SAFETY: as for any routine.
        unsafe { map!(simd, step, run, |a, b, c| basic::<S, CODE>(simd, a, b, c)) }
    }
}

/// One of the commonest operations, which holds in registers the operands that have a bit in `UNIFORM`.
struct Common<const CODE: u8, const UNIFORM: u8>;

impl<const CODE: u8, const UNIFORM: u8> Body for Common<CODE, UNIFORM> {
    #[inline(always)]
    unsafe fn run<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
        macro_rules! operand {
            ($index:literal) => {{
                let from = run.at(step.args[$index]);
                let held = if const { UNIFORM >> $index & 1 == 1 } {
                    Some(simd.repeat(from, step.args[$index].period as usize))
                } else {
                    None
                };
                #[inline(always)]
                move |at: usize| if let Some(held) = held { held } else { simd.load(from.wrapping_add(at)) }
            }};
        }
        // SAFETY: every stream has room for whole vectors, and a uniform operand has its period.
        unsafe {
            let (out, a, b, c, cells) = (run.at(step.out), operand!(0), operand!(1), operand!(2), run.cells(step));
            each_vector!(S, at < cells => simd.store(out.wrapping_add(at), basic::<S, CODE>(simd, a(at), b(at), c(at))))
        }
    }
}

struct Maths<F>(PhantomData<F>);

impl<F: Function> Body for Maths<F> {
    #[inline(always)]
    unsafe fn run<S: Simd>(simd: S, step: &Step<S::Real>, run: &Run<S::Real>) {
        detail!(step, Detail::Constants(constants));
        // SAFETY: as for any routine.
        unsafe { map!(simd, step, run, |a, b, _| F::apply(&mut { simd }, a, b, constants)) }
    }
}

struct Compile<S>(S);

impl<S: Simd> math::User for Compile<S> {
    type Output = (Routine<S::Real>, Detail<S::Real>);

    fn take<F: Function>(self, constants: [f64; 2]) -> Self::Output {
        (self.0.entry::<Maths<F>>(), Detail::Constants(constants))
    }
}

/// An operation that has no vector form.
unsafe fn by_lane<R: Real>(step: &Step<R>, run: &Run<R>) {
    detail!(step, Detail::Op { op, on_ints });
    // SAFETY: as for any routine. A period of zero masks nothing off.
    unsafe {
        let out = run.at(step.out);
        let args = step.args.map(|place| (run.at(place), (place.period as usize).wrapping_sub(1)));
        for at in 0..run.cells(step) {
            let [a, b, c] = args.map(|(cells, mask)| *cells.add(at & mask));
            *out.add(at) = on_cells(op, on_ints, a, b, c);
        }
    }
}

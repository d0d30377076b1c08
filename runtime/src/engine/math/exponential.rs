//! Exponentials, logarithms, and the hyperbolic functions that are made of them.

use std::f64::consts::{LN_2, LOG2_E, LOG10_E};

use divisi_compiler::op::Op;

use super::Machine;
use super::coefficients::{EXP2, LOG};
use super::lanes::{Lanes, functions};

/// Base-2 logarithms, as a double and what it leaves out.
pub(super) const LOG2_OF_E: [f64; 2] = [LOG2_E, 2.0355273740931033e-17];
pub(super) const LOG2_OF_10: [f64; 2] = [std::f64::consts::LOG2_10, 1.661617516973592e-16];

/// A constant as a real of the machine's precision, and what that leaves out.
#[inline(always)]
pub(super) fn parts<M: Machine>(like: Lanes<M>, [high, low]: [f64; 2]) -> [f64; 2] {
    let rounded = like.pick(f64::from(high as f32), high);
    [rounded, high - rounded + low]
}

/// A power of two beyond which everything has overflowed or underflowed, but which `scale` still takes.
#[inline(always)]
pub(super) fn beyond<M: Machine>(like: Lanes<M>) -> f64 {
    1.4 * like.layout().1 as f64
}

/// `2^(n + f)`.
#[inline(always)]
pub(super) fn exp2<'a, M: Machine>(n: Lanes<'a, M>, f: Lanes<'a, M>) -> Lanes<'a, M> {
    f.polynomial(&EXP2).mul_add(f, 1.0).scale(n)
}

/// A whole `n` and a fraction `f` such that `n + f = x * factor`.
#[inline(always)]
fn reduce<M: Machine>(x: Lanes<M>, factor: [f64; 2]) -> (Lanes<M>, Lanes<M>) {
    let [high, low] = parts(x, factor);
    let n = x.mul_add(high, x.shifter()) - x.shifter();
    (n, x.mul_add(low, x.mul_sub(high, n)))
}

/// `2^(x * factor)`.
#[inline(always)]
pub(super) fn exponential<M: Machine>(x: Lanes<M>, factor: [f64; 2]) -> Lanes<M> {
    let limit = beyond(x) / factor[0].abs();
    let (n, f) = reduce(x.clamp(-limit, limit), factor);
    exp2(n, f)
}

#[inline(always)]
fn expm1<M: Machine>(x: Lanes<M>) -> Lanes<M> {
    let (n, f) = reduce(x.clamp(-50.0, (x.layout().1 as f64 + 1.25) * LN_2), LOG2_OF_E);
    // The whole power of two can overflow when the result does not.
    let half = x.beside(0.5).scale(n);
    let usual = half.mul_add(f * f.polynomial(&EXP2), half - 0.5) * 2.0;
    x.abs().lt(1e-20).select(x, usual)
}

/// The logarithm to a base, given those of e and of 2. The latter can be in two parts, which must be positive.
#[inline(always)]
fn logarithm<M: Machine>(x: Lanes<M>, of_e: f64, of_2: [f64; 2]) -> Lanes<M> {
    let (m, e) = x.split();
    let f = m - 1.0;
    let slope = f.scaled(&LOG, of_e).mul_add(f, of_e);
    match of_2 {
        [1.0, _] => f.mul_add(slope, e),
        [high, 0.0] => f.mul_add(slope, e * high),
        [high, low] => e.mul_add(high, f.mul_add(slope, e * low)),
    }
}

#[inline(always)]
fn log1p<M: Machine>(x: Lanes<M>) -> Lanes<M> {
    let sum = x + 1.0;
    // This is NaN when the logarithm is infinite.
    let lost = (x - (sum - 1.0)) / sum;
    sum.eq(1.0).select(x, logarithm(sum, 1.0, [LN_2, 0.0]) + lost.min(1.0))
}

/// Where the squares in the inverse hyperbolic functions could overflow.
const HUGE: f64 = 1e18;

functions! {
    /// A constant to a power. The constants are its base-2 logarithm.
    Exponential(_, y, factor) {
        exponential(y, factor)
    }

    Exp(x, _, _) {
        exponential(x, LOG2_OF_E)
    }

    Exp2(_, y, _) {
        let y = y.clamp(-beyond(y), beyond(y));
        let n = y.rint();
        exp2(n, y - n)
    }

    /// With one factor for the whole power of two, it overflows half an octave early.
    QuickExp2(_, y, _) {
        let (fraction, bias) = y.layout();
        let (y, shifter) = (y.clamp(-(bias as f64), bias as f64 + 1.0), y.shifter() + bias as f64);
        let shifted = y + shifter;
        (y - (shifted - shifter)).in_parallel(Some(1.0), &EXP2, 1.0) * shifted.shift_left(fraction)
    }

    QuickLog2(x, _, _) {
        let (m, e) = x.split();
        let f = m - 1.0;
        (f * f).mul_add(f.in_parallel(None, &LOG, LOG2_E), f.mul_add(LOG2_E, e))
    }

    Expm1(x, _, _) {
        expm1(x)
    }

    Log(x, _, _) {
        logarithm(x, 1.0, [LN_2, 0.0])
    }

    Log2(x, _, _) {
        logarithm(x, LOG2_E, [1.0, 0.0])
    }

    Log10(x, _, _) {
        // The second part is what makes powers of ten exact.
        let of_2 = x.pick([0.3010299801826477, 1.5481333490135613e-8], [0.30102999566398114, 5.270742310347266e-17]);
        logarithm(x, LOG10_E, of_2)
    }

    Log1p(x, _, _) {
        log1p(x)
    }

    /// `t / (t + 2)`, where `t = e^(2|x|) - 1`, which cannot exceed 1.
    Tanh(x, _, _) {
        let (fraction, bias) = x.layout();
        let (size, shifter) = (x.beside(20.0).min(x.abs()), x.shifter() + bias as f64);
        let shifted = size.mul_add(2.0 * LOG2_E, shifter);
        let (f, power) = (size.mul_sub(2.0 * LOG2_E, shifted - shifter), shifted.shift_left(fraction));
        let t = (power * f).mul_add(f.polynomial(&EXP2), power - 1.0);
        (t / (t + 2.0)).times_sign(x)
    }

    Sinh(x, _, _) {
        let size = x.abs();
        let t = expm1(size);
        let usual = (t / (t + 1.0)).mul_add(0.5, t * 0.5).times_sign(x);
        size.gt(x.layout().1 as f64 * LN_2).escape(Op::Sinh, x, x, size.lt(1e-20).select(x, usual))
    }

    Cosh(x, _, _) {
        let (n, f) = reduce(x.beside(beyond(x) * LN_2).min(x.abs()), LOG2_OF_E);
        let half = exp2(n - 1.0, f);
        half + 0.25 / half
    }

    Asinh(x, _, _) {
        let size = x.abs();
        let usual = log1p(size + size * size / (size.mul_add(size, 1.0).sqrt() + 1.0)).times_sign(x);
        size.gt(HUGE).escape(Op::Asinh, x, x, usual)
    }

    Acosh(x, _, _) {
        let excess = x - 1.0;
        x.gt(HUGE).escape(Op::Acosh, x, x, log1p(excess.sqrt().mul_add((x + 1.0).sqrt(), excess)))
    }

    Atanh(x, _, _) {
        let size = x.abs();
        (log1p((size + size) / (1.0 - size)) * 0.5).times_sign(x)
    }
}

//! The circular functions and their inverses.

use std::f64::consts::{FRAC_1_PI, FRAC_2_PI, FRAC_PI_2, PI};

use divisi_compiler::op::Op;

use super::Machine;
use super::coefficients::{ASIN, ATAN, SINE, TAN_DENOMINATOR, TAN_NUMERATOR};
use super::lanes::{Lanes, functions};

/// `x - n * unit * pi`, for a power of two `unit`. Pi is in three parts, each rounded down so that a zero keeps its sign.
#[inline(always)]
fn reduce<'a, M: Machine>(x: Lanes<'a, M>, n: Lanes<'a, M>, unit: f64) -> Lanes<'a, M> {
    let [high, middle, low] = x.pick(
        [3.141592502593994, 1.5099578831723193e-7, 1.078060505991553e-14],
        [PI, 1.224646799147353e-16, 2.165713347843828e-32],
    );
    n.neg_mul_add(unit * low, n.neg_mul_add(unit * middle, n.neg_mul_add(unit * high, x)))
}

/// Past this, a product with `1 / pi` can be too far from the nearest multiple, and the library takes over.
#[inline(always)]
fn reach<M: Machine>(x: Lanes<M>) -> f64 {
    x.pick(1 << 21, 1u64 << 44) as f64
}

/// `sin r` for `|r|` up to a little over `pi / 2`.
#[inline(always)]
pub(super) fn sine<M: Machine>(r: Lanes<M>) -> Lanes<M> {
    let z = r * r;
    let sine = r * z.mul_add(z.polynomial(&SINE), 1.0);
    // In single precision a test tries every `r` instead.
    if r.pick(false, true) { sine.clamp(-1.0, 1.0) } else { sine }
}

/// `cos x` for `|x|` up to 0.4 in single precision, by its series.
#[inline(always)]
fn small_cosine<M: Machine>(x: Lanes<M>) -> Lanes<M> {
    let z = x * x;
    z.mul_add(z.mul_add(z.mul_add(-1.0 / 720.0, 1.0 / 24.0), -0.5), 1.0)
}

/// `asin t`, where `t` is `|x|` up to a half, and above that `sqrt((1 - |x|) / 2)`.
#[inline(always)]
fn reduced_asin<M: Machine>(size: Lanes<M>) -> Lanes<M> {
    let large = size.gt(0.5);
    let z = large.select(size.neg_mul_add(0.5, 0.5), size * size);
    let t = large.select(z.sqrt(), size);
    (t * z).mul_add(z.polynomial(&ASIN), t)
}

functions! {
    Sin(x, _, _) {
        let shifted = x.mul_add(FRAC_1_PI, x.shifter());
        let usual = sine(reduce(x, shifted - x.shifter(), 1.0)).xor(shifted.parity());
        x.abs().gt(reach(x)).escape(Op::Sin, x, x, usual)
    }

    Cos(x, _, _) {
        // One less than the shifter, to make the parity that of `n + 1`.
        let (size, shifter) = (x.abs(), x.shifter() - 1.0);
        let shifted = size.mul_add(FRAC_1_PI, -0.5) + shifter;
        let usual = sine(reduce(size, shifted - shifter + 0.5, 1.0)).xor(shifted.parity());
        // Filters are tuned by how far the cosine of a small angle is from 1, so there every bit counts.
        let usual = if x.pick(true, false) { size.lt(0.4).select(small_cosine(x), usual) } else { usual };
        size.gt(reach(x) / 4.0).escape(Op::Cos, x, x, usual)
    }

    Tan(x, _, _) {
        let shifted = x.mul_add(FRAC_2_PI, x.shifter());
        let r = reduce(x, shifted - x.shifter(), 0.5);
        let (z, sign) = (r * r, shifted.parity());
        let (sine, cosine) = (r.odd(&TAN_NUMERATOR), z.mul_add(z.polynomial(&TAN_DENOMINATOR), 1.0));
        let odd = sign.or(1.0).lt(0.0);
        let usual = odd.select(cosine, sine).xor(sign) / odd.select(sine, cosine);
        x.abs().gt(reach(x) / 4.0).escape(Op::Tan, x, x, usual)
    }

    Atan(x, _, _) {
        let size = x.abs();
        let steep = size.gt(1.0);
        let angle = steep.select(1.0 / size, size).odd(&ATAN);
        steep.select(FRAC_PI_2 - angle, angle).times_sign(x)
    }

    Atan2(y, x, _) {
        let (rise, run) = (y.abs(), x.abs());
        let steep = rise.gt(run);
        let (less, more) = (steep.select(run, rise), steep.select(rise, run));
        // Two zeros and two infinities have no quotient.
        let angle = more.eq(0.0).select(less, less.eq(more).select(1.0, less / more)).odd(&ATAN);
        let angle = steep.select(FRAC_PI_2 - angle, angle);
        x.beside(1.0).times_sign(x).lt(0.0).select(PI - angle, angle).times_sign(y)
    }

    Asin(x, _, _) {
        let size = x.abs();
        let angle = reduced_asin(size);
        size.gt(0.5).select(angle.neg_mul_add(2.0, FRAC_PI_2), angle).times_sign(x)
    }

    Acos(x, _, _) {
        let size = x.abs();
        let angle = reduced_asin(size).times_sign(x);
        size.gt(0.5).select(angle.mul_add(2.0, x.lt(0.0).select(PI, 0.0)), FRAC_PI_2 - angle)
    }
}

//! The functions whose results need no rounding, and so are the library's to the bit.

use divisi_compiler::op::Op;

use super::Machine;
use super::lanes::{Lanes, Truth, functions};

/// Where a remainder cannot be had from one fused multiply-add: its quotient is too large to be off by at most one,
/// or its divisor is so small that a step could be flushed to zero. A divisor of zero just gives NaN.
#[inline(always)]
fn is_hard<'a, M: Machine>(quotient: Lanes<'a, M>, divisor: Lanes<'a, M>) -> Truth<'a, M> {
    let (tiny, huge) = divisor.pick((1e-30, 3e38), (1e-290, 1e308));
    let limit = (1u64 << (divisor.layout().0 - 1)) as f64;
    divisor.lt(tiny).select(divisor * huge, quotient * (1.0 / limit)).gt(1.0)
}

functions! {
    Copysign(x, y, _) {
        x.times_sign(x.xor(y))
    }

    Round(x, _, _) {
        // Adding a whole half would carry the real just below a half up to 1.
        let nearly_half = x.pick(0.5f32.next_down().into(), 0.5f64.next_down());
        (x.abs() + nearly_half).floor().times_sign(x)
    }

    Fmod(x, y, _) {
        let (size, divisor) = (x.abs(), y.abs());
        let quotient = (size / divisor).floor();
        let rest = quotient.neg_mul_add(divisor, size);
        let rest = size.lt(divisor).select(size, rest.lt(0.0).select(rest + divisor, rest));
        is_hard(quotient, divisor).escape(Op::Fmod, x, y, rest.times_sign(x))
    }

    Fraction(x, _, _) {
        let size = x.abs();
        (size - size.floor()).times_sign(x)
    }

    Remainder(x, y, _) {
        let (size, divisor) = (x.abs(), y.abs());
        let (quotient, half) = ((size / divisor).rint(), divisor * 0.5);
        let rest = quotient.neg_mul_add(divisor, size);
        let rest = size.lt(half).select(size, rest.abs().gt(half).select(rest - divisor.times_sign(rest), rest));
        is_hard(quotient, divisor).escape(Op::Remainder, x, y, rest.times_sign(x))
    }
}

//! The lane primitives that the maths functions are written in.

use divisi_compiler::op::Op;

/// Something that computes on vectors of cells, or emits code that does. All its values have the same width.
///
/// The required methods are single instructions on AVX2 and NEON. A provided one may be overridden by anything that
/// keeps to its comment, which leaves every function's result the same, except for the payload of a NaN.
pub trait Machine {
    /// A vector of cells.
    type Value: Copy;
    /// A truth for each lane.
    type Mask: Copy;

    /// Whether a cell has 64 bits rather than 32.
    fn double(&self) -> bool;
    /// These bits, of which only a cell's worth can be set, in every lane.
    fn bits(&mut self, bits: u64) -> Self::Value;

    /// `Add`, `Sub`, `Mul`, `Div`, `Min` or `Max` on reals, exactly as [`Op::on_reals`] has it.
    fn binary(&mut self, op: Op, a: Self::Value, b: Self::Value) -> Self::Value;
    /// `MulAdd`, `MulSub` or `NegMulAdd`.
    fn fused(&mut self, op: Op, a: Self::Value, b: Self::Value, c: Self::Value) -> Self::Value;
    /// `Sqrt`, `Rint`, `Floor` or `Ceil`.
    fn unary(&mut self, op: Op, a: Self::Value) -> Self::Value;
    /// `And`, `Or`, `Xor`, `Add` or `Sub` on whole cells as integers, which wrap.
    fn integer(&mut self, op: Op, a: Self::Value, b: Self::Value) -> Self::Value;
    /// Shifts whole cells.
    fn shift_left(&mut self, a: Self::Value, count: u32) -> Self::Value;
    /// Shifts whole cells, bringing in zeros.
    fn shift_right(&mut self, a: Self::Value, count: u32) -> Self::Value;
    /// `Lt`, `Le`, `Gt`, `Ge`, `Eq` or `Ne` on reals. Only `Ne` holds of a NaN.
    fn compare(&mut self, op: Op, a: Self::Value, b: Self::Value) -> Self::Mask;
    /// `if_set` in the lanes of the mask, and `otherwise` in the rest.
    fn select(&mut self, mask: Self::Mask, if_set: Self::Value, otherwise: Self::Value) -> Self::Value;
    /// `usual`, except that each lane of `rare` gets `op.on_reals` of its `args`. The mask is nearly always empty.
    fn escape(&mut self, rare: Self::Mask, op: Op, args: [Self::Value; 2], usual: Self::Value) -> Self::Value;

    /// The nearest real in every lane.
    #[inline(always)]
    fn real(&mut self, value: f64) -> Self::Value {
        self.bits(if self.double() { value.to_bits() } else { (value as f32).to_bits().into() })
    }

    /// `a ^ (b & c)`. On AVX-512 this is `vpternlog`.
    #[inline(always)]
    fn xor_and(&mut self, a: Self::Value, b: Self::Value, c: Self::Value) -> Self::Value {
        let both = self.integer(Op::And, b, c);
        self.integer(Op::Xor, a, both)
    }

    /// `x * 2^n`, where `x` is NaN or from 1/4 to 4, and `n` is a whole real no further from zero than 1.5 times the
    /// greatest exponent, or anything if `x` is NaN. On AVX-512 this is `vscalef`.
    #[inline(always)]
    fn scale(&mut self, x: Self::Value, n: Self::Value) -> Self::Value {
        let (fraction, bias) = layout(self.double());
        // Adding this leaves a biased exponent in the low bits. Two factors reach what one could not.
        let shifter = self.real(((3 << (fraction - 1)) + bias) as f64);
        let half = self.real(0.5);
        let first = self.fused(Op::MulAdd, n, half, shifter);
        let taken = self.binary(Op::Sub, first, shifter);
        let rest = self.binary(Op::Sub, n, taken);
        let second = self.binary(Op::Add, rest, shifter);
        let (first, second) = (self.shift_left(first, fraction), self.shift_left(second, fraction));
        let x = self.binary(Op::Mul, x, first);
        self.binary(Op::Mul, x, second)
    }

    /// `(m, e)` such that `x = m * 2^e`, with `0.75 <= m < 1.5` and `e` a whole real. For either zero `e` is minus
    /// infinity and for infinity it is infinity, with any such `m`. For NaN and below zero, `m` or `e` is NaN.
    ///
    /// On AVX-512, `m = vgetmant(x, 0b1111)` and `e = vgetexp(x) - vgetexp(m)`.
    #[inline(always)]
    fn split(&mut self, x: Self::Value) -> (Self::Value, Self::Value) {
        let (fraction, bias) = layout(self.double());
        let (half_octave, fraction_bits) = (self.bits(1 << (fraction - 1)), self.bits((1 << fraction) - 1));
        let moved = self.integer(Op::Add, x, half_octave);
        let (m, least) = (self.integer(Op::And, moved, fraction_bits), self.real(0.75));
        let m = self.integer(Op::Add, m, least);

        let (biased, whole) = (self.shift_right(moved, fraction), self.real((1u64 << fraction) as f64));
        let (e, offset) = (self.integer(Op::Or, biased, whole), self.real(((1 << fraction) + bias) as f64));
        let e = self.binary(Op::Sub, e, offset);

        let (zero, infinity) = (self.real(0.0), self.real(f64::INFINITY));
        let (nan, lowest) = (self.real(f64::NAN), self.real(f64::NEG_INFINITY));
        let finite = self.compare(Op::Lt, x, infinity);
        let e = self.select(finite, e, x);
        let negative = self.compare(Op::Lt, x, zero);
        let e = self.select(negative, nan, e);
        let nothing = self.compare(Op::Eq, x, zero);
        (m, self.select(nothing, lowest, e))
    }
}

/// The number of fraction bits in a real, and its exponent's bias.
#[inline(always)]
pub(super) fn layout(double: bool) -> (u32, u64) {
    if double { (52, 1023) } else { (23, 127) }
}

//! Powers, with a form for each kind of constant operand.

use divisi_compiler::op::Op;

use super::coefficients::LOG2_TAIL;
use super::exponential::{Exp2, Exponential, LOG2_OF_10, LOG2_OF_E, beyond, exp2, exponential, parts};
use super::lanes::{Lanes, functions};
use super::{Machine, User};

/// Chooses the form of `pow`. The constants have been rounded to the precision.
pub(super) fn choose<U: User>(known: [Option<f64>; 2], user: U) -> U::Output {
    let none = [0.0; 2];
    match known {
        [_, Some(0.5)] => user.take::<SquareRoot>(none),
        [_, Some(2.0)] => user.take::<Square>(none),
        [_, Some(3.0)] => user.take::<Cube>(none),
        [_, Some(-1.0)] => user.take::<Reciprocal>(none),
        [_, Some(y)] if y.abs() < 32.0 && y.fract() != 0.0 => user.take::<FractionalPower>(none),
        [Some(2.0), _] => user.take::<Exp2>(none),
        [Some(10.0), _] => user.take::<Exponential>(LOG2_OF_10),
        [Some(x), _] if x > 1e-30 && x < 1e30 && x != 1.0 => match log2(x) {
            factor if x.fract() == 0.0 && factor[0].fract() != 0.0 => user.take::<PowerOfWhole>(factor),
            factor => user.take::<Exponential>(factor),
        },
        _ => user.take::<Pow>(none),
    }
}

/// The base-2 logarithm of a normal, positive number, as a double and what it leaves out.
fn log2(x: f64) -> [f64; 2] {
    type Pair = [f64; 2];
    fn add([a, a_low]: Pair, [b, b_low]: Pair) -> Pair {
        let sum = a + b;
        let low = (a - (sum - (sum - a))) + (b - (sum - a)) + a_low + b_low;
        [sum + low, low - ((sum + low) - sum)]
    }
    fn mul([a, a_low]: Pair, [b, b_low]: Pair) -> Pair {
        add([a * b, a.mul_add(b, -(a * b))], [a * b_low + a_low * b, 0.0])
    }
    fn div(a: f64, b: Pair) -> Pair {
        let quotient = a / b[0];
        [quotient, add([a, 0.0], mul([-quotient, 0.0], b))[0] / b[0]]
    }
    // With `m` near 1, `ln m = 2 atanh s`, whose series converges quickly.
    let e = x.log2().round();
    let m = x / 2f64.powi(e as i32);
    let s = div(m - 1.0, add([m, 0.0], [1.0, 0.0]));
    let series = (0..20).rev().fold([0.0; 2], |sum, k| add(mul(sum, mul(s, s)), div(2.0, [f64::from(2 * k + 1), 0.0])));
    add([e, 0.0], mul(mul(s, series), LOG2_OF_E))
}

/// `x^y` for `x` that is not negative, and a measure of its rounding error, which is small if this is at most 1.
#[inline(always)]
fn power<'a, M: Machine>(x: Lanes<'a, M>, y: Lanes<'a, M>) -> (Lanes<'a, M>, Lanes<'a, M>) {
    // The logarithm is carried as `high + low`, because `y` multiplies its error. Only the tail is in one word.
    let [slope, slope_low] = parts(x, LOG2_OF_E).map(|part| 2.0 * part);
    let (m, e) = x.split();
    let f = m - 1.0;
    let s = f / (m + 1.0);
    let z = s * s;
    let s_low = s.neg_mul_add(f, s.neg_mul_add(2.0, f)) * (z - s).mul_add(slope / 2.0, slope / 2.0);
    let head = s * slope;
    let high = e + head;
    let tail = s * z * z.polynomial(&LOG2_TAIL);
    let low = tail + ((e - high + head) + (s.mul_sub(slope, head) + s.mul_add(slope_low, s_low)));

    let rough = y * high;
    let n = y.mul_add(low, rough).rint();
    let usual = exp2(n, y.mul_add(low, y.mul_sub(high, n)));
    let out_of_range = rough.abs().gt(beyond(x));
    (out_of_range.select(rough.gt(0.0).select(f64::INFINITY, 0.0), usual), out_of_range.select(0.0, y * tail))
}

/// A whole number to a whole power is whole, and programs truncate it.
#[inline(always)]
fn round_if_whole<'a, M: Machine>(fraction: Lanes<'a, M>, y: Lanes<'a, M>, result: Lanes<'a, M>) -> Lanes<'a, M> {
    y.abs().floor().eq(y).select(fraction.eq(0.0).select(result.rint(), result), result)
}

/// Minus infinity to a fractional power is as infinity, but any other negative number gives NaN.
#[inline(always)]
fn fractional_base<M: Machine>(x: Lanes<M>) -> Lanes<M> {
    x.eq(f64::NEG_INFINITY).select(f64::INFINITY, x)
}

functions! {
    Pow(x, y, _) {
        let (size, half) = (x.abs(), y * 0.5);
        let whole = y.rint().eq(y);
        let (result, error) = power(whole.select(size, fractional_base(x)), y);
        let result = round_if_whole(size - size.rint(), y, result);
        let odd = half.rint().ne(half);
        let result = result.times_sign(whole.select(odd.select(x, 0.0), 0.0));
        // An infinite or NaN `y` escapes too, unless the result is plainly zero or infinite.
        let error = error.abs();
        y.eq(0.0).select(1.0, error.min(1.0).ne(error).escape(Op::Pow, x, y, result))
    }

    /// For a constant `y` that is neither whole nor large.
    FractionalPower(x, y, _) {
        power(fractional_base(x), y).0
    }

    /// For a constant, whole `x`. The constants are its base-2 logarithm.
    PowerOfWhole(_, y, factor) {
        let result = exponential(y, factor);
        y.abs().floor().eq(y).select(result.rint(), result)
    }

    SquareRoot(x, _, _) {
        // The sum drops the sign of a zero.
        (fractional_base(x) + 0.0).sqrt()
    }

    Square(x, _, _) {
        x * x
    }

    Cube(x, _, _) {
        x * x * x
    }

    Reciprocal(x, _, _) {
        1.0 / x
    }
}

//! Interval arithmetic. An interval says nothing of NaN, and is exact only up to rounding.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::op::Op;

/// The numbers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ANY: Interval = Interval { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const ANY_INT: Interval = Interval { low: i32::MIN as f64, high: i32::MAX as f64 };
    pub const ZERO: Interval = Interval { low: 0.0, high: 0.0 };

    /// The least interval that holds all of `values`.
    pub fn spanning(values: impl IntoIterator<Item = f64>) -> Interval {
        let mut interval = Interval { low: f64::INFINITY, high: f64::NEG_INFINITY };
        for value in values {
            if value.is_nan() {
                return Interval::ANY;
            }
            interval = Interval { low: interval.low.min(value), high: interval.high.max(value) };
        }
        interval
    }

    pub fn join(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn clamp(self, low: f64, high: f64) -> Interval {
        self.map(|x| x.clamp(low, high))
    }

    fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// The image under a monotonic function.
    fn map(self, f: impl Fn(f64) -> f64) -> Interval {
        Interval::spanning([f(self.low), f(self.high)])
    }

    /// The image under a function that is monotonic in each argument.
    fn corners(self, other: Interval, f: impl Fn(f64, f64) -> f64) -> Interval {
        Interval::spanning([self.low, self.high].into_iter().flat_map(|a| [f(a, other.low), f(a, other.high)]))
    }

    pub fn abs(self) -> Interval {
        let ends = self.map(f64::abs);
        if self.contains(0.0) { ends.join(Interval::ZERO) } else { ends }
    }

    /// The image under a sinusoid that peaks at `peak`.
    fn wave(self, peak: f64) -> Interval {
        let reaches = |phase: f64| ((self.low - phase) / TAU).ceil() <= ((self.high - phase) / TAU).floor();
        let ends = self.map(|x| (x - peak).cos());
        Interval {
            low: if reaches(peak + PI) { -1.0 } else { ends.low },
            high: if reaches(peak) { 1.0 } else { ends.high },
        }
    }

    /// The interval of an operation's result.
    pub fn apply(op: Op, on_ints: bool, [a, b, c]: [Interval; 3]) -> Interval {
        let meaning = |x: f64| op.on_reals(x, 0.0, 0.0);
        let times = |x: f64, y: f64| if x == 0.0 || y == 0.0 { 0.0 } else { x * y };
        let up_to = |high: f64| Interval { low: 0.0, high };
        let shifts = b.low >= 0.0 && b.high < 32.0;
        let result = match op {
            Op::Add => Interval::spanning([a.low + b.low, a.high + b.high]),
            Op::Sub => Interval::spanning([a.low - b.high, a.high - b.low]),
            Op::Mul => a.corners(b, times),
            Op::MulAdd => Interval::apply(Op::Add, false, [a.corners(b, times), c, c]),
            Op::Div if b.low >= 0.0 || b.high < 0.0 => a.corners(b.map(|y| (y + 0.0).recip()), times),
            Op::Min => a.corners(b, f64::min),
            Op::Max => a.corners(b, f64::max),
            Op::Abs => a.abs(),
            Op::Rem | Op::Fmod => {
                let limit = (b.abs().high - f64::from(on_ints)).max(0.0);
                a.clamp(-limit, limit).join(Interval::ZERO)
            }
            Op::Remainder => Interval::spanning([-0.5 * b.abs().high, 0.5 * b.abs().high]),
            Op::Pow => {
                let size = a.abs().corners(b, f64::powf);
                let even = b.low == b.high && b.low % 2.0 == 0.0;
                let result = if a.low >= 0.0 || even { size } else { size.join(size.map(|x| -x)) };
                if on_ints { result.map(f64::trunc) } else { result }
            }
            Op::Shl if shifts => a.corners(b, |x, y| x * y.exp2()),
            Op::Shr if shifts => a.corners(b, |x, y| (x / y.exp2()).floor()),
            Op::And => [a, b]
                .iter()
                .filter(|side| side.low >= 0.0)
                .map(|side| side.high)
                .reduce(f64::min)
                .map_or(Interval::ANY, up_to),
            Op::Or | Op::Xor if a.low >= 0.0 && b.low >= 0.0 => {
                up_to((u64::from(a.high.max(b.high) as u32) + 1).next_power_of_two() as f64 - 1.0)
            }
            Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::Eq | Op::Ne | Op::IsNan => up_to(1.0),
            Op::IsInf => Interval { low: -1.0, high: 1.0 },
            Op::ToInt => a.map(|x| f64::from(x as i32)),
            Op::ToReal => a,
            Op::Select => b.join(c),
            Op::Sin => a.wave(FRAC_PI_2),
            Op::Cos => a.wave(0.0),
            Op::Tan if (a.low / PI).round() == (a.high / PI).round() => a.map(meaning),
            Op::Atan2 => Interval { low: -PI, high: PI },
            Op::Asin | Op::Acos | Op::Atanh => a.clamp(-1.0, 1.0).map(meaning),
            Op::Sqrt | Op::Log | Op::Log2 | Op::Log10 => a.clamp(0.0, f64::INFINITY).map(meaning),
            Op::Log1p => a.clamp(-1.0, f64::INFINITY).map(meaning),
            Op::Acosh => a.clamp(1.0, f64::INFINITY).map(meaning),
            Op::Cosh => a.abs().map(meaning),
            Op::Hypot => a.abs().corners(b.abs(), f64::hypot),
            Op::Copysign => Interval { low: -a.abs().high, high: a.abs().high },
            Op::Floor | Op::Ceil | Op::Rint | Op::Round | Op::Atan | Op::Cbrt | Op::Erf | Op::Erfc => a.map(meaning),
            Op::Exp | Op::Exp2 | Op::Exp10 | Op::Expm1 | Op::Sinh | Op::Tanh | Op::Asinh => a.map(meaning),
            _ => Interval::ANY,
        };
        let wraps = op.gives_int(on_ints) && result.join(Interval::ANY_INT) != Interval::ANY_INT;
        if wraps { Interval::ANY_INT } else { result }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::op::Value;

    #[test]
    fn results_stay_in_their_intervals() {
        use Op::*;
        let ops =
            [Add, Sub, Mul, Div, Rem, Pow, Min, Max, Abs, Shl, Shr, And, Or, Xor, Sin, Cos, Tan, Log, Cosh, Hypot];
        let points = [-7.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0, 9.0];
        let spans: Vec<&[f64]> =
            (0..8).flat_map(|low| (low..8).map(move |high| (low, high))).map(|(l, h)| &points[l..=h]).collect();
        for (op, ints) in ops.into_iter().flat_map(|op| [(op, false), (op, true)]) {
            let on_ints = op.works_on_ints(&[ints; 3]);
            let value = |x: f64| if on_ints { Value::Int(x as i32) } else { Value::Real(x) };
            for (a, b) in spans.iter().flat_map(|a| spans.iter().map(move |b| (a, b))) {
                let [left, right] = [a, b].map(|span| Interval::spanning(span.iter().copied()));
                let interval = Interval::apply(op, on_ints, [left, right, left]);
                for (&x, &y) in a.iter().flat_map(|x| b.iter().map(move |y| (x, y))) {
                    let result = op.fold(&[value(x), value(y)][..op.arity()]).real();
                    let inside = interval.low - 1e-9 <= result && result <= interval.high + 1e-9;
                    assert!(
                        inside || !result.is_finite() || y == 0.0 && op == Div || x == 0.0 && op == Pow,
                        "{op:?}({x}, {y}) = {result}, not in {interval:?}"
                    );
                }
            }
        }
    }
}

//! What each operation on samples means. Constant folding and the engines share these definitions.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// A number known when compiling.
#[derive(Clone, Copy, Debug)]
pub enum Value {
    /// A 32-bit integer that wraps.
    Int(i32),
    /// A real. Folding is done in double precision, as in Faust.
    Real(f64),
}

impl Value {
    /// The value as a real.
    pub fn real(self) -> f64 {
        match self {
            Value::Int(i) => f64::from(i),
            Value::Real(r) => r,
        }
    }

    /// The value as an integer: truncated, saturated, and 0 for NaN.
    pub(crate) fn int(self) -> i32 {
        match self {
            Value::Int(i) => i,
            Value::Real(r) => r as i32,
        }
    }

    /// Whether this is an integer.
    pub fn is_int(self) -> bool {
        matches!(self, Value::Int(_))
    }

    fn key(self) -> (bool, u64) {
        (self.is_int(), self.real().to_bits())
    }
}

/// Equality of representation, so that values can be hash-consed.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Value {}

impl std::hash::Hash for Value {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

/// A function of the current samples of its operands. Each has the name that Faust or C gives it.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[rustfmt::skip]
pub enum Op {
    Add, Sub, Mul, Div, Rem, Pow, Min, Max, Abs,
    Shl, Shr, And, Or, Xor,
    Lt, Le, Gt, Ge, Eq, Ne,
    ToInt, ToReal,
    /// `select2(condition, if_zero, otherwise)`.
    Select,
    /// `a * b + c`, rounded once. C's `fma` is this. Only the planner makes the next two.
    MulAdd,
    /// `a * b - c`, rounded once.
    MulSub,
    /// `c - a * b`, rounded once.
    NegMulAdd,
    /// The second operand, which usually has the bits of the first. Only the planner makes it, for the JIT.
    Guess,
    /// `Exp2` and `Log2`, in forms that are ready sooner and may be an ULP further off. Only the planner makes them.
    QuickExp2, QuickLog2,
    Floor, Ceil, Rint, Round, Sqrt,
    Sin, Cos, Tan, Asin, Acos, Atan, Atan2, Exp, Exp10, Log, Log10, Fmod, Remainder,
    Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Exp2, Log2, Expm1, Log1p, Cbrt, Hypot, Copysign, Nextafter,
    Ldexp, Logb, Ilogb, Erf, Erfc, Gamma, Lgamma, J0, J1, Jn, Y0, Y1, Yn, IsNan, IsInf,
}

/// The type that an operation works in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    /// Operands are converted to integers.
    Int,
    /// Operands are converted to reals.
    Real,
    /// Integer if every operand is, and real otherwise. A selection's condition is not counted.
    Either,
}

impl Op {
    /// The number of operands.
    pub fn arity(self) -> usize {
        use Op::*;
        match self {
            Select | MulAdd | MulSub | NegMulAdd => 3,
            Add | Sub | Mul | Div | Rem | Pow | Min | Max | Shl | Shr | And | Or | Xor => 2,
            Lt | Le | Gt | Ge | Eq | Ne => 2,
            Atan2 | Fmod | Remainder | Hypot | Copysign | Nextafter | Ldexp | Jn | Yn | Guess => 2,
            _ => 1,
        }
    }

    /// The type that the operation works in.
    pub fn domain(self) -> Domain {
        use Op::*;
        match self {
            Shl | Shr | And | Or | Xor | ToReal => Domain::Int,
            Add | Sub | Mul | Rem | Pow | Min | Max | Abs | Select | Lt | Le | Gt | Ge | Eq | Ne => Domain::Either,
            _ => Domain::Real,
        }
    }

    /// Whether the operation is a comparison, which gives 0 or 1.
    pub fn compares(self) -> bool {
        matches!(self, Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::Eq | Op::Ne)
    }

    /// Whether it works on integers, given which of its operands are integers.
    pub(crate) fn works_on_ints(self, is_int: &[bool]) -> bool {
        match self.domain() {
            Domain::Int => true,
            Domain::Real => false,
            Domain::Either => is_int[usize::from(self == Op::Select)..].iter().all(|&int| int),
        }
    }

    /// Whether the result is an integer, when it works on integers or not.
    pub fn gives_int(self, on_ints: bool) -> bool {
        match self {
            Op::ToReal => false,
            Op::ToInt | Op::Ilogb | Op::IsNan | Op::IsInf => true,
            _ => on_ints || self.compares(),
        }
    }

    /// Applies the operation to `arity()` constants, with Faust's conversions.
    pub(crate) fn fold(self, operands: &[Value]) -> Value {
        let at = |index: usize| operands.get(index).copied().unwrap_or(Value::Int(0));
        let on_ints = self.works_on_ints(&[0, 1, 2].map(|index| at(index).is_int()));
        match self {
            Op::ToReal => Value::Real(at(0).real()),
            Op::ToInt => Value::Int(at(0).int()),
            Op::Select => {
                let chosen = if at(0).int() == 0 { at(1) } else { at(2) };
                if on_ints { chosen } else { Value::Real(chosen.real()) }
            }
            // A constant limit stops a NaN on either side.
            Op::Min | Op::Max if at(1).real().is_nan() => Value::Real(at(0).real()),
            _ if on_ints => Value::Int(self.on_ints(at(0).int(), at(1).int())),
            _ if self.gives_int(false) => Value::Int(self.real_to_int(at(0).real(), at(1).real())),
            _ => Value::Real(self.on_reals(at(0).real(), at(1).real(), at(2).real())),
        }
    }

    /// The meaning of an operation from integers to an integer. Nothing traps.
    #[inline(always)]
    pub fn on_ints(self, a: i32, b: i32) -> i32 {
        match self {
            Op::Add => a.wrapping_add(b),
            Op::Sub => a.wrapping_sub(b),
            Op::Mul => a.wrapping_mul(b),
            Op::Rem => a.checked_rem(b).unwrap_or(0),
            Op::Pow => match u32::try_from(b) {
                Ok(exponent) => a.wrapping_pow(exponent),
                Err(_) => f64::from(a).powi(b) as i32,
            },
            Op::Min => a.min(b),
            Op::Max => a.max(b),
            Op::Abs => a.wrapping_abs(),
            Op::Shl => a.wrapping_shl(b as u32),
            Op::Shr => a.wrapping_shr(b as u32),
            Op::And => a & b,
            Op::Or => a | b,
            Op::Xor => a ^ b,
            _ => i32::from(self.compare(a, b)),
        }
    }

    /// The meaning of an operation from reals to an integer.
    #[inline(always)]
    pub fn real_to_int<R: Real>(self, a: R, b: R) -> i32 {
        match self {
            Op::ToInt => a.to_int(),
            Op::Ilogb => libm::ilogb(a.to_f64()),
            Op::IsNan => i32::from(a.to_f64().is_nan()),
            // With the sign, as the GNU C library has it.
            Op::IsInf => i32::from(a.to_f64() == f64::INFINITY) - i32::from(a.to_f64() == f64::NEG_INFINITY),
            _ => i32::from(self.compare(a, b)),
        }
    }

    #[inline(always)]
    fn compare<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Op::Lt => a < b,
            Op::Le => a <= b,
            Op::Gt => a > b,
            Op::Ge => a >= b,
            Op::Eq => a == b,
            Op::Ne => a != b,
            _ => unreachable!("not defined on this type"),
        }
    }

    /// The meaning of an operation from reals to a real.
    #[inline(always)]
    pub fn on_reals<R: Real>(self, a: R, b: R, c: R) -> R {
        match self {
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::MulAdd => a.mul_add(b, c),
            Op::MulSub => a.mul_add(b, -c),
            Op::NegMulAdd => (-a).mul_add(b, c),
            // As the processor has them: the second operand wins a tie, and a comparison with NaN.
            Op::Min => {
                if a < b {
                    a
                } else {
                    b
                }
            }
            Op::Max => {
                if a > b {
                    a
                } else {
                    b
                }
            }
            Op::Guess => b,
            Op::Abs => a.abs(),
            Op::Floor => a.floor(),
            Op::Ceil => a.ceil(),
            Op::Rint => a.round_ties_even(),
            Op::Round => a.round(),
            Op::Sqrt => a.sqrt(),
            Op::Copysign => a.copysign(b),
            Op::Nextafter => a.next_after(b),
            _ => R::from_f64(self.library(a.to_f64(), b.to_f64())),
        }
    }

    /// The functions of C's maths library.
    fn library(self, a: f64, b: f64) -> f64 {
        // The Bessel functions take time in proportion to their order.
        let order = || (a as i32).clamp(-1024, 1024);
        match self {
            Op::Rem | Op::Fmod => a % b,
            Op::Remainder => libm::remainder(a, b),
            Op::Pow => a.powf(b),
            Op::Sin => a.sin(),
            Op::Cos => a.cos(),
            Op::Tan => a.tan(),
            Op::Asin => a.asin(),
            Op::Acos => a.acos(),
            Op::Atan => a.atan(),
            Op::Atan2 => a.atan2(b),
            Op::Exp => a.exp(),
            Op::Exp2 | Op::QuickExp2 => a.exp2(),
            Op::Exp10 => 10f64.powf(a),
            Op::Expm1 => a.exp_m1(),
            Op::Log => a.ln(),
            Op::Log2 | Op::QuickLog2 => a.log2(),
            Op::Log10 => a.log10(),
            Op::Log1p => a.ln_1p(),
            Op::Sinh => a.sinh(),
            Op::Cosh => a.cosh(),
            Op::Tanh => a.tanh(),
            Op::Asinh => libm::asinh(a),
            Op::Acosh => libm::acosh(a),
            Op::Atanh => libm::atanh(a),
            Op::Cbrt => a.cbrt(),
            Op::Hypot => a.hypot(b),
            Op::Ldexp => libm::ldexp(a, b as i32),
            Op::Logb if a == 0.0 => f64::NEG_INFINITY,
            Op::Logb if a.is_finite() => f64::from(libm::ilogb(a)),
            Op::Logb => a.abs(),
            Op::Erf => libm::erf(a),
            Op::Erfc => libm::erfc(a),
            Op::Gamma => libm::tgamma(a),
            Op::Lgamma => libm::lgamma(a),
            Op::J0 => libm::j0(a),
            Op::J1 => libm::j1(a),
            Op::Jn => libm::jn(order(), b),
            Op::Y0 => libm::y0(a),
            Op::Y1 => libm::y1(a),
            Op::Yn => libm::yn(order(), b),
            _ => unreachable!("not an operation from reals to a real"),
        }
    }
}

/// `f32` or `f64`. A method without a comment is the standard library's.
#[allow(missing_docs)]
pub trait Real:
    Copy
    + Default
    + PartialOrd
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    const DOUBLE: bool;
    fn from_f64(value: f64) -> Self;
    fn to_f64(self) -> f64;
    fn from_int(value: i32) -> Self;
    /// Truncates and saturates.
    fn to_int(self) -> i32;
    /// The real whose bits are the low ones of `bits`.
    fn from_raw(bits: u64) -> Self;
    /// The bits, extended with zeros.
    fn raw(self) -> u64;
    fn mul_add(self, b: Self, c: Self) -> Self;
    fn copysign(self, sign: Self) -> Self;
    fn next_after(self, towards: Self) -> Self;
    fn abs(self) -> Self;
    fn floor(self) -> Self;
    fn ceil(self) -> Self;
    fn round(self) -> Self;
    fn round_ties_even(self) -> Self;
    fn sqrt(self) -> Self;
}

macro_rules! real {
    ($real:ty, $bits:ty, $next_after:path) => {
        real!($real, $bits, $next_after, abs floor ceil round round_ties_even sqrt);
    };
    ($real:ty, $bits:ty, $next_after:path, $($unary:ident)*) => {
        impl Real for $real {
            const DOUBLE: bool = size_of::<$real>() == 8;
            #[inline(always)]
            fn from_f64(value: f64) -> Self { value as $real }
            #[inline(always)]
            fn to_f64(self) -> f64 { self.into() }
            #[inline(always)]
            fn from_int(value: i32) -> Self { value as $real }
            #[inline(always)]
            fn to_int(self) -> i32 { self as i32 }
            #[inline(always)]
            fn from_raw(bits: u64) -> Self { <$real>::from_bits(bits as $bits) }
            #[inline(always)]
            fn raw(self) -> u64 { self.to_bits().into() }
            #[inline(always)]
            fn mul_add(self, b: Self, c: Self) -> Self { <$real>::mul_add(self, b, c) }
            #[inline(always)]
            fn copysign(self, sign: Self) -> Self { <$real>::copysign(self, sign) }
            fn next_after(self, towards: Self) -> Self { $next_after(self, towards) }
            $(#[inline(always)]
            fn $unary(self) -> Self { <$real>::$unary(self) })*
        }
    };
}

real!(f32, u32, libm::nextafterf);
real!(f64, u64, libm::nextafter);

//! The fixed table of C's functions and variables that a program may name. Nothing is looked up in the process.

use std::f64::consts::{E, FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, LN_2, LN_10, LOG2_E, LOG10_E, PI, SQRT_2};

use super::{Expr, Primitive};
use crate::op::{Op, Value};

#[rustfmt::skip]
const FUNCTIONS: &[(&str, Op)] = &[
    ("abs", Op::Abs), ("acos", Op::Acos), ("acosh", Op::Acosh), ("asin", Op::Asin), ("asinh", Op::Asinh),
    ("atan", Op::Atan), ("atan2", Op::Atan2), ("atanh", Op::Atanh), ("cbrt", Op::Cbrt), ("ceil", Op::Ceil),
    ("copysign", Op::Copysign), ("cos", Op::Cos), ("cosh", Op::Cosh), ("erf", Op::Erf), ("erfc", Op::Erfc),
    ("exp", Op::Exp), ("exp10", Op::Exp10), ("exp2", Op::Exp2), ("expm1", Op::Expm1), ("fabs", Op::Abs),
    ("floor", Op::Floor), ("fmax", Op::Max), ("fmin", Op::Min), ("fmod", Op::Fmod), ("hypot", Op::Hypot),
    ("ilogb", Op::Ilogb), ("isinf", Op::IsInf), ("isnan", Op::IsNan), ("j0", Op::J0), ("j1", Op::J1), ("jn", Op::Jn),
    ("ldexp", Op::Ldexp), ("lgamma", Op::Lgamma), ("log", Op::Log), ("log10", Op::Log10), ("log1p", Op::Log1p),
    ("log2", Op::Log2), ("logb", Op::Logb), ("lrint", Op::Rint), ("lround", Op::Round), ("nearbyint", Op::Rint),
    ("nextafter", Op::Nextafter), ("pow", Op::Pow), ("remainder", Op::Remainder), ("rint", Op::Rint),
    ("round", Op::Round), ("scalbn", Op::Ldexp), ("sin", Op::Sin), ("sinh", Op::Sinh), ("sqrt", Op::Sqrt),
    ("tan", Op::Tan), ("tanh", Op::Tanh), ("tgamma", Op::Gamma), ("y0", Op::Y0), ("y1", Op::Y1), ("yn", Op::Yn),
];

#[rustfmt::skip]
const CONSTANTS: &[(&str, f64)] = &[
    ("M_E", E), ("M_LN10", LN_10), ("M_LN2", LN_2), ("M_LOG10E", LOG10_E), ("M_LOG2E", LOG2_E), ("M_PI", PI),
    ("M_PI_2", FRAC_PI_2), ("M_PI_4", FRAC_PI_4), ("M_SQRT1_2", FRAC_1_SQRT_2), ("M_SQRT2", SQRT_2),
];

/// The function of this name, which may end in C's `f` or `l`, if it takes as many parameters as `int_parameters` has.
pub(super) fn function(name: &str, int_parameters: &[bool], gives_int: bool) -> Option<Primitive> {
    let find = |name: &str| FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, op)| op);
    let primitive = match name {
        "arc4random" | "rand" | "random" => Primitive::Random,
        "trunc" | "truncf" | "truncl" if !gives_int => Primitive::Truncate,
        _ => {
            let op = find(name).or_else(|| find(name.strip_suffix(['f', 'l'])?))?;
            Primitive::Foreign { op, takes_ints: int_parameters.iter().all(|&int| int), gives_int }
        }
    };
    (primitive.inputs() as usize == int_parameters.len()).then_some(primitive)
}

/// What an `fconstant` or an `fvariable` of this name reads.
pub(super) fn value(name: &str) -> Option<Expr> {
    match name {
        "fSamplingFreq" | "fSampleRate" => Some(Expr::Primitive(Primitive::SampleRate)),
        "count" => Some(Expr::Primitive(Primitive::BlockSize)),
        _ => CONSTANTS.iter().find(|(known, _)| *known == name).map(|&(_, real)| Expr::Number(Value::Real(real))),
    }
}

//! The fixed table of C's functions and variables that a program may name. Nothing is looked up in the process.

use std::f64::consts::*;

use super::{Expr, Primitive};
use crate::error::counted;
use crate::front::source::nearest;
use crate::op::{Op, Value};

/// A function of C's, with the types that its `ffunction` declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Foreign {
    pub function: Function,
    pub takes_int: [bool; 3],
    pub gives_int: bool,
    /// Whether the program's reals have 64 bits.
    pub is_double: bool,
}

/// What a function computes. `front/signals/foreign.rs` has the meanings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Op(Op),
    /// The least or the greatest, ignoring an operand that is NaN.
    Ignoring(Op),
    Truncate,
    /// By how much the first operand exceeds the second, or else 0.
    Excess,
    Significand,
    Next {
        is_up: bool,
    },
    SignBit,
    LessOrGreater,
    Unordered,
    Classify,
    Is(Class),
    IsFinite,
}

/// The results of `fpclassify`, numbered as in the GNU C library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Class {
    Nan,
    Infinite,
    Zero,
    Subnormal,
    Normal,
}

impl Function {
    pub(crate) fn arity(self) -> usize {
        match self {
            Function::Op(op) | Function::Ignoring(op) => op.arity(),
            Function::Excess | Function::LessOrGreater | Function::Unordered => 2,
            _ => 1,
        }
    }

    /// What C calls one that is no plain operation.
    pub(crate) fn name(self) -> &'static str {
        OTHERS.iter().rfind(|&&(_, function)| function == self).map_or("ffunction", |&(name, _)| name)
    }
}

#[rustfmt::skip]
const OPERATIONS: &[(&str, Op)] = &[
    ("abs", Op::Abs), ("acos", Op::Acos), ("acosh", Op::Acosh), ("asin", Op::Asin), ("asinh", Op::Asinh),
    ("atan", Op::Atan), ("atan2", Op::Atan2), ("atanh", Op::Atanh), ("cbrt", Op::Cbrt), ("ceil", Op::Ceil),
    ("copysign", Op::Copysign), ("cos", Op::Cos), ("cosh", Op::Cosh), ("drem", Op::Remainder), ("erf", Op::Erf),
    ("erfc", Op::Erfc), ("exp", Op::Exp), ("exp10", Op::Exp10), ("exp2", Op::Exp2), ("expm1", Op::Expm1),
    ("fabs", Op::Abs), ("floor", Op::Floor), ("fma", Op::MulAdd), ("fmod", Op::Fmod), ("gamma", Op::Lgamma),
    ("hypot", Op::Hypot), ("ilogb", Op::Ilogb), ("isgreater", Op::Gt), ("isgreaterequal", Op::Ge),
    ("isinf", Op::IsInf), ("isless", Op::Lt), ("islessequal", Op::Le), ("isnan", Op::IsNan), ("j0", Op::J0),
    ("j1", Op::J1), ("jn", Op::Jn), ("labs", Op::Abs), ("ldexp", Op::Ldexp), ("lgamma", Op::Lgamma),
    ("llabs", Op::Abs), ("llrint", Op::Rint), ("llround", Op::Round), ("log", Op::Log), ("log10", Op::Log10),
    ("log1p", Op::Log1p), ("log2", Op::Log2), ("logb", Op::Logb), ("lrint", Op::Rint), ("lround", Op::Round),
    ("nearbyint", Op::Rint), ("nextafter", Op::Nextafter), ("nexttoward", Op::Nextafter), ("pow", Op::Pow),
    ("pow10", Op::Exp10), ("remainder", Op::Remainder), ("rint", Op::Rint), ("round", Op::Round),
    ("roundeven", Op::Rint), ("scalb", Op::Ldexp), ("scalbln", Op::Ldexp), ("scalbn", Op::Ldexp), ("sin", Op::Sin),
    ("sinh", Op::Sinh), ("sqrt", Op::Sqrt), ("tan", Op::Tan), ("tanh", Op::Tanh), ("tgamma", Op::Gamma),
    ("y0", Op::Y0), ("y1", Op::Y1), ("yn", Op::Yn),
];

#[rustfmt::skip]
const OTHERS: &[(&str, Function)] = {
    use Function as F;
    &[
        ("fdim", F::Excess), ("finite", F::IsFinite), ("fmax", F::Ignoring(Op::Max)), ("fmin", F::Ignoring(Op::Min)),
        ("fpclassify", F::Classify), ("isfinite", F::IsFinite), ("islessgreater", F::LessOrGreater),
        ("isnormal", F::Is(Class::Normal)), ("issubnormal", F::Is(Class::Subnormal)), ("isunordered", F::Unordered),
        ("iszero", F::Is(Class::Zero)), ("nextdown", F::Next { is_up: false }), ("nextup", F::Next { is_up: true }),
        ("signbit", F::SignBit), ("significand", F::Significand), ("trunc", F::Truncate),
    ]
};

/// The functions that take a pointer, and what to write in their place.
const WITH_POINTERS: &[(&str, &str)] = &[
    ("frexp", "`ilogb` and `ldexp`"),
    ("lgamma_r", "`lgamma`"),
    ("modf", "`trunc`"),
    ("nan", "`fconstant(float NAN, <math.h>)`"),
    ("remquo", "`remainder`"),
    ("sincos", "`sin` and `cos`"),
];

#[rustfmt::skip]
const CONSTANTS: &[(&str, f64)] = &[
    ("M_1_PI", FRAC_1_PI), ("M_2_PI", FRAC_2_PI), ("M_2_SQRTPI", FRAC_2_SQRT_PI), ("M_E", E), ("M_LN10", LN_10),
    ("M_LN2", LN_2), ("M_LOG10E", LOG10_E), ("M_LOG2E", LOG2_E), ("M_PI", PI), ("M_PI_2", FRAC_PI_2),
    ("M_PI_4", FRAC_PI_4), ("M_SQRT1_2", FRAC_1_SQRT_2), ("M_SQRT2", SQRT_2),
    ("HUGE_VAL", f64::INFINITY), ("HUGE_VALF", f64::INFINITY), ("HUGE_VALL", f64::INFINITY),
    ("INFINITY", f64::INFINITY), ("MAXFLOAT", f32::MAX as f64), ("NAN", f64::NAN),
    ("FP_INFINITE", Class::Infinite as u8 as f64), ("FP_NAN", Class::Nan as u8 as f64),
    ("FP_NORMAL", Class::Normal as u8 as f64), ("FP_SUBNORMAL", Class::Subnormal as u8 as f64),
    ("FP_ZERO", Class::Zero as u8 as f64), ("FP_ILOGB0", i32::MIN as f64), ("FP_ILOGBNAN", i32::MIN as f64),
    ("DBL_EPSILON", f64::EPSILON), ("DBL_MAX", f64::MAX), ("DBL_MIN", f64::MIN_POSITIVE),
    ("FLT_EPSILON", f32::EPSILON as f64), ("FLT_MAX", f32::MAX as f64), ("FLT_MIN", f32::MIN_POSITIVE as f64),
    ("INT_MAX", i32::MAX as f64), ("INT_MIN", i32::MIN as f64), ("RAND_MAX", i32::MAX as f64),
];

const RANDOM: [&str; 3] = ["arc4random", "rand", "random"];

/// Whether a header, with its quotes or brackets, is one of C's own that the table stands in for.
pub(super) fn is_standard(header: &str) -> bool {
    let name = header.trim_matches(['"', '<', '>']);
    let name = name.strip_suffix(".h").or(name.strip_prefix('c')).unwrap_or(name);
    ["math", "tgmath", "stdlib", "float", "limits", "values"].contains(&name)
}

/// The entry for `name`, which may end in C's `f` or `l`.
fn find<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    let find = |name: &str| table.iter().find(|(known, _)| *known == name).map(|&(_, entry)| entry);
    find(name).or_else(|| find(name.strip_suffix(['f', 'l'])?))
}

fn named(name: &str) -> Option<Function> {
    find(OPERATIONS, name).map(Function::Op).or_else(|| find(OTHERS, name))
}

/// The function of this name, if it takes as many parameters as `int_parameters` has.
pub(super) fn function(name: &str, int_parameters: &[bool], gives_int: bool, is_double: bool) -> Option<Primitive> {
    let takes_int = [0, 1, 2].map(|index| int_parameters.get(index) == Some(&true));
    let primitive = match RANDOM.contains(&name) {
        true => Primitive::Random,
        false => Primitive::Foreign(Foreign { function: named(name)?, takes_int, gives_int, is_double }),
    };
    (primitive.inputs() as usize == int_parameters.len()).then_some(primitive)
}

/// What an `fconstant` or an `fvariable` of this name reads.
pub(super) fn value(name: &str) -> Option<Expr> {
    match name {
        "fSamplingFreq" | "fSampleRate" => Some(Expr::Primitive(Primitive::SampleRate)),
        "count" => Some(Expr::Primitive(Primitive::BlockSize)),
        _ => find(CONSTANTS, name).map(|real| Expr::Number(Value::Real(real))),
    }
}

/// Why neither [`function`] nor [`value`] had this name.
pub(crate) fn advice(name: &str) -> String {
    if let Some(arity) = named(name).map(Function::arity).or(RANDOM.contains(&name).then_some(0)) {
        return format!("it is a function of {}: declare it so, with `ffunction`", counted(arity as u64, "parameter"));
    }
    if let Some(others) = find(WITH_POINTERS, name) {
        return format!("it takes a pointer, which a Faust program cannot give: use {others}");
    }
    if value(name).is_some() {
        return "it is no function: declare it with `fconstant`".into();
    }
    let names = OPERATIONS.iter().map(|entry| entry.0).chain(OTHERS.iter().map(|entry| entry.0));
    let near = nearest(name, names.chain(CONSTANTS.iter().map(|entry| entry.0)));
    let near = near.map_or(String::new(), |near| format!(". Did you mean `{near}`?"));
    format!(
        "Divisi has what is in <math.h>, the sample rate and the block size. Your own C runs only in a command that is \
         given `--foreign`, or in the class that `divisi cpp` writes{near}"
    )
}

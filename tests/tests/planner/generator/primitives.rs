//! Every primitive and every function of C, each in a processor of one signal.

use super::Generator;

/// Functions of `u`, which is within ±1. They are small, and no steeper than 1. `C.name` is a function of C.
#[rustfmt::skip]
const SMOOTH: &[&str] = &[
    "sin(u)", "cos(u)", "tan(u / 2)", "asin(u / 2)", "acos(u / 2) - 1", "atan(u)", "atan2(u, 1 + level)", "exp(u) / 3",
    "C.exp10(u / 4) / 2", "log(u + 2)", "log10(u + 2)", "sqrt(u + 2)", "pow(u + 2, level)", "pow(2, u) / 2",
    "u ^ 3 / 3", "(u + 2) ^ -2 / 2", "sqrt(u + 2) ^ 2 / 2", "1 / (u + 2)", "abs(u)", "min(u, other)", "max(-0.1, u)",
    "prefix(0.5, u)", "assertbounds(-1, 1, u)", "C.sinh(u / 2)", "C.cosh(u / 2)", "C.asinh(u)", "C.acosh(u + 3)",
    "C.atanh(u / 2)", "C.exp2(u) / 2", "C.log2(u + 3)", "C.expm1(u) / 3", "C.log1p(u / 2)", "C.cbrt(u + 2)",
    "C.erf(u / 2)", "C.erfc(u / 2)", "C.tgamma(u / 2 + 2)", "C.lgamma(u + 2)", "C.j0(u)", "C.j1(u)", "C.y0(u + 3)",
    "C.y1(u + 3)", "C.jn(2, u)", "C.yn(2, u + 4)", "C.hypot(u, 0.5)", "C.ldexp(u, -1)", "C.nextafter(u + 2, 9) - 2",
    "C.copysign(u + 1, e - 0.125) / 2", "select3(k % 3, u, 0.1, 0 - u)", "C.fma(u, level, other)", "C.fdim(u, 0.1)",
    "C.fmin(u, sqrt(e - 0.125))", "C.fmax(log(level - 0.105), u)",
];

/// Functions that jump, of the exact real `e` and the integer `k`, from 0 to 15. They are from -16 to 16.
#[rustfmt::skip]
const JUMPY: &[&str] = &[
    "floor(e * 8)", "ceil(e * 8)", "rint(e * 8)", "round(e * 8)", "int(e * 8)", "float(k)", "fmod(e * 64, 3)",
    "remainder(e * 64, 4)", "(e * 64) % 5", "(k - 7) % 5", "9 % (k - 2)", "(k << 28) >> 29", "1 << (k % 4)", "k & 5",
    "k | 5", "k xor int(length) % 16", "(k - 3) ^ 2 % 7", "2 ^ (k % 4)", "abs(k - 9)", "min(k, 6)", "max(3, k)",
    "k * 1103515245 % 11", "(e < 0.25) + (e <= 0) + (e > 0.125) + (e >= 0.5)",
    "(k == 3) - (k != 4) + (k < 2) + (k >= 9)", "C.isnan(sqrt(e - 0.125))", "C.isinf(1 / (k - 3))", "C.ilogb(k + 1)",
    "C.logb(k + 1)", "C.trunc(e * 8)", "(waveform{3, -1, 4, 1, -5} : !, _)",
    "(waveform{0.5, 2, -7, 1}, k % 4 : rdtable)", "k' - k @ 3", "C.signbit(e - 0.125) != 0", "C.isfinite(1 / (k - 3))",
];

impl Generator {
    /// A processor of one signal, with a gain of 1 at most.
    pub(super) fn primitive(&mut self) -> String {
        let body = if self.dice.bool() { self.pick(SMOOTH) } else { format!("u / 2 + ({}) / 32", self.pick(JUMPY)) };
        let body = match body.split_once("C.").and_then(|(before, call)| Some((before, call.split_once('(')?))) {
            Some((before, (name, rest))) => format!("{before}{}({rest}", foreign(name)),
            None => body,
        };
        format!("\\(v).(f with {{ f = {body}; u = max(-1, min(1, v)); e = {}; k = whole(15, e); }})", self.exact())
    }
}

fn foreign(name: &str) -> String {
    let (result, parameters) = match name {
        "hypot" | "nextafter" | "copysign" | "fdim" | "fmin" | "fmax" => ("float", "float, float"),
        "fma" => ("float", "float, float, float"),
        "jn" | "yn" => ("float", "int, float"),
        "ldexp" => ("float", "float, int"),
        "isnan" | "isinf" | "isfinite" | "signbit" | "ilogb" => ("int", "float"),
        _ => ("float", "float"),
    };
    format!("ffunction({result} {name}({parameters}), <math.h>, \"\")")
}

//! Functions of single numbers, mostly by way of C's maths library.

use divisi_compiler::op::Op;

use super::Functions;

impl Functions {
    /// The function that applies `op` to single reals.
    pub(super) fn library(&mut self, op: Op) -> String {
        let name = match op {
            Op::Rem => "fmod".into(),
            Op::Gamma => "tgamma".into(),
            _ => format!("{op:?}").to_lowercase().replace("quick", ""),
        };
        let (suffix, ten) = if self.double { ("", "10.0") } else { ("f", "10.0f") };
        let value = match op {
            Op::Exp10 => format!("__builtin_pow{suffix}({ten}, a.raw)"),
            Op::Ldexp => format!("__builtin_ldexp{suffix}(a.raw, to_int(b).raw)"),
            // Systems differ in what `ilogb` gives for these.
            Op::Ilogb => format!("a.raw == 0 || a.raw != a.raw ? -2147483647 - 1 : __builtin_ilogb{suffix}(a.raw)"),
            // These are POSIX's, and take time in proportion to their order.
            Op::J0 | Op::J1 | Op::Y0 | Op::Y1 => format!("real(::{name}(a.raw))"),
            Op::Jn | Op::Yn => format!("real(::{name}(limited(to_int(a), -1024, 1024).raw, b.raw))"),
            _ => format!("__builtin_{name}{suffix}({})", ["a.raw", "b.raw"][..op.arity()].join(", ")),
        };
        let parameters = ["const real1& a", "const real1& b"][..op.arity()].join(", ");
        let result = if op.gives_int(false) { "int1" } else { "real1" };
        self.define(
            &format!("c_{name}"),
            format!("static inline {result} @({parameters}) {{\nreturn {result}({value});\n}}\n"),
        )
    }
}

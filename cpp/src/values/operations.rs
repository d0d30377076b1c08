//! Each operation as an expression.

use divisi_compiler::op::Op;

use super::{Functions, Term, Type};

/// Where a maths function comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Maths {
    /// Its vector form, as in the runtime's loops.
    Vector,
    /// C's library, as for controls.
    Library,
}

/// The C++ operator that means the same on lanes.
#[rustfmt::skip]
pub(super) fn operator(op: Op) -> Option<&'static str> {
    use Op::*;
    Some(match op {
        Add => "+", Sub => "-", Mul => "*", Div => "/", And => "&", Or => "|", Xor => "^",
        Lt => "<", Le => "<=", Gt => ">", Ge => ">=", Eq => "==", Ne => "!=",
        _ => return None,
    })
}

/// The function on lanes that means the same.
#[rustfmt::skip]
pub(super) fn function(op: Op) -> Option<&'static str> {
    use Op::*;
    Some(match op {
        Min => "minimum", Max => "maximum", Abs => "magnitude", ToInt => "to_int", ToReal => "to_real",
        Floor => "round_down", Ceil => "round_up", Rint => "round_even", Sqrt => "square_root", IsInf => "is_infinite",
        _ => return None,
    })
}

/// A fused operation, as a call of `name`, which adds a product.
pub(super) fn fused(name: &str, op: Op, [a, b, c]: [&str; 3]) -> String {
    let sign = |negative: Op| if op == negative { "-" } else { "" };
    format!("{name}({}{a}, {b}, {}{c})", sign(Op::NegMulAdd), sign(Op::MulSub))
}

impl Functions {
    /// The right-hand side that applies `op`. `known` has each of the first operands that is a real constant.
    pub fn operate(&mut self, op: Op, on_ints: bool, args: [&Term; 3], known: [Option<f64>; 2], from: Maths) -> Term {
        let (width, works_in) = (args[0].width, if op == Op::Guess { args[1].kind } else { Type::of(on_ints) });
        let [a, b, c] = args.map(|arg| arg.read_as(works_in));
        let operands = [a.as_str(), &b, &c][..op.arity()].join(", ");
        let call =
            |name: String| if width == 1 { format!("{name}({operands})") } else { format!("each({name}, {operands})") };
        let text = match op {
            _ if let Some(operator) = operator(op) => format!("{a} {operator} {b}"),
            _ if let Some(function) = function(op) => format!("{function}({operands})"),
            Op::Select => format!("choose({}, {b}, {c})", args[0].int()),
            Op::Guess => return Term::new(format!("guess({a}, {b})"), works_in, width),
            Op::MulAdd | Op::MulSub | Op::NegMulAdd => fused("mad", op, [&a, &b, &c]),
            Op::Shl => format!("{a} << ({b} & int{width}(31))"),
            Op::Shr => format!("{a} >> ({b} & int{width}(31))"),
            Op::IsNan => format!("{a} != {a}"),
            Op::Rem if on_ints => format!("modulo({operands})"),
            Op::Pow if on_ints => call("whole_power".into()),
            _ if from == Maths::Vector
                && let Some(call) = self.vector_form(op, [&a, &b], known) =>
            {
                call
            }
            _ => call(self.library(op)),
        };
        Term::new(text, Type::of(op.gives_int(on_ints)), width)
    }
}

//! The functions of C, in terms of operations.

use super::propagate::{Run, Step};
use super::{Node, Sig};
use crate::front::syntax::{Class, Foreign, Function};
use crate::op::{Op, Value};

impl Run<'_> {
    /// Converts the arguments and the result to the declared types, as a call in C does.
    #[inline(never)]
    pub(super) fn foreign(&mut self, foreign: Foreign, arguments: &[Sig]) -> Step<Sig> {
        let Foreign { function, takes_int, gives_int, is_double } = foreign;
        // Single precision cannot hold every integer, so what can be done on integers is.
        let keeps_ints = matches!(function, Function::Op(Op::Abs) | Function::Ignoring(_));
        let mut operands = [arguments[0]; 3];
        for ((operand, &argument), is_int) in operands.iter_mut().zip(arguments).zip(takes_int) {
            *operand = if is_int { self.op(Op::ToInt, &[argument])? } else { argument };
            if !(is_int && keeps_ints) {
                *operand = self.op(Op::ToReal, &[*operand])?;
            }
        }
        let result = self.function(function, operands, is_double)?;
        self.op(if gives_int { Op::ToInt } else { Op::ToReal }, &[result])
    }

    fn function(&mut self, function: Function, [a, b, c]: [Sig; 3], is_double: bool) -> Step<Sig> {
        match function {
            Function::Op(Op::Nextafter) => self.next_after(a, b, is_double),
            Function::Op(op) => self.op(op, &[a, b, c][..op.arity()]),
            Function::Ignoring(op) => {
                // The second operand wins a comparison with NaN.
                let choice = [self.op(Op::IsNan, &[b])?, self.op(op, &[a, b])?, self.op(op, &[b, a])?];
                self.op(Op::Select, &choice)
            }
            Function::Truncate => {
                let size = self.op(Op::Abs, &[a])?;
                let whole = self.op(Op::Floor, &[size])?;
                self.op(Op::Copysign, &[whole, a])
            }
            Function::Excess => {
                let choice = [self.op(Op::Le, &[a, b])?, self.op(Op::Sub, &[a, b])?, self.real(0.0)?];
                self.op(Op::Select, &choice)
            }
            Function::Significand => {
                let (zero, exponent) = (self.real(0.0)?, self.op(Op::Logb, &[a])?);
                let shift = self.op(Op::Sub, &[zero, exponent])?;
                self.op(Op::Ldexp, &[a, shift])
            }
            Function::Next { is_up } => {
                let end = self.real(if is_up { f64::INFINITY } else { f64::NEG_INFINITY })?;
                self.next_after(a, end, is_double)
            }
            Function::SignBit => {
                let one = self.real(1.0)?;
                let sign = self.op(Op::Copysign, &[one, a])?;
                self.compare(Op::Lt, sign, 0)
            }
            Function::LessOrGreater => {
                let either = [self.op(Op::Lt, &[a, b])?, self.op(Op::Gt, &[a, b])?];
                self.op(Op::Or, &either)
            }
            Function::Unordered => {
                let either = [self.op(Op::IsNan, &[a])?, self.op(Op::IsNan, &[b])?];
                self.op(Op::Or, &either)
            }
            Function::Classify => self.classify(a, is_double),
            Function::Is(class) => self.classify(a, is_double).and_then(|its| self.compare(Op::Eq, its, class as i32)),
            Function::IsFinite => {
                self.classify(a, is_double).and_then(|its| self.compare(Op::Gt, its, Class::Infinite as i32))
            }
        }
    }

    /// Constants are otherwise folded in double precision, whose next number is the same one in single.
    fn next_after(&mut self, from: Sig, towards: Sig, is_double: bool) -> Step<Sig> {
        match [from, towards].map(|signal| self.known(signal).map(|value| value.real() as f32)) {
            [Some(from), Some(towards)] if !is_double => self.real(Op::Nextafter.on_reals(from, towards, 0.0).into()),
            _ => self.op(Op::Nextafter, &[from, towards]),
        }
    }

    fn classify(&mut self, x: Sig, is_double: bool) -> Step<Sig> {
        let least = self.real(if is_double { f64::MIN_POSITIVE } else { f32::MIN_POSITIVE.into() })?;
        let size = self.op(Op::Abs, &[x])?;
        let tests = [
            (self.op(Op::Lt, &[size, least])?, Class::Subnormal),
            (self.compare(Op::Eq, x, 0)?, Class::Zero),
            (self.op(Op::IsInf, &[x])?, Class::Infinite),
            (self.op(Op::IsNan, &[x])?, Class::Nan),
        ];
        tests.into_iter().try_fold(self.int(Class::Normal as i32)?, |otherwise, (holds, class)| {
            let class = self.int(class as i32)?;
            self.op(Op::Select, &[holds, otherwise, class])
        })
    }

    fn real(&mut self, real: f64) -> Step<Sig> {
        self.add(Node::Const(Value::Real(real)))
    }
}

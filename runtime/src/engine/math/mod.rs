//! Branch-free vector maths. Each function is written once, on a [`Machine`], for both engines and for C++.
//!
//! The functions expect denormals to be flushed. `docs/interpreter.md` lists their accuracy.

mod coefficients;
mod exact;
mod exponential;
mod lanes;
mod machine;
mod power;
#[cfg(test)]
mod tests;
mod trigonometry;

use divisi_compiler::op::{Op, Value};
use divisi_compiler::plan::Kind;
use lanes::Lanes;
pub use machine::Machine;

/// The vector form of an operation.
pub(crate) trait Function {
    fn formula<'a, M: Machine>(a: Lanes<'a, M>, b: Lanes<'a, M>, constants: [f64; 2]) -> Lanes<'a, M>;

    /// `constants` are those that [`choose`] gave with the function. With one operand, `b` repeats `a`.
    #[inline(always)]
    fn apply<M: Machine>(machine: &mut M, a: M::Value, b: M::Value, constants: [f64; 2]) -> M::Value {
        let (a, b) = Lanes::new(machine, a, b);
        Self::formula(a, b, constants).value
    }
}

/// Whatever is to be done with a function once it is chosen.
pub(crate) trait User {
    type Output;
    fn take<F: Function>(self, constants: [f64; 2]) -> Self::Output;
}

/// An operand's value, if the choice of a formula may count on it. Formulas round differently, so every engine asks
/// only this.
pub fn known(operand: &Kind) -> Option<f64> {
    if let Kind::Const(Value::Real(value)) = *operand { Some(value) } else { None }
}

/// Gives `user` the vector form of an operation, if it has one. `known` has each operand that is a constant.
pub(crate) fn choose<U: User>(op: Op, known: [Option<f64>; 2], double: bool, user: U) -> Option<U::Output> {
    use {exact::*, exponential::*, trigonometry::*};
    let known = known.map(|value| value.map(|value| if double { value } else { f64::from(value as f32) }));
    macro_rules! by_name {
        ($($name:ident)*) => {
            match op {
                Op::Pow => power::choose(known, user),
                Op::Exp10 => user.take::<Exponential>(LOG2_OF_10),
                Op::Rem | Op::Fmod if known[1] == Some(1.0) => user.take::<Fraction>([0.0; 2]),
                Op::Rem => user.take::<Fmod>([0.0; 2]),
                $(Op::$name => user.take::<$name>([0.0; 2]),)*
                _ => return None,
            }
        };
    }
    Some(by_name!(
        Sin Cos Tan Asin Acos Atan Atan2 Exp Exp2 Expm1 Log Log2 Log10 Log1p QuickExp2 QuickLog2
        Sinh Cosh Tanh Asinh Acosh Atanh Copysign Round Fmod Remainder
    ))
}

/// Computes an operation from reals to a real that is not one of the machine's own, nor `Abs`.
///
/// An operand past the arity repeats the first, and `known` has the value of each one that is a constant. `None` means
/// that there is no vector form and that the machine was not used: call [`Op::on_reals`] lane by lane.
pub fn expand<M: Machine>(machine: &mut M, op: Op, args: [M::Value; 2], known: [Option<f64>; 2]) -> Option<M::Value> {
    struct Apply<'a, M: Machine>(&'a mut M, [M::Value; 2]);
    impl<M: Machine> User for Apply<'_, M> {
        type Output = M::Value;
        fn take<F: Function>(self, constants: [f64; 2]) -> M::Value {
            F::apply(self.0, self.1[0], self.1[1], constants)
        }
    }
    choose(op, known, machine.double(), Apply(machine, args))
}

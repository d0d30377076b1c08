//! Branch-free vector maths. Each function is written once, on a [`Machine`], for both engines.

mod machine;

use divisi_compiler::op::Op;
pub(crate) use machine::Machine;

/// Computes an operation from reals to a real that is not one of the machine's own, nor `Abs`.
///
/// An operand past the arity repeats the first, and `known` has the value of each one that is a constant. `None` means
/// that there is no vector form and that the machine was not used: call [`Op::on_reals`] lane by lane.
pub(crate) fn expand<M: Machine>(
    machine: &mut M,
    op: Op,
    args: [M::Value; 2],
    known: [Option<f64>; 2],
) -> Option<M::Value> {
    match (op, known) {
        (Op::Pow, [_, Some(2.0)]) => Some(machine.binary(Op::Mul, args[0], args[0])),
        (Op::Copysign, _) => {
            let (sign, difference) = (machine.real(-0.0), machine.integer(Op::Xor, args[0], args[1]));
            Some(machine.xor_and(args[0], difference, sign))
        }
        _ => None,
    }
}

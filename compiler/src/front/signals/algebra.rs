//! The simplifications by which Faust finds that a signal is constant, or that it does not need an operand.

use super::{Node, Sig};
use crate::op::{Op, Value};

/// What a node comes down to.
#[derive(Clone, Copy)]
pub(super) enum Shortcut {
    Constant(Value),
    Operand(Sig),
}

/// Simplifies one node, given which signals are constant. The result may have another type than the node.
pub(super) fn shortcut(
    node: Node,
    constant: impl Fn(Sig) -> Option<Value>,
    fold: fn(Op, &[Value]) -> Value,
) -> Option<Shortcut> {
    let is = |signal, number: f64| constant(signal).is_some_and(|value| value.real() == number);
    let int = |int| Shortcut::Constant(Value::Int(int));
    Some(match node {
        Node::Const(value) => Shortcut::Constant(value),
        Node::Op(op, operands) if let [Some(a), Some(b), Some(c)] = operands.map(&constant) => {
            Shortcut::Constant(fold(op, &[a, b, c]))
        }
        Node::Op(op, [a, b, c]) => match op {
            Op::Select if let Some(condition) = constant(a) => {
                Shortcut::Operand(if condition.int() == 0 { b } else { c })
            }
            Op::Select if b == c => Shortcut::Operand(b),
            Op::Mul | Op::Div | Op::And if is(a, 0.0) => Shortcut::Operand(a),
            Op::Mul | Op::And if is(b, 0.0) => Shortcut::Operand(b),
            Op::Or if is(a, -1.0) || is(b, -1.0) => int(-1),
            Op::Pow if is(b, 0.0) => Shortcut::Constant(Value::Real(1.0)),
            Op::Sub | Op::Xor | Op::Lt | Op::Gt | Op::Ne if a == b => int(0),
            Op::Div | Op::Le | Op::Ge | Op::Eq if a == b => int(1),
            Op::Add if is(a, 0.0) => Shortcut::Operand(b),
            Op::Mul if is(a, 1.0) => Shortcut::Operand(b),
            Op::Add | Op::Sub if is(b, 0.0) => Shortcut::Operand(a),
            Op::Mul | Op::Div | Op::Pow if is(b, 1.0) => Shortcut::Operand(a),
            _ => return None,
        },
        Node::Delay { signal, amount } if is(signal, 0.0) || is(amount, 0.0) => Shortcut::Operand(signal),
        Node::Gate { condition, .. } if is(condition, 0.0) => int(0),
        Node::Gate { signal, condition } if constant(condition).is_some() => Shortcut::Operand(signal),
        _ => return None,
    })
}

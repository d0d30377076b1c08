//! Finds the poles of filters like `y = (1 - pole) * x + pole * y'`.
//!
//! Constants fold in double precision and are rounded at the end. Here that would round the two weights apart, and a
//! slow filter would settle at the wrong level. So such a pole is rounded first, as it is in Faust. One that is written
//! `1 - little` is not: looking ahead can keep all the digits of that little.

use rustc_hash::FxHashSet;

use crate::front::signals::{Node, Sig, Signals};
use crate::op::Op;

/// The signals among `order` that scale a past sample, and are also taken from 1.
pub(super) fn poles(signals: &Signals, order: &[Sig]) -> FxHashSet<Sig> {
    let node = |sig: Sig| signals.nodes[sig.0 as usize];
    let is_past = |sig: Sig| matches!(node(sig), Node::Feedback(_) | Node::Delay { .. });
    let taken_from_one = |sig: Sig| match node(sig) {
        Node::Op(Op::Sub, [a, b, _]) if matches!(node(a), Node::Const(one) if one.real() == 1.0) => Some(b),
        _ => None,
    };
    let (mut weights, mut complemented) = (FxHashSet::default(), FxHashSet::default());
    for &sig in order {
        match node(sig) {
            Node::Op(Op::Mul, [a, b, _]) => {
                weights.extend([(a, b), (b, a)].into_iter().filter_map(|(a, b)| is_past(b).then_some(a)));
            }
            _ => complemented.extend(taken_from_one(sig).filter(|&pole| taken_from_one(pole).is_none())),
        }
    }
    &weights & &complemented
}

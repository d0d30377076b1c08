//! Finds the meters that show one signal, however it was written. Faust lists such a meter once.

use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::Draft;
use super::{Node, Sig};
use crate::op::{Op, Value};

/// Rounds of comparing before recursions are left apart.
const MOST_ROUNDS: usize = 32;
/// Bounds the walk along a chain of delays.
const MOST_DELAYS: usize = 64;

/// Whether any bargraph is on several of the `needed` signals.
pub(super) fn has_repeats(draft: &Draft, needed: &[Sig]) -> bool {
    let mut seen = FxHashSet::default();
    needed.iter().any(|&signal| matches!(draft.node(signal), Node::Meter { meter, .. } if !seen.insert(meter)))
}

/// Each needed meter that is equal to an earlier one, with that one.
///
/// Recursions are equal unless shown otherwise, however they nest: the first round takes all that is fed back to be the
/// same, and each later one uses the classes of the round before, until nothing changes.
pub(super) fn repeats(draft: &Draft, needed: &[Sig], is_real: &[bool]) -> FxHashMap<Sig, Sig> {
    let (mut firsts, mut seen) = (vec![Sig(u32::MAX); draft.len()], FxHashMap::default());
    let mut round = |firsts: &mut [Sig]| {
        let mut has_changed = false;
        seen.clear();
        for &signal in needed {
            let first = *seen.entry((form(draft, signal, firsts, is_real), is_real[signal.at()])).or_insert(signal);
            has_changed |= std::mem::replace(&mut firsts[signal.at()], first) != first;
        }
        has_changed
    };
    if (0..MOST_ROUNDS).all(|_| round(&mut firsts)) {
        firsts = (0..draft.len() as u32).map(Sig).collect();
        round(&mut firsts);
    }
    let meters = needed.iter().filter(|&&signal| matches!(draft.node(signal), Node::Meter { .. }));
    meters.map(|&meter| (meter, firsts[meter.at()])).filter(|(meter, first)| meter != first).collect()
}

/// What equal signals have in common.
#[derive(PartialEq, Eq, Hash)]
enum Form {
    Delayed(Sig, i64),
    /// A real sum or product with a number, which may have been written as an integer.
    WithNumber(Op, Sig, Value),
    Other(Node),
}

fn form(draft: &Draft, signal: Sig, firsts: &[Sig], is_real: &[bool]) -> Form {
    let (mut source, mut age) = (signal, 0);
    for _ in 0..MOST_DELAYS {
        (source, age) = match draft.node(source) {
            Node::Feedback(index) => (draft.feedback[index as usize], age + 1),
            Node::Delay { signal, amount } if let Node::Const(Value::Int(more @ 1..)) = draft.node(amount) => {
                (signal, age + i64::from(more))
            }
            _ => break,
        };
    }
    let with_number = |op, other: Sig, number| match draft.node(number) {
        Node::Const(value) if is_real[signal.at()] && matches!(op, Op::Add | Op::Mul) => {
            Some(Form::WithNumber(op, other, Value::Real(value.real())))
        }
        _ => None,
    };
    match draft.node(signal).remapped(|operand| firsts[operand.at()]) {
        _ if age > 0 => Form::Delayed(firsts[source.at()], age),
        Node::Op(op, [a, b, _]) if let Some(form) = with_number(op, a, b).or(with_number(op, b, a)) => form,
        Node::Op(op @ (Op::Add | Op::Mul | Op::And | Op::Or | Op::Xor | Op::Eq | Op::Ne), [a, b, _]) => {
            Form::Other(Node::Op(op, [a.min(b), a.max(b), a.min(b)]))
        }
        node => Form::Other(node),
    }
}

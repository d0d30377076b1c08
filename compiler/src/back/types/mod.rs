//! Types: whether a signal is an integer or a real, and the interval that it stays in.

mod bounds;
mod usual;

pub(crate) use bounds::{bound, control_range, sure_intervals};
pub(crate) use usual::at_usual_rate;

use crate::back::graph::{Id, Term};
use crate::front::signals::{Node, Sig, Signals};
use crate::interval::Interval;
use crate::op::Op;

/// Whether each signal is an integer. A recursion is one unless a real enters it.
pub(crate) fn integers(signals: &Signals) -> Vec<bool> {
    let count = signals.nodes.len();
    // A signal is real if it is so by itself, or if any of the operands that decide its type is.
    let mut followers = vec![Vec::new(); count];
    let mut pending = Vec::new();
    for (at, node) in signals.nodes.iter().enumerate() {
        let mut follow = |deciders: &[Sig]| {
            deciders.iter().for_each(|decider| followers[decider.0 as usize].push(at));
            true
        };
        let may_be_int = match *node {
            Node::Const(value) => value.is_int(),
            Node::Input(_) | Node::Control(_) | Node::SoundSample { .. } | Node::Arguments { .. } => false,
            Node::Call { external, .. } => signals.externals[external as usize].gives_int,
            Node::SampleRate | Node::BlockSize | Node::Random | Node::SoundLength { .. } | Node::SoundRate { .. } => {
                true
            }
            Node::Waveform(index) => signals.waveforms[index as usize].iter().all(|value| value.is_int()),
            Node::Op(op, args) => {
                let gives_int = |ints: [bool; 3]| op.gives_int(op.works_on_ints(&ints));
                let decides = |&at: &usize| !gives_int([0, 1, 2].map(|other| other != at));
                gives_int([true; 3]) && (0..op.arity()).filter(decides).all(|at| follow(&[args[at]]))
            }
            Node::Feedback(index) => follow(&[signals.feedback[index as usize]]),
            Node::Prefix { first, rest } => follow(&[first, rest]),
            Node::ReadTable { fill, .. } | Node::WriteTable { fill, .. } => follow(&[fill]),
            Node::Delay { signal, .. } | Node::Meter { signal, .. } | Node::Attach { signal, .. } => follow(&[signal]),
            Node::Gate { signal, .. } | Node::AssertBounds { signal, .. } => follow(&[signal]),
        };
        if !may_be_int {
            pending.push(at);
        }
    }
    let mut is_int = vec![true; count];
    while let Some(at) = pending.pop() {
        is_int[at] = false;
        pending.append(&mut followers[at]);
    }
    is_int
}

/// The interval of a weighted sum.
fn interval_of_sum(terms: &[Term], of: impl Fn(Id) -> Interval) -> Interval {
    terms.iter().fold(Interval::ZERO, |total, term| {
        let product = Interval::apply(Op::Mul, false, [of(term.factor), of(term.signal), total]);
        Interval::apply(if term.negative { Op::Sub } else { Op::Add }, false, [total, product, total])
    })
}

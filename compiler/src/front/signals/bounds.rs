//! `lowest` and `highest`, and the highest sample rate that a program can tell. The first two are constants from the
//! start, so that they can be counts and sizes.

use rustc_hash::FxHashMap;

use super::prune::find_reals;
use super::{Node, Propagator, Sig, Signals};
use crate::error::Outcome;
use crate::front::diagram::Block;
use crate::front::syntax::Tree;
use crate::interval::Interval;
use crate::limits::{self, Budget, Excess};
use crate::op::Value;

const AUDIO: Interval = Interval { low: -1.0, high: 1.0 };

/// The most that these `rates` report to a program that is to run as `signals`. Infinite if it goes by none of them.
pub(crate) fn highest_rate<'a>(
    rates: impl Iterator<Item = Block<'a>>,
    signals: &Signals,
    budget: &mut Budget,
) -> Outcome<f64> {
    let (mut propagator, mut highest) = (Propagator::default(), f64::INFINITY);
    let reads_rate = signals.nodes.contains(&Node::SampleRate);
    for rate in rates {
        let signal = propagator.run(rate, budget)?[0];
        let bounds =
            propagator.bounds(signal, rate.tree, budget).map_err(|why| why.at(rate.tree.place(rate.origin)))?;
        // A fixed rate leaves no trace among the signals.
        if let Some(bounds) = bounds.filter(|bounds| reads_rate || bounds.low == bounds.high) {
            highest = highest.min(bounds.high);
        }
    }
    Ok(highest)
}

impl Propagator {
    /// The interval of a signal, for any sample rate. `None` if it depends on an argument that is not yet given.
    pub(super) fn bounds(&self, signal: Sig, tree: &Tree, budget: &mut Budget) -> Result<Option<Interval>, Excess> {
        let draft = &self.draft;
        let needed = draft.needed(&[signal]);
        budget.spend(draft.len() / 16 + needed.len() * limits::ENTRY)?;
        budget.spend(needed.iter().map(|&signal| waveform_length(draft.node(signal), tree)).sum::<usize>() / 16)?;
        let is_real = find_reals(draft, &needed, tree);
        let mut known = FxHashMap::<Sig, Interval>::default();
        for signal in needed {
            let of = |operand: Sig| known[&operand];
            let interval = match draft.node(signal) {
                _ if let Some(value) = draft.known(signal) => Interval::spanning([value.real()]),
                Node::Const(value) => Interval::spanning([value.real()]),
                Node::Input(limits::WIDTH..) => return Ok(None),
                Node::Input(_) | Node::SoundSample { .. } => AUDIO,
                Node::Control(widget) => {
                    Interval::spanning(self.placement.widget(widget).numbers.map(Value::real)[1..3].iter().copied())
                }
                Node::Op(op, operands) => {
                    let on_ints = op.works_on_ints(&operands.map(|operand| !is_real[operand.at()]));
                    Interval::apply(op, on_ints, operands.map(of))
                }
                Node::Delay { signal, .. } | Node::Gate { signal, .. } => of(signal).join(Interval::ZERO),
                Node::Prefix { first: a, rest: b } | Node::WriteTable { fill: a, value: b, .. } => of(a).join(of(b)),
                Node::AssertBounds { low, high, .. } => of(low).join(of(high)),
                Node::ReadTable { fill: signal, .. } | Node::Meter { signal, .. } | Node::Attach { signal, .. } => {
                    of(signal)
                }
                Node::Waveform(index) => {
                    Interval::spanning(tree.waveforms[index as usize].iter().map(|value| value.real()))
                }
                Node::Feedback(_) | Node::Call { .. } | Node::Arguments { .. } if is_real[signal.at()] => Interval::ANY,
                Node::Feedback(_) | Node::Call { .. } | Node::Arguments { .. } => Interval::ANY_INT,
                Node::SampleRate
                | Node::BlockSize
                | Node::Random
                | Node::SoundLength { .. }
                | Node::SoundRate { .. } => Interval { low: 0.0, ..Interval::ANY_INT },
            };
            known.insert(signal, interval);
        }
        Ok(Some(known[&signal]))
    }
}

fn waveform_length(node: Node, tree: &Tree) -> usize {
    if let Node::Waveform(index) = node { tree.waveforms[index as usize].len() } else { 0 }
}

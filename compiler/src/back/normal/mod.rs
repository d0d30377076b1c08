//! The normal form: a typed graph for one sample rate, in which equal mathematics is equal code.

mod copies;
mod gates;
mod holds;
mod inverses;
mod poles;
mod segments;
mod sums;
mod tables;
mod translate;

pub(crate) use copies::Copies;

use crate::back::graph::Graph;
use crate::back::types;
use crate::error::Fault;
use crate::front::description::Widget;
use crate::front::signals::{self, Sig, Signals};
use crate::options::Cancel;
use crate::plan::Request;

/// The normal form of a whole program, or of copies of it.
pub(crate) fn normal_form(
    signals: &Signals,
    controls: &[Widget],
    copies: Option<&Copies>,
    request: &Request,
    cancel: &Cancel,
) -> Result<Graph, Fault> {
    let controls = copies.map_or(controls, |copies| &copies.controls);
    let (rate, double) = (request.rate, request.target.double);
    let context = Context { signals, controls, rate, double, cancel, is_int: types::integers(signals) };
    let graph = context.normal_form(copies.map_or(&signals.outputs, |copies| &copies.outputs), true)?;
    let graph = if request.scalar || request.without.segments { graph } else { segments::tabulate(graph) };
    match copies {
        Some(copies) => copies.of(graph),
        None => Ok(graph),
    }
}

/// What the graphs of a program and of its tables are made from.
struct Context<'a> {
    signals: &'a Signals,
    controls: &'a [Widget],
    rate: Option<u32>,
    double: bool,
    cancel: &'a Cancel,
    is_int: Vec<bool>,
}

impl Context<'_> {
    fn normal_form(&self, roots: &[Sig], real_outputs: bool) -> Result<Graph, Fault> {
        let graph = translate::translate(self, roots, real_outputs)?.tidy();
        self.cancel.check(graph.place)?;
        let graph = types::bound(graph, self.controls)?.tidy();
        Ok(sums::gather(&graph, self.double).tidy())
    }
}

/// The signal whose previous sample `sig` is, if it closes a recursion.
fn fed_back(signals: &Signals, sig: Sig) -> Option<Sig> {
    let signals::Node::Feedback(index) = signals.nodes[sig.0 as usize] else { return None };
    Some(signals.feedback[index as usize])
}

/// The signals that `sig` needs while the program runs. What fills a table is not one.
pub(super) fn operands(signals: &Signals, sig: Sig) -> Vec<Sig> {
    use signals::Node::*;
    match signals.nodes[sig.0 as usize] {
        Const(_) | Input(_) | SampleRate | BlockSize | Random | Control(_) | Waveform(_) => Vec::new(),
        Op(op, args) => args[..op.arity()].to_vec(),
        Feedback(index) => vec![signals.feedback[index as usize]],
        ReadTable { index: a, .. } | SoundLength { part: a, .. } | SoundRate { part: a, .. } => vec![a],
        Meter { signal, .. } | Call { arguments: signal, .. } => vec![signal],
        Arguments { first, rest } => vec![first, rest],
        Delay { signal: a, amount: b } | Prefix { first: a, rest: b } | SoundSample { part: a, index: b, .. } => {
            vec![a, b]
        }
        Attach { signal: a, attached: b } | Gate { signal: a, condition: b } => vec![a, b],
        WriteTable { write_index: a, value: b, index: c, .. } | AssertBounds { low: a, high: b, signal: c } => {
            vec![a, b, c]
        }
    }
}

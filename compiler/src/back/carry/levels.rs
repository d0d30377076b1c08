//! Scales down the state of a direct-form filter whose tuning an edit has raised.
//!
//! Such a filter holds its input divided by `1 + a1 + a2`, and its zeros take that gain out again. So the state of a
//! lowpass filter at 200 Hz is a hundred times too large for one at 2 kHz, and would be heard as a bang.

use rustc_hash::FxHashMap;

use super::Version;
use super::pairs::Pairs;
use super::prints::{is_linear, is_long};
use crate::back::normal::operands;
use crate::front::signals::{Node, Sig};
use crate::op::Value;
use crate::order::Edges;

/// A state that is no more than so many times too large stays, as it does when a control moves.
const TOLERATED: f64 = 2.0;

pub(super) fn limit(pairs: &mut Pairs, old: Version, new: Version, rate: u32) {
    let [old, new] = [old, new].map(|version| gains(version, rate));
    for (sig, pair) in pairs {
        if let Some((old, new)) = old.get(&pair.old).zip(new.get(sig))
            && *old > TOLERATED * new
        {
            pair.factor = new / old;
        }
    }
}

/// The gain at 0 Hz of the poles of each such filter, by its feedback. Inputs and oscillators are taken to be 0, and
/// controls to have their defaults.
fn gains(version: Version, rate: u32) -> FxHashMap<u32, f64> {
    let signals = version.signals;
    let node = |sig: u32| signals.nodes[sig as usize];
    let edges = Edges::new(signals.nodes.len(), |at, out| {
        if !is_long(version, node(at as u32)) {
            out.extend(operands(signals, Sig(at as u32)).iter().map(|sig| sig.0));
        }
    });
    let parts = edges.components();
    let mut has_zeros = vec![false; parts.len()];
    for sig in 0..edges.len() as u32 {
        if let Node::Delay { signal, .. } = node(sig) {
            has_zeros[parts.of(signal.0)] |= parts.of(signal.0) != parts.of(sig);
        }
    }

    let (mut values, mut gains) = (vec![Value::Int(0); edges.len()], FxHashMap::default());
    for (part, has_zeros) in has_zeros.into_iter().enumerate() {
        let members = parts.members(part);
        let mut fed_back = members.iter().filter(|&&sig| matches!(node(sig), Node::Feedback(_)));
        let feedback = fed_back.next().copied();
        // Gives what is fed back next.
        let mut run = |past: f64| {
            members.iter().for_each(|&sig| values[sig as usize] = value(version, sig, &values, past, rate));
            feedback.map_or(0.0, |sig| values[edges.of(sig)[0] as usize].real())
        };
        let rest = run(0.0);
        if let Some(feedback) = feedback.filter(|_| parts.is_cyclic(part) && fed_back.next().is_none())
            && members.iter().all(|&sig| is_linear(version, node(sig)))
        {
            let gain = (1.0 - (run(1.0) - rest)).recip();
            let is_stable = gain.is_finite() && gain > 0.0;
            run(if is_stable { rest * gain } else { 0.0 });
            if is_stable && has_zeros && members.iter().any(|&sig| matches!(node(sig), Node::Delay { .. })) {
                gains.insert(feedback, gain);
            }
        }
    }
    gains
}

/// A signal's steady value, given those of its operands.
fn value(version: Version, sig: u32, values: &[Value], past: f64, rate: u32) -> Value {
    let of = |sig: Sig| values[sig.0 as usize];
    match version.signals.nodes[sig as usize] {
        Node::Const(value) => value,
        Node::SampleRate => Value::Int(rate as i32),
        Node::Control(index) => Value::Real(version.controls[index as usize].init),
        Node::Op(op, args) => op.fold(&args.map(of)[..op.arity()]),
        Node::Feedback(_) => Value::Real(past),
        Node::Delay { signal, .. }
        | Node::Meter { signal, .. }
        | Node::Attach { signal, .. }
        | Node::AssertBounds { signal, .. } => of(signal),
        _ => Value::Int(0),
    }
}

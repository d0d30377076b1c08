//! Tells which recurrences belong together.
//!
//! Recurrences that share a loop must run on one thread, and so must everything between them. Packing a reverb's
//! filters with those of the next effect would save a few instructions, and leave nothing for a second core.

use super::{Cut, Cycles};
use crate::back::graph::{Graph, Id, Node, ONE};
use crate::op::Op;

/// Only recurrences of one family share a loop. A *network* is a cycle through a long delay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Family {
    is_audio: bool,
    /// The most networks on a path that leads to it.
    networks_before: u32,
    /// The signals in its own network, or 0.
    network_size: u32,
}

/// The family of each signal.
pub(crate) fn families(graph: &Graph, cycles: &Cycles) -> Vec<Family> {
    let (is_audio, edges) = (audio(graph, cycles), graph.edges());
    let components = edges.components();
    let mut families = vec![Family::default(); graph.nodes.len()];
    for component in 0..components.len() {
        let members = components.members(component);
        let is_long = |&id: &Id| matches!(graph[id], Node::Tap { .. }) && cycles.cut_of(id).is_some();
        let is_network = components.is_cyclic(component) && members.iter().any(is_long);
        let needs = members.iter().flat_map(|&id| edges.of(id)).map(|&need| families[need as usize]);
        let networks_before = needs.map(|need| need.networks_before + need.network_size.min(1)).max().unwrap_or(0);
        let network_size = if is_network { members.len() as u32 } else { 0 };
        for &id in members {
            families[id as usize] = Family { is_audio: is_audio[id as usize], networks_before, network_size };
        }
    }
    families
}

/// Whether a node is audio, or is newer than `is_audio` and made from audio.
pub(super) fn depends(graph: &Graph, id: Id, is_audio: &[bool]) -> bool {
    let (mut pending, mut seen) = (vec![id], rustc_hash::FxHashSet::default());
    while let Some(id) = pending.pop() {
        match is_audio.get(id as usize) {
            Some(true) => return true,
            None if seen.insert(id) => graph[id].each_operand(|operand| pending.push(operand)),
            _ => {}
        }
    }
    false
}

/// Whether each signal comes from an input, a table, a delay line, noise or a phasor, and not from controls alone.
pub(super) fn audio(graph: &Graph, cycles: &Cycles) -> Vec<bool> {
    let components = &cycles.view(Cut::Hopeful).components;
    let mut is_audio = vec![false; graph.nodes.len()];
    for component in 0..components.len() {
        let members = components.members(component);
        let found = members.iter().any(|&id| match &graph[id] {
            _ if graph.is_uniform(id) => false,
            Node::Input(_) | Node::Read { .. } | Node::Fetch { .. } | Node::Tap { .. } => true,
            _ if components.is_cyclic(component) && wraps(graph, id) => true,
            Node::Op { op: Op::Mul, args, .. }
                if cycles.is_on_cycle(Cut::Span, id) && graph.constant(args[0]).is_some() =>
            {
                true
            }
            // A decision is a control again.
            Node::Op { op, .. } if op.compares() => false,
            node => node.operands().iter().any(|&operand| is_audio[operand as usize]),
        });
        members.iter().for_each(|&id| is_audio[id as usize] = found);
    }
    is_audio
}

/// Whether a node is how a phasor wraps: a floor, or a choice between a phase and that less 1.
pub(crate) fn wraps(graph: &Graph, id: Id) -> bool {
    let is_one_less = |less: Id, phase: Id| {
        let Node::Sum(terms) = &graph[less] else { return false };
        matches!(terms[..], [one, rest] if graph.number(one.signal) == Some(-1.0) && (one.factor, rest.factor, rest.signal) == (ONE, ONE, phase))
    };
    match graph[id] {
        Node::Op { op: Op::Select, args: [_, a, b], .. } => is_one_less(a, b) || is_one_less(b, a),
        ref node => matches!(node, Node::Op { op: Op::Floor, .. }),
    }
}

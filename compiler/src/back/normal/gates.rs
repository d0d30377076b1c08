//! Finds the signals that only `control` primitives use, and so keep their state while the condition is 0.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::front::signals::{Node, Sig, Signals};
use crate::order::Edges;

/// A signal that more gates than this use is always computed.
const MOST_GATES: usize = 64;
/// Bounds the walk along a chain of delays.
const MOST_DELAYS: usize = 64;

/// For each signal that is used only through gates, the innermost of them. It is computed while any is open.
/// `needed` is all that `roots` reach.
pub(super) fn gates(signals: &Signals, roots: &[Sig], needed: &[Sig]) -> FxHashMap<Sig, Vec<Sig>> {
    if !needed.iter().any(|sig| matches!(signals.nodes[sig.0 as usize], Node::Gate { .. })) {
        return FxHashMap::default();
    }
    let partners = partners(signals, needed);
    let mut found: FxHashMap<Sig, Option<Vec<Sig>>> = FxHashMap::default();
    let mut pending: Vec<(Sig, Option<Vec<Sig>>)> = roots.iter().map(|&root| (root, None)).collect();
    while let Some((sig, offered)) = pending.pop() {
        let merged = match (found.get(&sig), offered) {
            (None, offered) => offered,
            (Some(Some(known)), Some(mut offered)) => {
                offered.extend(known);
                offered.sort_unstable();
                offered.dedup();
                Some(offered).filter(|gates| gates.len() <= MOST_GATES)
            }
            _ => None,
        };
        if found.get(&sig) == Some(&merged) {
            continue;
        }
        match signals.nodes[sig.0 as usize] {
            Node::Gate { signal, condition } => {
                pending.extend([(signal, Some(vec![sig])), (condition, merged.clone())])
            }
            _ => pending.extend(super::operands(signals, sig).into_iter().map(|operand| (operand, merged.clone()))),
        }
        pending.extend(partners.get(&sig).map(|&partner| (partner, merged.clone())));
        found.insert(sig, merged);
    }
    found.into_iter().filter_map(|(sig, gates)| Some((sig, gates?))).collect()
}

/// The signal whose gates stop a delay of `sig`. A delay of a delay is one line, which runs while its input does.
pub(super) fn owner(signals: &Signals, mut sig: Sig) -> Sig {
    let node = |sig: Sig| signals.nodes[sig.0 as usize];
    for _ in 0..MOST_DELAYS {
        match node(sig) {
            Node::Delay { signal, amount } if matches!(node(amount), Node::Const(_)) => sig = signal,
            _ => break,
        }
    }
    super::fed_back(signals, sig).unwrap_or(sig)
}

/// Leads from each signal that is fed back to the next one on the same cycles, in a ring. As in Faust, recursions that
/// feed each other are computed together or not at all.
fn partners(signals: &Signals, needed: &[Sig]) -> FxHashMap<Sig, Sig> {
    let needs = |at, out: &mut Vec<u32>| out.extend(super::operands(signals, Sig(at as u32)).iter().map(|sig| sig.0));
    let components = Edges::new(signals.nodes.len(), needs).components_from(needed.iter().map(|sig| sig.0));
    let fed_back = needed.iter().filter_map(|&sig| super::fed_back(signals, sig));
    let mut fed_back = Vec::from_iter(fed_back.map(|sig| (components.of(sig.0), sig)));
    fed_back.sort_unstable();
    fed_back.dedup();
    let rings = fed_back.chunk_by(|a, b| a.0 == b.0);
    rings.flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)).map(|(a, b)| (a.1, b.1))).collect()
}

/// The signals among `order`, which is ascending, that need the current sample of a gate.
fn after_gates(signals: &Signals, order: &[Sig]) -> FxHashSet<Sig> {
    let mut found = FxHashSet::default();
    for &sig in order {
        let follows = match signals.nodes[sig.0 as usize] {
            Node::Gate { .. } => true,
            Node::Feedback(_) => false,
            _ => !found.is_empty() && super::operands(signals, sig).iter().any(|operand| found.contains(operand)),
        };
        found.extend(follows.then_some(sig));
    }
    found
}

/// For each signal among `order`, up to two *waiting* gates that decide whether it is computed, at any depth. A waiting
/// gate's condition needs the current sample of a gate. Two are enough to tell whether there is any but a given one.
pub(super) fn waiting_gates(
    signals: &Signals,
    order: &[Sig],
    gates: &FxHashMap<Sig, Vec<Sig>>,
) -> FxHashMap<Sig, Vec<Sig>> {
    let mut inside: FxHashMap<Sig, Vec<Sig>> = FxHashMap::default();
    for (&sig, gates) in gates {
        gates.iter().for_each(|&gate| inside.entry(gate).or_default().push(sig));
    }
    let after_gates = after_gates(signals, order);
    let waits = |gate: &&Sig| match signals.nodes[gate.0 as usize] {
        Node::Gate { condition, .. } => after_gates.contains(&condition),
        _ => false,
    };
    let mut found: FxHashMap<Sig, Vec<Sig>> = FxHashMap::default();
    for &gate in order.iter().filter(waits) {
        let mut pending = inside.get(&gate).cloned().unwrap_or_default();
        while let Some(sig) = pending.pop() {
            let known = found.entry(sig).or_default();
            if known.len() < 2 && !known.contains(&gate) {
                known.push(gate);
                pending.extend(inside.get(&sig).into_iter().flatten());
            }
        }
    }
    found
}

//! Finds the signals that only `control` primitives use, and so keep their state while the condition is 0.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::signals::{Node, Sig, Signals};

/// A signal that more gates than this use is always computed.
const MOST_GATES: usize = 64;

/// For each signal that is used only through gates, the innermost of them. It is computed while any is open.
pub(super) fn gates(signals: &Signals, roots: &[Sig]) -> FxHashMap<Sig, Vec<Sig>> {
    if !signals.nodes.iter().any(|node| matches!(node, Node::Gate { .. })) {
        return FxHashMap::default();
    }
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
        found.insert(sig, merged);
    }
    found.into_iter().filter_map(|(sig, gates)| Some((sig, gates?))).collect()
}

/// The signals among `order`, which is ascending, that need the current sample of a gate.
pub(super) fn after_gates(signals: &Signals, order: &[Sig]) -> FxHashSet<Sig> {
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

/// Whether the gates besides `own` that decide if `signal` is computed can do so without waiting for any gate.
/// If not, `own` could come to wait for itself.
pub(super) fn others_wait_for_none(
    signals: &Signals,
    gates: &FxHashMap<Sig, Vec<Sig>>,
    after_gates: &FxHashSet<Sig>,
    own: Sig,
    signal: Sig,
) -> bool {
    let (mut pending, mut seen) = (vec![signal], FxHashSet::default());
    while let Some(sig) = pending.pop() {
        pending.extend(gates.get(&sig).into_iter().flatten().filter(|&&gate| seen.insert(gate)));
    }
    let waits = |gate: Sig| matches!(signals.nodes[gate.0 as usize], Node::Gate { condition, .. } if after_gates.contains(&condition));
    seen.into_iter().all(|gate| gate == own || !waits(gate))
}

//! Finds the signals that only `control` primitives use, and so keep their state while the condition is 0.

use rustc_hash::FxHashMap;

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

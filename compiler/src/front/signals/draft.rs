//! A signal graph under construction.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::algebra::{Shortcut, shortcut};
use super::{Node, Sig};
use crate::front::diagram::fold_untyped;
use crate::front::syntax::ExprId;
use crate::op::Value;

/// Hash-consed nodes, reachable or not. Controls, meters and sounds are all numbered as the propagator's widgets.
#[derive(Default)]
pub(super) struct Draft {
    nodes: IndexMap<Node, Notes, FxBuildHasher>,
    pub(super) feedback: Vec<Sig>,
}

struct Notes {
    /// The user's expression that first made the node.
    origin: ExprId,
    known: Option<Value>,
}

impl Draft {
    pub(super) fn add(&mut self, node: Node, origin: ExprId) -> Sig {
        let index = self.nodes.get_index_of(&node).unwrap_or_else(|| {
            let known = match shortcut(node, |operand| self.known(operand), fold_untyped) {
                Some(Shortcut::Constant(value)) => Some(value),
                Some(Shortcut::Operand(operand)) => self.known(operand),
                None => None,
            };
            self.nodes.insert_full(node, Notes { origin, known }).0
        });
        Sig(index as u32)
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn node(&self, signal: Sig) -> Node {
        *self.nodes.get_index(signal.at()).expect("signals are made only by `add`").0
    }

    pub(super) fn origin(&self, signal: Sig) -> ExprId {
        self.nodes[signal.at()].origin
    }

    /// The number that evaluation takes a signal to be, if any.
    pub(super) fn known(&self, signal: Sig) -> Option<Value> {
        self.nodes[signal.at()].known
    }

    /// The signals that `outputs` need, operands first.
    pub(super) fn needed(&self, outputs: &[Sig]) -> Vec<Sig> {
        let mut marks = vec![false; self.len()];
        let mut pending = outputs.to_vec();
        while let Some(signal) = pending.pop() {
            if !std::mem::replace(&mut marks[signal.at()], true) {
                self.node(signal).push_sources(&self.feedback, &mut pending);
            }
        }
        (0..self.len() as u32).map(Sig).filter(|signal| marks[signal.at()]).collect()
    }
}

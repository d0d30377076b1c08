//! Makes a graph tidy after a pass has edited it: no aliases, nothing unused, nothing twice, and operands first.

use rustc_hash::FxHashMap;

use super::{Age, Facts, Graph, Id, Node, ONE, ZERO};
use crate::op::{Op, Value};
use crate::order::Edges;

/// Rounds of optimistic numbering before equal recursions are left apart. Only a long ring of like stages needs more.
const MOST_ROUNDS: usize = 32;
/// Bounds the walk along a chain of delays.
const MOST_MERGES: usize = 64;

impl Graph {
    pub fn tidy(mut self) -> Graph {
        self.resolve_aliases();
        self.silence_empty_loops();
        self.merge_delays();
        self.mark_merged_delays();
        let order = self.sorted();
        let leaders = self.leaders(&order);
        self.keep(&order, &leaders)
    }

    fn resolve_aliases(&mut self) {
        if !self.nodes.iter().any(|node| matches!(node, Node::Alias(_))) {
            return;
        }
        // Each walk shortens the chain that it follows, so that a long one is not followed from every link.
        let mut targets: Vec<Id> =
            self.ids().map(|id| if let Node::Alias(other) = self[id] { other } else { id }).collect();
        let mut chain = Vec::new();
        for mut id in self.ids() {
            while matches!(self[id], Node::Alias(_)) {
                chain.push(id);
                assert!(chain.len() <= targets.len(), "a signal is only another name for itself");
                id = targets[id as usize];
            }
            chain.drain(..).for_each(|link| targets[link as usize] = id);
        }
        self.nodes.iter_mut().for_each(|node| *node = node.map(|id| targets[id as usize]));
        self.rename_roots(&targets);
    }

    fn rename_roots(&mut self, names: &[Id]) {
        let meters = self.meters.iter_mut().map(|(_, id)| id);
        let filters = self.restarting.iter_mut();
        let restarting = filters.flat_map(|filter| filter.watched.iter_mut().chain(filter.stages.iter_mut().flatten()));
        self.outputs.iter_mut().chain(meters).chain(restarting).for_each(|id| *id = names[*id as usize]);
        self.trail.rename(|id| names[id as usize]);
    }

    /// Delays that feed only each other hold nothing.
    fn silence_empty_loops(&mut self) {
        let source = |id: usize| if let Node::Delay { signal, .. } = self.nodes[id] { Some(signal) } else { None };
        if !(0..self.nodes.len()).any(|id| source(id).is_some_and(|signal| source(signal as usize).is_some())) {
            return;
        }
        let components = Edges::new(self.nodes.len(), |id, out| out.extend(source(id))).components();
        for &id in components.cycles().flat_map(|cycle| components.members(cycle)) {
            self.nodes[id as usize] = Node::Const(if self.is_int(id) { Value::Int(0) } else { Value::Real(0.0) });
        }
    }

    /// `(x @ n) @ d` is `x @ (n + d)` for a constant `n`.
    fn merge_delays(&mut self) {
        for id in self.ids() {
            for _ in 0..MOST_MERGES {
                let Node::Delay { signal, age } = self[id] else { break };
                let Node::Delay { signal: source, age: Age { fixed, varying: None } } = self[signal] else { break };
                let age = Age { fixed: age.fixed.saturating_add(fixed), ..age };
                self.nodes[id as usize] = Node::Delay { signal: source, age };
            }
        }
    }

    /// The nodes in use: component by component, and within one, each after those whose current sample it needs.
    fn sorted(&self) -> Vec<Id> {
        let watched = self.restarting.iter().flat_map(|recurrence| recurrence.watched.iter().copied());
        let components = self.edges().components_from([ZERO, ONE].into_iter().chain(self.roots()).chain(watched));
        let current = Edges::new(self.nodes.len(), |id, out| self.nodes[id].each_current_operand(|id| out.push(id)));
        current.components_from(components.nodes().iter().copied()).nodes().to_vec()
    }

    /// For each node, the first one that is equal to it.
    ///
    /// Recursions are equal unless shown otherwise: the first round takes all operands that close a cycle to be the
    /// same, and each later one uses the classes of the round before, until nothing changes. Classes also join:
    /// the first round tells a delay that closes a cycle from the same delay after it.
    fn leaders(&self, order: &[Id]) -> Vec<Id> {
        let mut leaders = vec![Id::MAX; self.nodes.len()];
        let mut seen = FxHashMap::with_capacity_and_hasher(order.len(), Default::default());
        let mut round = |leaders: &mut Vec<Id>| {
            let mut changed = false;
            seen.clear();
            for &id in order {
                let key = (commuted(self[id].map(|operand| leaders[operand as usize])), self.is_int(id));
                let leader = *seen.entry(key).or_insert(id);
                changed |= std::mem::replace(&mut leaders[id as usize], leader) != leader;
            }
            changed
        };
        if (0..MOST_ROUNDS).all(|_| round(&mut leaders)) {
            leaders = self.ids().collect();
            round(&mut leaders);
        }
        leaders
    }

    fn keep(mut self, order: &[Id], leaders: &[Id]) -> Graph {
        let kept: Vec<Id> = order.iter().copied().filter(|&id| leaders[id as usize] == id).collect();
        let mut names = vec![ZERO; self.nodes.len()];
        kept.iter().zip(0..).for_each(|(&id, name)| names[id as usize] = name);
        order.iter().for_each(|&id| names[id as usize] = names[leaders[id as usize] as usize]);
        self.rename_roots(&names);
        let (nodes, facts) = (std::mem::take(&mut self.nodes), std::mem::take(&mut self.facts));
        for id in kept {
            let node = nodes[id as usize].map(|operand| names[operand as usize]);
            self.facts.push(Facts { rate: self.rate_of(&node), ..facts[id as usize] });
            self.nodes.push(node);
        }
        self
    }
}

/// One spelling for the orders of operands that give the same bits.
fn commuted(mut node: Node) -> Node {
    match &mut node {
        Node::Op { op: Op::Add | Op::Mul | Op::And | Op::Or | Op::Xor | Op::Eq | Op::Ne, args: [a, b, c], .. } => {
            (*a, *b) = ((*a).min(*b), (*a).max(*b));
            *c = *a;
        }
        Node::Sum(terms) => {
            for term in terms {
                (term.factor, term.signal) = (term.factor.min(term.signal), term.factor.max(term.signal));
            }
        }
        _ => {}
    }
    node
}

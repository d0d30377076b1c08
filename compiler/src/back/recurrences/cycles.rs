//! The graph's cycles, by how short their delays are.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::back::graph::{Age, Graph, Id, Node};
use crate::order::{Components, Edges};

/// Each short line takes a search through its network.
const MOST_SHORT_LINES: usize = 64;

/// Which delays are long enough to be read before they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cut {
    /// Those as long as a span.
    Span,
    /// Those as long as a vector.
    Vector,
    /// Also those that vary, and can be seen to be as long as a vector before each span.
    Hopeful,
}

/// The graph without the edges of one [`Cut`].
pub(crate) struct View {
    pub edges: Edges,
    pub components: Components,
    /// For each component, the most cycles on a path that leads to it, itself included.
    pub ranks: Vec<usize>,
}

/// The cycles that each [`Cut`] leaves. Each one's lie within those of the one before.
pub(crate) struct Cycles {
    /// For each node, the first cut that takes its edge to its source away.
    cuts: Vec<Option<Cut>>,
    /// The signals that are read a whole vector later from a register.
    looking_ahead: FxHashSet<Id>,
    views: Vec<View>,
}

impl Cycles {
    pub fn new(graph: &Graph, lanes: u32, span: u32) -> Cycles {
        let cut = |node: &Node| match node {
            Node::Tap { age, .. } if age.least() >= span => Some(Cut::Span),
            Node::Tap { age, .. } | Node::Delay { age, .. } if age.least() >= lanes => Some(Cut::Vector),
            _ => None,
        };
        let source =
            |node: &Node| if let Node::Delay { signal, .. } = *node { cut(node).and(Some(signal)) } else { None };
        let looking_ahead = graph.nodes.iter().filter_map(source).collect();
        let mut cycles = Cycles { cuts: graph.nodes.iter().map(cut).collect(), looking_ahead, views: Vec::new() };
        cycles.add_view(graph, Cut::Span);
        cycles.add_view(graph, Cut::Vector);
        for id in graph.ids() {
            if let Node::Tap { line, age } = graph[id]
                && let Some(varying) = age.varying
                && age.most() >= 2 * lanes
                && cycles.together(Cut::Vector, id, line)
                && !cycles.together(Cut::Span, id, varying.node)
            {
                cycles.cuts[id as usize].get_or_insert(Cut::Hopeful);
            }
        }
        cycles.add_view(graph, Cut::Hopeful);
        if cycles.keep_short_taps(graph, lanes) {
            cycles.views.pop();
            cycles.add_view(graph, Cut::Hopeful);
        }
        cycles
    }

    /// Gives up hoping for each line that is usually below `short`, if others break all its cycles. One chorus-like
    /// delay would otherwise keep a whole reverb from running in chunks. Tells whether it found any.
    fn keep_short_taps(&mut self, graph: &Graph, short: u32) -> bool {
        let mut lines = BTreeMap::<Id, (u32, Vec<Id>)>::new();
        for id in graph.ids().filter(|&id| self.cut_of(id) == Some(Cut::Hopeful)) {
            let Node::Tap { line, age: Age { fixed, varying: Some(varying) } } = graph[id] else { continue };
            let (usual, taps) = lines.entry(line).or_insert((u32::MAX, Vec::new()));
            *usual = fixed.saturating_add(varying.usual).min(*usual);
            taps.push(id);
        }
        let mut lines = Vec::from_iter(lines.into_iter().filter(|(_, (usual, _))| *usual < short));
        lines.sort_by_key(|(_, (usual, _))| *usual);
        let mut found = false;
        for (line, (_, taps)) in lines.into_iter().take(MOST_SHORT_LINES) {
            if !self.needs_any(graph, line, &taps) {
                taps.into_iter().for_each(|tap| self.cuts[tap as usize] = None);
                found = true;
            }
        }
        found
    }

    /// Whether a line needs one of its own `taps`, which are ascending, by a path that no cut breaks.
    fn needs_any(&self, graph: &Graph, line: Id, taps: &[Id]) -> bool {
        let (mut pending, mut seen) = (vec![line], FxHashSet::default());
        while let Some(id) = pending.pop() {
            if !self.together(Cut::Vector, id, line) || !seen.insert(id) {
                continue;
            } else if taps.binary_search(&id).is_ok() {
                return true;
            }
            if let (Node::Tap { line, .. }, None) = (&graph[id], self.cut_of(id)) {
                pending.push(*line);
            }
            pending.extend(self.view(Cut::Hopeful).edges.of(id));
        }
        false
    }

    fn add_view(&mut self, graph: &Graph, cut: Cut) {
        // A table's write and its reads take turns, frame by frame, as if they fed each other.
        let mut readers: FxHashMap<Id, Vec<Id>> = FxHashMap::default();
        for id in graph.ids() {
            if let Node::Fetch { write, .. } = graph[id] {
                readers.entry(write).or_default().push(id);
            }
        }
        // A restart mends the pasts of all a filter's inputs at once, so a network that has one of them has them all.
        let mut filters = FxHashMap::default();
        for filter in graph.restarting.iter().filter(|filter| cut == Cut::Span && filter.stages.len() > 1) {
            filters.extend(filter.stages.iter().map(|stages| (stages[0], filter)));
        }
        let edges = Edges::new(graph.nodes.len(), |at, out| match &graph.nodes[at] {
            Node::Tap { age, .. } | Node::Delay { age, .. } if self.is_cut(at as Id, cut) => {
                out.extend(age.varying.map(|varying| varying.node));
            }
            node => {
                node.each_operand(|operand| out.push(operand));
                if matches!(node, Node::Write { .. }) {
                    out.extend(&readers[&(at as Id)]);
                } else if graph.always_calls(at as Id) {
                    // It may keep a state, and no spare lane's garbage must reach it.
                    out.push(at as Id);
                } else if let Node::Delay { signal, .. } = node
                    && let Some(filter) = filters.get(signal)
                {
                    out.extend(filter.stages.iter().map(|stages| stages[0]));
                }
            }
        });
        let components = edges.components();
        let mut ranks = vec![0; components.len()];
        for component in 0..components.len() {
            let needs = components.members(component).iter().flat_map(|&id| edges.of(id));
            let before = needs.map(|&id| ranks[components.of(id)]).max().unwrap_or(0);
            ranks[component] = before + usize::from(components.is_cyclic(component));
        }
        self.views.push(View { edges, components, ranks });
    }

    pub fn rank(&self, cut: Cut, id: Id) -> usize {
        let view = self.view(cut);
        view.ranks[view.components.of(id)]
    }

    pub fn view(&self, cut: Cut) -> &View {
        &self.views[cut as usize]
    }

    /// The first cut that frees a delay from its source.
    pub fn cut_of(&self, id: Id) -> Option<Cut> {
        self.cuts.get(id as usize).copied().flatten()
    }

    pub fn is_cut(&self, id: Id, cut: Cut) -> bool {
        self.cut_of(id).is_some_and(|first| first <= cut)
    }

    pub fn together(&self, cut: Cut, a: Id, b: Id) -> bool {
        let components = &self.view(cut).components;
        components.of(a) == components.of(b)
    }

    pub fn is_on_cycle(&self, cut: Cut, id: Id) -> bool {
        let components = &self.view(cut).components;
        components.is_cyclic(components.of(id))
    }

    /// Whether a signal feeds back from a whole vector ago. No cut but a span's shows that cycle, yet it must stay in one
    /// kernel on the time axis.
    pub fn looks_ahead(&self, id: Id) -> bool {
        self.looking_ahead.contains(&id)
    }

    /// The members of each cycle that a cut leaves.
    pub fn each(&self, cut: Cut) -> impl Iterator<Item = &[Id]> {
        let components = &self.view(cut).components;
        components.cycles().map(|component| components.members(component))
    }
}

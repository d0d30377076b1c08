//! The graph's cycles, by how short their delays are.

use rustc_hash::FxHashMap;

use crate::normal::{Graph, Id, Node};
use crate::order::{Components, Edges};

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
    views: Vec<View>,
}

impl Cycles {
    pub fn new(graph: &Graph, lanes: u32, span: u32) -> Cycles {
        let cut = |node: &Node| match node {
            Node::Tap { age, .. } if age.least() >= span => Some(Cut::Span),
            Node::Tap { age, .. } | Node::Delay { age, .. } if age.least() >= lanes => Some(Cut::Vector),
            _ => None,
        };
        let mut cycles = Cycles { cuts: graph.nodes.iter().map(cut).collect(), views: Vec::new() };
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
        cycles
    }

    fn add_view(&mut self, graph: &Graph, cut: Cut) {
        // A table's write and its reads take turns, frame by frame, as if they fed each other.
        let mut readers: FxHashMap<Id, Vec<Id>> = FxHashMap::default();
        for id in graph.ids() {
            if let Node::Fetch { write, .. } = graph[id] {
                readers.entry(write).or_default().push(id);
            }
        }
        let edges = Edges::new(graph.nodes.len(), |at, out| match &graph.nodes[at] {
            Node::Tap { age, .. } | Node::Delay { age, .. } if self.is_cut(at as Id, cut) => {
                out.extend(age.varying.map(|varying| varying.node));
            }
            node => {
                node.each_operand(|operand| out.push(operand));
                if matches!(node, Node::Write { .. }) {
                    out.extend(&readers[&(at as Id)]);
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

    /// The members of each cycle that a cut leaves.
    pub fn each(&self, cut: Cut) -> impl Iterator<Item = &[Id]> {
        let components = &self.view(cut).components;
        components.cycles().map(|component| components.members(component))
    }
}

//! Prepares the normal form for loops: gives long delays their rings, and makes each recurrence as short as it can be.

mod ahead;
mod cycles;
mod family;
mod flatten;
mod linear;
mod neighbours;
mod path;
mod peaks;
mod quick;
mod shorten;
mod state_space;

pub(crate) use cycles::{Cut, Cycles};
pub(crate) use family::{Family, families, wraps};
pub(crate) use path::Arrivals;

use crate::back::graph::{Age, Graph, Id, Node};
use crate::front::description::Widget;
use crate::plan::{Request, SHORT_DELAY};
use shorten::shorten;

/// The graph that loops are made from, and its cycles. If it holds copies of a program, they come to share no state.
pub(crate) fn prepare(mut graph: Graph, controls: &[Widget], request: &Request, has_copies: bool) -> (Graph, Cycles) {
    graph.core = request.target.core;
    let lanes = request.target.lanes as u32;
    let analyse = |graph: &Graph| Cycles::new(graph, lanes, request.longest_span() as u32);
    let longest = if request.scalar { SHORT_DELAY } else { lanes - 1 };
    let mut graph = with_lines(graph, |_, age| age.varying.is_some() || age.fixed > longest);
    let Request { target, without, .. } = *request;
    if !(target.interpreted || request.scalar || without.shared_taps) {
        graph = neighbours::share_lengths(graph);
    }
    let mut cycles = analyse(&graph);
    if request.scalar || cycles.each(Cut::Vector).next().is_none() {
        return (graph, cycles);
    }
    let lengthy = |id: Id, age: Age| age.fixed > SHORT_DELAY && cycles.is_on_cycle(Cut::Vector, id);
    if graph.ids().any(|id| matches!(graph[id], Node::Delay { age, .. } if lengthy(id, age))) {
        graph = with_lines(graph, lengthy);
        cycles = analyse(&graph);
    }
    graph.mark_negatives();
    shorten(&mut graph, &cycles, controls, request, has_copies);
    graph = graph.tidy();
    cycles = analyse(&graph);
    // An interpreter never waits.
    if !target.interpreted && !without.quick_maths && quick::hurry(&mut graph, &cycles, controls) {
        graph = graph.tidy();
        cycles = analyse(&graph);
    }
    // A bank of voices does all its work in its loops, which leaves them no waits to fill.
    if !(target.interpreted || has_copies || without.flattening)
        && flatten::flatten_all(&mut graph, &cycles, target.lanes)
    {
        graph = graph.tidy();
        cycles = analyse(&graph);
    }
    ahead::share_pasts(&mut graph);
    for cut in [Cut::Vector, Cut::Hopeful] {
        for members in cycles.each(cut) {
            path::hoist(&mut graph, members, |id| cycles.together(cut, id, members[0]));
        }
    }
    graph = graph.tidy();
    cycles = analyse(&graph);
    for members in cycles.each(Cut::Vector).chain(cycles.each(Cut::Hopeful)) {
        path::order_terms(&mut graph, members);
    }
    (graph, cycles)
}

/// Turns the chosen delays into taps on rings.
fn with_lines(mut graph: Graph, needs_ring: impl Fn(Id, Age) -> bool) -> Graph {
    let count = graph.nodes.len();
    for id in graph.ids() {
        if let Node::Delay { signal, age } = graph[id]
            && needs_ring(id, age)
        {
            graph.place = graph.facts[id as usize].place;
            let line = graph.add(Node::Line(signal));
            graph.nodes[id as usize] = Node::Tap { line, age };
        }
    }
    if graph.nodes.len() > count { graph.tidy() } else { graph }
}

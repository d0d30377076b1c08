//! Prepares the normal form for loops: gives long delays their rings, and makes each recurrence as short as it can be.

mod ahead;
mod cycles;
mod family;
mod linear;
mod path;

pub(crate) use cycles::{Cut, Cycles};
pub(crate) use family::{Family, families};
pub(crate) use path::Arrivals;

use crate::back::cost::ARITHMETIC;
use crate::back::graph::{Age, Graph, Id, Node};
use crate::front::description::Widget;
use crate::plan::{Request, SHORT_DELAY, Target};
use family::{audio, depends};
use linear::{Linear, Weight};

/// The graph that loops are made from, and its cycles. If it holds copies of a program, they come to share no state.
pub(crate) fn prepare(graph: Graph, controls: &[Widget], request: &Request, has_copies: bool) -> (Graph, Cycles) {
    let lanes = request.target.lanes as u32;
    let analyse = |graph: &Graph| Cycles::new(graph, lanes, request.longest_span() as u32);
    let longest = if request.scalar { SHORT_DELAY } else { lanes - 1 };
    let mut graph = with_lines(graph, |_, age| age.varying.is_some() || age.fixed > longest);
    let mut cycles = analyse(&graph);
    if request.scalar || cycles.each(Cut::Vector).next().is_none() {
        return (graph, cycles);
    }
    let lengthy = |id: Id, age: Age| age.fixed > SHORT_DELAY && cycles.is_on_cycle(Cut::Vector, id);
    if graph.ids().any(|id| matches!(graph[id], Node::Delay { age, .. } if lengthy(id, age))) {
        graph = with_lines(graph, lengthy);
        cycles = analyse(&graph);
    }
    shorten(&mut graph, &cycles, controls, request, has_copies);
    graph = graph.tidy();
    cycles = analyse(&graph);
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

fn shorten(graph: &mut Graph, cycles: &Cycles, controls: &[Widget], request: &Request, has_copies: bool) {
    let Request { target, without, .. } = *request;
    let may_look_ahead = !target.interpreted && !without.look_ahead;
    let is_audio = audio(graph, cycles);
    // Where a loop may fall back to single frames, looking ahead would only add work.
    let regions = &cycles.view(Cut::Span).components;
    let mut may_fall_back = vec![false; regions.len()];
    graph
        .ids()
        .filter(|&id| cycles.cut_of(id) == Some(Cut::Hopeful))
        .for_each(|id| may_fall_back[regions.of(id)] = true);

    let analyse = |members: &[Id]| {
        graph.place = graph.facts[members[0] as usize].place;
        Linear::of(graph, members)
    };
    let linears: Vec<Option<Linear>> = cycles.each(Cut::Hopeful).map(analyse).collect();
    // Smoothers are cheaper in the lanes of one loop, once there are enough of them to fill it.
    let few_smoothers =
        linears.iter().flatten().filter(|linear| linear.smoother(graph).is_some()).count() <= target.lanes * 3 / 8;
    let weights = linears.iter().flatten().filter_map(|linear| Some(linear.first_order(graph)?.0.total));
    let is_filter = |linear: &Linear| {
        linear.first_order(graph).is_some_and(|(_, input)| !graph.is_int(input) && depends(graph, input, &is_audio))
    };
    let crowded = crowded(cycles, linears.iter().map(|linear| linear.as_ref().is_some_and(is_filter)), target);
    let slow = ahead::slow(graph, controls, weights.filter(|_| may_look_ahead), target);

    for (members, linear) in cycles.each(Cut::Hopeful).zip(linears) {
        let first = members[0];
        graph.place = graph.facts[first as usize].place;
        let Some(linear) = linear else {
            if !target.interpreted {
                path::decide_sooner(graph, members);
                path::speculate(graph, members, target.double);
            }
            continue;
        };
        // The rewrites round differently. A filter forgets that, but an oscillator would drift, and a filtered control
        // could overshoot its range. Integers are exact.
        let mut inputs = linear.states.iter().filter_map(|(_, weights)| *weights.last()?);
        let is_filter = inputs.any(|input| depends(graph, input.total, &is_audio));
        let in_lanes = crowded[cycles.view(Cut::Hopeful).components.of(first)];
        let looks_ahead = may_look_ahead && !may_fall_back[regions.of(first)] && !in_lanes;
        // Looking ahead stores the past of these signals, which other copies may have too.
        let stored = |graph: &mut Graph, id: Id| {
            let tag = has_copies.then(|| graph.int(first as i32));
            tag.map_or(id, |tag| graph.tagged(id, tag))
        };
        if let Some((pole, input)) = linear.smoother(graph).filter(|_| may_look_ahead && few_smoothers) {
            let input = stored(graph, input);
            ahead::smooth(graph, linear.states[0].0, pole, input, target);
            continue;
        }
        match linear.first_order(graph) {
            Some((weight, input))
                if looks_ahead
                    && (graph.is_int(first)
                        || is_filter && graph.number(weight.total).is_none_or(|w| w.abs() < 1.0)) =>
            {
                let is_slow = slow.contains(&weight.total);
                let mut own = |id: Id| if graph.constant(id).is_some() { id } else { stored(graph, id) };
                let weight = Weight { total: own(weight.total), rest: weight.rest.map(own), ..weight };
                let input = stored(graph, input);
                ahead::filter(graph, linear.states[0].0, weight, is_slow, input, target.lanes as u32);
            }
            _ => {
                let steps = (2 * linear.states.len() - 1).max(1 + usize::from(linear.has_halves(target.double)));
                let shortened = ARITHMETIC.latency * steps as f64;
                if is_filter && !graph.is_int(first) && Arrivals::new(graph, members).latency() > shortened {
                    linear.apply(graph, target.double);
                }
            }
        }
    }
}

/// For each component, whether lanes beat looking ahead. `is_filter` tells the first-order filters among the cycles.
///
/// They do if its rank of recurrences and a neighbouring rank are both wide enough to fill lanes, since signals then
/// stay there. With vectors of 32 bytes, where reaching into the vector before takes two shuffles, a rank that is full
/// of such filters is enough.
fn crowded(cycles: &Cycles, is_filter: impl Iterator<Item = bool>, target: Target) -> Vec<bool> {
    const FULL: usize = 8;
    let view = cycles.view(Cut::Hopeful);
    let (mut counts, mut filters) = (vec![0; view.components.len() + 2], vec![0; view.components.len() + 2]);
    let mut in_rank = vec![None; view.components.len()];
    for (component, is_filter) in view.components.cycles().zip(is_filter) {
        counts[view.ranks[component]] += 1;
        filters[view.ranks[component]] += usize::from(is_filter);
        in_rank[component] = is_filter.then_some(view.ranks[component]);
    }
    let is_wide = |rank: usize| counts[rank] >= target.lanes / 2;
    let is_full = |rank: usize| filters[rank] >= FULL && target.lanes * target.cell_bytes() == 32;
    let is_crowded = |(&rank, own): (&usize, Option<usize>)| {
        own.is_some_and(is_full) || rank > 0 && is_wide(rank) && (is_wide(rank - 1) || is_wide(rank + 1))
    };
    view.ranks.iter().zip(in_rank).map(is_crowded).collect()
}

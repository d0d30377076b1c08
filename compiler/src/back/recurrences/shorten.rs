//! Chooses the rewrite that makes each recurrence shortest.

use rustc_hash::FxHashMap;

use super::ahead::{self, System, plus_identity};
use super::family::{audio, depends};
use super::linear::{Linear, MOST_DELAYS_IN_A_FRAME, Weight};
use super::peaks::Peak;
use super::state_space::StateSpace;
use super::{Arrivals, Cut, Cycles, path};
use crate::back::cost::ARITHMETIC;
use crate::back::graph::{Graph, Id};
use crate::front::description::Widget;
use crate::plan::{Request, Target};

pub(super) fn shorten(graph: &mut Graph, cycles: &Cycles, controls: &[Widget], request: &Request, has_copies: bool) {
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
    let weights = linears.iter().flatten().filter_map(|linear| Some(linear.first_order(graph)?.0.total));
    let is_filter = |linear: &Linear| {
        linear.first_order(graph).is_some_and(|(_, input)| !graph.is_int(input) && depends(graph, input, &is_audio))
    };
    let crowded = crowded(cycles, linears.iter().map(|linear| linear.as_ref().is_some_and(is_filter)), target);
    let slow = ahead::slow(graph, controls, weights.filter(|_| may_look_ahead), target);

    // The rewrites round differently. A filter forgets that, but an oscillator would drift, and a filtered control
    // could overshoot its range. Integers are exact.
    let filters_audio = |graph: &Graph, linear: &Linear| {
        let mut inputs = linear.states.iter().filter_map(|(_, weights)| *weights.last()?);
        inputs.any(|input| depends(graph, input.total, &is_audio))
    };
    let peaks = cycles.each(Cut::Hopeful).filter_map(|members| Peak::of(graph, members)).count();
    let (mut spaces, mut alike) = (Vec::new(), FxHashMap::<_, f64>::default());
    for (members, linear) in cycles.each(Cut::Hopeful).zip(&linears) {
        graph.place = graph.facts[members[0] as usize].place;
        let is_allowed = may_look_ahead && !without.state_space && !may_fall_back[regions.of(members[0])];
        let space = linear.as_ref().filter(|_| is_allowed).and_then(|it| StateSpace::of(graph, it, filters_audio(graph, it)));
        if let Some(space) = &space {
            *alike.entry(space.kind()).or_default() += 1.0;
        }
        spaces.push(space);
    }

    for ((members, linear), space) in cycles.each(Cut::Hopeful).zip(linears).zip(spaces) {
        let first = members[0];
        graph.place = graph.facts[first as usize].place;
        let in_lanes = crowded[cycles.view(Cut::Hopeful).components.of(first)];
        let looks_ahead = may_look_ahead && !may_fall_back[regions.of(first)] && !in_lanes;
        let Some(linear) = linear else {
            let is_among_few = peaks <= target.lanes / 2 && looks_ahead;
            if let Some(peak) = Peak::of(graph, members).filter(|it| is_among_few && depends(graph, it.input, &is_audio)) {
                peak.look_ahead(graph, target.lanes as u32);
            } else if !target.interpreted {
                path::decide_sooner(graph, members);
                path::speculate(graph, members, target.double);
                path::negate_later(graph, members);
            }
            continue;
        };
        let is_filter = filters_audio(graph, &linear);
        if let Some((pole, input)) = linear.follower(graph).filter(|_| may_look_ahead) {
            ahead::follow(graph, linear.states[0].0, pole, input, target);
            continue;
        }
        if let Some((weight, input)) = linear.first_order(graph)
            && looks_ahead
            && (graph.is_int(first) || is_filter && graph.number(weight.total).is_none_or(|weight| weight.abs() < 1.0))
        {
            let changes = slow.contains(&weight.total).then(|| vec![vec![Weight::added(graph, -1.0, &[Some(weight)])]]);
            let weights = changes.as_ref().map_or(vec![vec![weight.total]], |changes| plus_identity(graph, changes));
            let system = System { states: vec![linear.states[0].0], weights, changes, inputs: vec![input] };
            system.look_ahead(graph, target.lanes as u32, has_copies);
            continue;
        }
        let steps = (2 * linear.states.len() - 1).max(1 + usize::from(linear.has_halves(target.double)));
        let (written, shortened) = (Arrivals::new(graph, members).latency(), ARITHMETIC.latency * steps as f64);
        let shortens = is_filter && !graph.is_int(first) && linear.delays.len() <= MOST_DELAYS_IN_A_FRAME && written > shortened;
        // Like filters would share one loop, and so its wait.
        let wait = if shortens { shortened } else { written };
        let count = |space: &StateSpace| alike[&space.kind()];
        match space.filter(|space| count(space) * space.cost(target) < wait * std::env::var("W").map_or(1.0, |w| w.parse().unwrap())) {
            Some(space) => space.look_ahead(graph, target.lanes as u32, has_copies),
            None if shortens => linear.apply(graph, target.double),
            None => {}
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

//! Chooses the rewrite that makes each recurrence shortest.

use rustc_hash::FxHashMap;

use super::ahead::{self, System, plus_identity};
use super::family::{audio, depends};
use super::linear::{Linear, Weight};
use super::peaks::Peak;
use super::state_space::StateSpace;
use super::{Arrivals, Cut, Cycles, path};
use crate::back::graph::{Graph, Id};
use crate::front::description::Widget;
use crate::op::Value;
use crate::plan::{Core, Request, Target};

/// The share of its wait that looking ahead may cost a filter of several states: if no other recurrence is left to run
/// a frame at a time, and if some are, which would fill most of that wait.
const MOST_COST_ALONE: f64 = 0.8;
const MOST_COST_IN_COMPANY: f64 = 0.33;
/// For more swept filters than this, working out their weights at every frame costs more than their shared wait.
const MOST_SWEPT: usize = 3;

enum Rewrite {
    /// A counter, noise or a smoothed control looks ahead, with this pole and this input.
    Follow(Value, Id),
    /// The same for a smoothed control whose weight is not known until the sample rate is.
    Glide(Weight, Id),
    /// A first-order filter looks ahead, with this weight and this input.
    FirstOrder(Weight, Id),
    Peak(Peak),
    /// Its states, if it may look ahead, and its weights, if it is a filter. Either may turn out to pay.
    Linear(Option<StateSpace>, Option<Linear>),
    Nonlinear,
}

/// Rewrites each recurrence. The graph is then not tidy.
pub(super) fn shorten(graph: &mut Graph, cycles: &Cycles, controls: &[Widget], request: &Request, has_copies: bool) {
    let (target, lanes) = (request.target, request.target.lanes as u32);
    let mut rewrites = candidates(graph, cycles, request, has_copies);
    // More peak followers than this are cheaper in the lanes of one loop.
    if rewrites.iter().filter(|it| matches!(it.1, Rewrite::Peak(_))).count() > target.lanes / 2 {
        rewrites.iter_mut().filter(|it| matches!(it.1, Rewrite::Peak(_))).for_each(|it| it.1 = Rewrite::Nonlinear);
    }
    let weights = rewrites
        .iter()
        .filter_map(|it| if let Rewrite::FirstOrder(weight, _) = it.1 { Some(weight.total) } else { None });
    let slow = ahead::slow(graph, controls, weights, target);
    let in_frames = rewrites.iter().filter(|it| matches!(it.1, Rewrite::Linear(..) | Rewrite::Nonlinear)).count();
    let most_cost = if in_frames == 1 { MOST_COST_ALONE } else { MOST_COST_IN_COMPANY };
    // Like filters would share one loop, and so its wait.
    let mut alike = FxHashMap::<_, f64>::default();
    for (_, rewrite) in &rewrites {
        if let Rewrite::Linear(Some(space), _) = rewrite {
            *alike.entry(space.kind()).or_default() += space.cost(target);
        }
    }

    let swept = rewrites.iter().filter(|it| matches!(&it.1, Rewrite::Linear(_, Some(it)) if it.is_swept(graph)));
    let few_swept = swept.count() <= MOST_SWEPT;

    for (members, (state, rewrite)) in cycles.each(Cut::Hopeful).zip(rewrites) {
        graph.place = graph.facts[state as usize].place;
        match rewrite {
            Rewrite::Follow(pole, input) => ahead::follow(graph, state, pole, input, target),
            Rewrite::Glide(weight, input) => ahead::glide(graph, state, weight, input, lanes),
            Rewrite::FirstOrder(weight, input) => {
                let changes =
                    slow.contains(&weight.total).then(|| vec![vec![Weight::added(graph, -1.0, &[Some(weight)])]]);
                let weights =
                    changes.as_ref().map_or(vec![vec![weight.total]], |changes| plus_identity(graph, changes));
                System { states: vec![state], weights, changes, inputs: vec![input], differences: Vec::new() }
                    .look_ahead(graph, lanes, has_copies);
            }
            Rewrite::Peak(peak) => peak.look_ahead(graph, lanes),
            Rewrite::Linear(space, filter) => {
                let written = Arrivals::new(graph, members).latency();
                let filter =
                    filter.filter(|it| it.latency(target.double) < written && (few_swept || !it.is_swept(graph)));
                let wait = filter.as_ref().map_or(written, |filter| filter.latency(target.double));
                if let Some(space) = space.filter(|space| alike[&space.kind()] < most_cost * wait) {
                    space.look_ahead(graph, lanes, has_copies);
                } else if let Some(filter) = filter {
                    filter.apply(graph, target.double);
                }
            }
            Rewrite::Nonlinear if target.interpreted => {}
            Rewrite::Nonlinear => {
                path::decide_sooner(graph, members);
                path::speculate(graph, members, target.double);
                path::negate_later(graph, members);
            }
        }
    }
}

/// What each recurrence allows, with its first state if it is linear.
fn candidates(graph: &mut Graph, cycles: &Cycles, request: &Request, has_copies: bool) -> Vec<(Id, Rewrite)> {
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
    // The rewrites round differently. A filter forgets that, but an oscillator would drift, and a filtered control
    // could overshoot its range. Integers are exact.
    let is_filter = |graph: &Graph, linear: &Linear| {
        let mut inputs = linear.states.iter().filter_map(|(_, weights)| *weights.last()?);
        !graph.is_int(linear.delays[0]) && inputs.any(|input| depends(graph, input.total, &is_audio))
    };
    let is_first_order = |linear: &Linear| linear.first_order(graph).is_some() && is_filter(graph, linear);
    let crowded = crowded(cycles, linears.iter().map(|linear| linear.as_ref().is_some_and(is_first_order)), target);

    let candidate = |(members, linear): (&[Id], Option<Linear>)| {
        let first = members[0];
        graph.place = graph.facts[first as usize].place;
        let has_vectors = may_look_ahead && !may_fall_back[regions.of(first)];
        let is_crowded = crowded[cycles.view(Cut::Hopeful).components.of(first)];
        let looks_ahead = has_vectors && !is_crowded;
        let Some(linear) = linear else {
            let peak = Peak::of(graph, members).filter(|peak| looks_ahead && depends(graph, peak.input, &is_audio));
            return (first, peak.map_or(Rewrite::Nonlinear, Rewrite::Peak));
        };
        let (state, is_filter) = (linear.states[0].0, is_filter(graph, &linear));
        let forgets = |weight: &Weight| is_filter && graph.number(weight.total).is_none_or(|weight| weight.abs() < 1.0);
        let rewrite = match (linear.follower(graph), linear.first_order(graph)) {
            // Voices are in lanes from end to end, and what looked ahead would have to be turned into them.
            (Some((pole, input)), _) if may_look_ahead && !(has_copies && is_crowded) => Rewrite::Follow(pole, input),
            (None, _) if may_look_ahead && let Some((weight, input)) = linear.follower_at_any_rate(graph) => {
                Rewrite::Glide(weight, input)
            }
            (_, Some((weight, input))) if looks_ahead && (graph.is_int(state) || forgets(&weight)) => {
                Rewrite::FirstOrder(weight, input)
            }
            _ => {
                let space = (has_vectors && !without.state_space).then(|| StateSpace::of(graph, &linear, is_filter));
                Rewrite::Linear(space.flatten(), Some(linear).filter(|_| is_filter))
            }
        };
        (state, rewrite)
    };
    cycles.each(Cut::Hopeful).zip(linears).map(candidate).collect()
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
    // With few lanes, looking ahead takes few steps.
    let enough = if target.core == Core::Wide { target.lanes / 2 } else { target.lanes };
    let is_wide = |rank: usize| counts[rank] >= enough;
    let is_full = |rank: usize| filters[rank] >= FULL && target.has_halves();
    let is_crowded = |(&rank, own): (&usize, Option<usize>)| {
        own.is_some_and(is_full) || rank > 0 && is_wide(rank) && (is_wide(rank - 1) || is_wide(rank + 1))
    };
    view.ranks.iter().zip(in_rank).map(is_crowded).collect()
}

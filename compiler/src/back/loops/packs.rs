//! Chooses which recurrences share a loop, and an order for the loops.
//!
//! It takes the recurrence that is furthest from the outputs among those whose inputs are ready, together with every
//! ready one of the same structure. Those are independent, and no two packs can wait for each other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::emitter::Context;
use crate::back::cost;
use crate::back::graph::{Graph, Id, Node};
use crate::back::recurrences::{Arrivals, Cut, Cycles, Family, wraps};

/// So many feedback networks are chunked together, and so fall back together, even where a vector holds fewer.
const FEWEST_IN_REGION: usize = 8;
/// The most signals in a light recurrence.
const LIGHT: usize = 4;

/// How far back a cycle's feedback reaches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Feedback {
    /// All of it at least a vector.
    Long,
    /// Some at least a vector and some less, or some that varies and is only hoped to be that long.
    Mixed { hopeful: bool, family: Family },
    /// Less. Recurrences of the same structure have the same number.
    Short(u64, Family),
}

/// Independent cycles with like feedback.
pub(super) struct Pack<'a> {
    pub feedback: Feedback,
    pub cycles: Vec<&'a [Id]>,
    /// The cycles a frame that a loop over its single frames would wait, with other packs to fill the time.
    pub slack: f64,
}

/// A node's structure, as far as its operands. `inside` tells which of them are in its recurrence.
pub(super) fn structure(graph: &Graph, id: Id, inside: impl Fn(Id) -> bool) -> u64 {
    let kind = |operand: Id| match graph[operand] {
        Node::Delay { age, .. } if inside(operand) => 1 + age.fixed,
        _ => u32::from(inside(operand)),
    };
    match graph[id] {
        // These have no form in lanes, so they are like nothing else.
        Node::Tap { .. } | Node::Line(_) | Node::Write { .. } | Node::Fetch { .. } | Node::Call { .. } => {
            FxBuildHasher.hash_one(id)
        }
        ref node => FxBuildHasher.hash_one(node.map(kind)).rotate_left(29),
    }
}

fn classify(Context { graph, cycles, families, .. }: Context, cut: Cut, members: &[Id]) -> Feedback {
    let family = families[members[0] as usize];
    if cut == Cut::Span {
        let tight = &cycles.view(Cut::Hopeful).components;
        if members.iter().any(|&id| cycles.cut_of(id) == Some(Cut::Hopeful)) {
            return Feedback::Mixed { hopeful: true, family };
        } else if !members.iter().any(|&id| cycles.is_on_cycle(Cut::Hopeful, id)) {
            return Feedback::Long;
        } else if tight.members(tight.of(members[0])).len() < members.len() {
            return Feedback::Mixed { hopeful: false, family };
        }
    }
    let structures = members.iter().map(|&id| structure(graph, id, |operand| cycles.together(cut, id, operand)));
    Feedback::Short(structures.fold(0, u64::wrapping_add), family)
}

/// The cycles among `nodes`, in packs no wider than a vector, each after those that it needs.
pub(super) fn choose<'a>(context: Context<'a>, cut: Cut, nodes: &[Id]) -> Vec<Pack<'a>> {
    let (view, lanes) = (context.cycles.view(cut), if context.without.packed { 1 } else { context.target.lanes });
    let mut components: Vec<usize> = nodes.iter().map(|&id| view.components.of(id)).collect();
    components.sort_unstable();
    components.dedup();
    let members = |at: usize| view.components.members(components[at]);
    let is_cyclic = |at: usize| view.components.is_cyclic(components[at]);
    let pack =
        |feedback, part: &[usize]| Pack { feedback, cycles: part.iter().map(|&at| members(at)).collect(), slack: 0.0 };
    let count = components.len();

    let local: FxHashMap<usize, usize> = components.iter().copied().zip(0..).collect();
    let (mut users, mut waiting, mut heights) = (vec![Vec::new(); count], vec![0; count], vec![0; count]);
    for at in (0..count).rev() {
        heights[at] += usize::from(is_cyclic(at));
        let needs = members(at).iter().flat_map(|&id| view.edges.of(id));
        for &need in needs.filter_map(|&id| local.get(&view.components.of(id))).filter(|&&need| need != at) {
            users[need].push(at);
            waiting[at] += 1;
            heights[need] = heights[need].max(heights[at]);
        }
    }

    let mut unblocked: Vec<usize> = (0..count).filter(|&at| waiting[at] == 0).collect();
    let mut finish = |at: usize, unblocked: &mut Vec<usize>| {
        for &user in &users[at] {
            waiting[user] -= 1;
            unblocked.extend((waiting[user] == 0).then_some(user));
        }
    };
    let mut ready: FxHashMap<Feedback, Vec<usize>> = FxHashMap::default();
    let (mut urgent, mut taken) = (BinaryHeap::new(), vec![false; count]);
    let mut packs: Vec<Pack> = Vec::new();
    loop {
        while let Some(at) = unblocked.pop() {
            match is_cyclic(at).then(|| classify(context, cut, members(at))) {
                Some(Feedback::Long) => packs.push(pack(Feedback::Long, &[at])),
                Some(feedback) => {
                    ready.entry(feedback).or_default().push(at);
                    urgent.push((heights[at], Reverse(at), feedback));
                    continue;
                }
                None => {}
            }
            finish(at, &mut unblocked);
        }
        // Following a chain of like stages keeps them next to each other, where they can be skewed.
        let next_stage = packs.last().map(|pack| pack.feedback).filter(|feedback| ready.contains_key(feedback));
        let most_urgent =
            || std::iter::from_fn(|| urgent.pop()).find(|&(_, Reverse(at), _)| !taken[at]).map(|entry| entry.2);
        let Some(feedback) = next_stage.or_else(most_urgent) else { break };
        let mut chosen = ready.remove(&feedback).unwrap_or_default();
        chosen.sort_unstable_by_key(|&at| (Reverse(heights[at]), members(at)[0]));
        if matches!(feedback, Feedback::Short(..)) {
            chosen.chunk_by_mut(|&a, &b| heights[a] == heights[b]).for_each(|run| by_role(run, context.copies));
        }
        // Like networks fill the lanes, and any more are a region of their own, which another thread can have.
        let size =
            if matches!(feedback, Feedback::Short(..)) { lanes } else { context.target.lanes.max(FEWEST_IN_REGION) };
        for chunk in chosen.chunks(size) {
            // A light recurrence costs less than transposing it, so it is not worth padding 9 or 10 lanes to 16.
            let is_light = matches!(feedback, Feedback::Short(..)) && members(chunk[0]).len() <= LIGHT;
            let parts = chunk.chunks(if is_light && matches!(chunk.len(), 9 | 10) { 8 } else { size });
            packs.extend(parts.map(|part| pack(feedback, part)));
        }
        for at in chosen {
            taken[at] = true;
            finish(at, &mut unblocked);
        }
    }
    // An interpreter is never idle.
    if !context.target.interpreted {
        share_slack(context.graph, context.cycles, cut, &mut packs);
    }
    packs
}

/// Reorders recurrences that come copy by copy, so that those with one role in their copies are neighbours. Each copy then
/// keeps to one lane from loop to loop, and nothing is shuffled between them.
fn by_role(recurrences: &mut [usize], copies: usize) {
    if copies > 1 && recurrences.len().is_multiple_of(copies) {
        let (roles, by_copy) = (recurrences.len() / copies, recurrences.to_vec());
        (0..).zip(recurrences).for_each(|(place, at)| *at = by_copy[place % copies * roles + place / copies]);
    }
}

/// Gives each pack its slack, which the packs of one rank share.
fn share_slack(graph: &Graph, cycles: &Cycles, cut: Cut, packs: &mut [Pack]) {
    /// A wait up to this long, or a phasor's once it is guessed, is better filled by a neighbour's work on whole vectors.
    const SHORT_WAIT: f64 = 8.0;
    /// The cycles that are hidden of a short wait, and of a longer one while the next recurrence overlaps it.
    const MOST_HIDDEN: [f64; 2] = [3.0, 12.0];
    let ranks: Vec<usize> =
        packs.iter().map(|pack| pack.cycles.iter().map(|ids| cycles.rank(cut, ids[0])).max().unwrap_or(0)).collect();
    let mut busy: FxHashMap<usize, (f64, f64)> = FxHashMap::default();
    for (pack, &rank) in packs.iter().zip(&ranks).filter(|(pack, _)| matches!(pack.feedback, Feedback::Short(..))) {
        let (work, count) = busy.entry(rank).or_default();
        *work += pack.cycles[0].iter().map(|&id| cost::of_node(graph, id).busy).sum::<f64>();
        *count += 1.0;
    }
    for (pack, rank) in packs.iter_mut().zip(&ranks) {
        let (work, count) = busy.get(rank).copied().unwrap_or((0.0, 1.0));
        let latency = Arrivals::new(graph, pack.cycles[0]).latency();
        let is_long = latency > SHORT_WAIT && !pack.cycles[0].iter().any(|&id| wraps(graph, id));
        pack.slack = (latency.min(MOST_HIDDEN[usize::from(is_long)]) + 1.0 - work / 2.0).max(0.0) / count;
    }
}

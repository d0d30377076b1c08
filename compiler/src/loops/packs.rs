//! Chooses which recurrences share a loop, and an order for the loops.
//!
//! It takes the recurrence that is furthest from the outputs among those whose inputs are ready, together with every
//! ready one of the same structure. Those are independent, and no two packs can wait for each other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::emitter::Context;
use crate::normal::{Graph, Id, Node};
use crate::recurrences::{Arrivals, Cut, Cycles, Family};

/// The most feedback networks that are chunked together, and so fall back together.
const MOST_IN_REGION: usize = 16;
/// The most signals in a light recurrence.
const LIGHT: usize = 4;

/// What a cycle needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Class {
    /// Vectors of frames, one after another.
    Vectors,
    /// Several loops over each chunk.
    Region { hopeful: bool, family: Family },
    /// One frame at a time. Recurrences of the same structure have the same number.
    Frames(u64, Family),
}

/// Independent cycles of one class.
pub(super) struct Pack<'a> {
    pub class: Class,
    pub cycles: Vec<&'a [Id]>,
}

/// A node's structure, as far as its operands. `inside` tells which of them are in its recurrence.
pub(super) fn shape(graph: &Graph, id: Id, inside: impl Fn(Id) -> bool) -> u64 {
    let kind = |operand: Id| match graph[operand] {
        Node::Delay { age, .. } if inside(operand) => 1 + age.fixed,
        _ => u32::from(inside(operand)),
    };
    match graph[id] {
        // These have no form in lanes, so they are like nothing else.
        Node::Tap { .. } | Node::Line(_) | Node::Write { .. } | Node::Fetch { .. } => FxBuildHasher.hash_one(id),
        ref node => FxBuildHasher.hash_one(node.map(kind)).rotate_left(29),
    }
}

fn classify(Context { graph, cycles, families, .. }: Context, cut: Cut, members: &[Id]) -> Class {
    let family = families[members[0] as usize];
    if cut == Cut::Span {
        let tight = &cycles.view(Cut::Hopeful).components;
        if members.iter().any(|&id| cycles.cut_of(id) == Some(Cut::Hopeful)) {
            return Class::Region { hopeful: true, family };
        } else if !members.iter().any(|&id| cycles.is_on_cycle(Cut::Hopeful, id)) {
            return Class::Vectors;
        } else if tight.members(tight.of(members[0])).len() < members.len() {
            return Class::Region { hopeful: false, family };
        }
    }
    let shapes = members.iter().map(|&id| shape(graph, id, |operand| cycles.together(cut, id, operand)));
    Class::Frames(shapes.fold(0, u64::wrapping_add), family)
}

/// The cycles among `nodes`, in packs no wider than a vector, each after those that it needs.
pub(super) fn choose<'a>(context: Context<'a>, cut: Cut, nodes: &[Id]) -> Vec<Pack<'a>> {
    let (view, lanes) = (context.cycles.view(cut), if context.without.packed { 1 } else { context.target.lanes });
    let mut components: Vec<usize> = nodes.iter().map(|&id| view.components.of(id)).collect();
    components.sort_unstable();
    components.dedup();
    let members = |at: usize| view.components.members(components[at]);
    let is_cyclic = |at: usize| view.components.is_cyclic(components[at]);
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
    let mut ready: FxHashMap<Class, Vec<usize>> = FxHashMap::default();
    let (mut urgent, mut taken) = (BinaryHeap::new(), vec![false; count]);
    let mut packs: Vec<Pack> = Vec::new();
    loop {
        while let Some(at) = unblocked.pop() {
            match is_cyclic(at).then(|| classify(context, cut, members(at))) {
                Some(Class::Vectors) => packs.push(Pack { class: Class::Vectors, cycles: vec![members(at)] }),
                Some(class) => {
                    ready.entry(class).or_default().push(at);
                    urgent.push((heights[at], Reverse(at), class));
                    continue;
                }
                None => {}
            }
            finish(at, &mut unblocked);
        }
        // Following a chain of like stages keeps them next to each other, where they can be skewed.
        let next_stage = packs.last().map(|pack| pack.class).filter(|class| ready.contains_key(class));
        let most_urgent =
            || std::iter::from_fn(|| urgent.pop()).find(|&(_, Reverse(at), _)| !taken[at]).map(|entry| entry.2);
        let Some(class) = next_stage.or_else(most_urgent) else { return packs };
        let mut chosen = ready.remove(&class).unwrap_or_default();
        chosen.sort_unstable_by_key(|&at| (Reverse(heights[at]), members(at)[0]));
        let size = if matches!(class, Class::Frames(..)) { lanes } else { MOST_IN_REGION };
        for chunk in chosen.chunks(size) {
            // A light recurrence costs less than transposing it, so it is not worth padding 9 or 10 lanes to 16.
            let is_light = matches!(class, Class::Frames(..)) && members(chunk[0]).len() <= LIGHT;
            let parts = chunk.chunks(if is_light && matches!(chunk.len(), 9 | 10) { 8 } else { size });
            packs.extend(parts.map(|part| Pack { class, cycles: part.iter().map(|&at| members(at)).collect() }));
        }
        for at in chosen {
            taken[at] = true;
            finish(at, &mut unblocked);
        }
    }
}

/// For each pack, the cycles a frame that its loop would wait for its recurrence, given the other packs of its rank
/// that can fill the time.
pub(super) fn slacks(graph: &Graph, cycles: &Cycles, cut: Cut, packs: &[Pack]) -> Vec<f64> {
    /// Waiting is hidden only while the next recurrence overlaps it, and the shortest takes this long.
    const MOST_HIDDEN: f64 = 12.0;
    let ranks: Vec<usize> =
        packs.iter().map(|pack| pack.cycles.iter().map(|ids| cycles.rank(cut, ids[0])).max().unwrap_or(0)).collect();
    let mut busy: FxHashMap<usize, (f64, f64)> = FxHashMap::default();
    for (pack, &rank) in packs.iter().zip(&ranks).filter(|(pack, _)| matches!(pack.class, Class::Frames(..))) {
        let (work, count) = busy.entry(rank).or_default();
        *work += pack.cycles[0].iter().map(|&id| crate::cost::of_node(graph, id).busy).sum::<f64>();
        *count += 1.0;
    }
    let slack = |(pack, rank): (&Pack, &usize)| {
        let (work, count) = busy.get(rank).copied().unwrap_or((0.0, 1.0));
        (Arrivals::new(graph, pack.cycles[0]).latency().min(MOST_HIDDEN) + 1.0 - work / 2.0).max(0.0) / count
    };
    packs.iter().zip(&ranks).map(slack).collect()
}

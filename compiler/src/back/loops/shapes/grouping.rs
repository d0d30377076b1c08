//! Ways to find the signals of one recurrence that are computed alike and do not wait for each other.
//!
//! Only some signals are grouped. What leads into each of them alone then follows it into its lane.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::parts::delayed;
use crate::back::graph::{Id, Node};
use crate::back::loops::code::Tuple;
use crate::back::loops::emitter::Emitter;

/// The signals that all trials of one recurrence may take together, though there is always one.
const MOST_TRIED: usize = 20_000;

#[derive(Clone, Copy)]
pub(super) struct Grouping {
    /// Whether to group the *junctions* too, which have several users, or only the delayed signals.
    has_junctions: bool,
    /// Whether those go together that are equally far from the end of the frame, rather than from its start.
    from_the_end: bool,
    /// Whether all that leads into them must be alike, or only their last operation.
    is_strict: bool,
    lanes: usize,
}

impl Grouping {
    /// Those to try on a recurrence of so many signals.
    pub fn all(emitter: &Emitter, signals: usize) -> Vec<Grouping> {
        let lanes = emitter.lanes_of_target();
        let mut all = vec![Grouping { has_junctions: false, from_the_end: false, is_strict: false, lanes }];
        if !emitter.context.without.junctions {
            for lanes in [lanes, 4] {
                for (from_the_end, is_strict) in [(false, false), (true, false), (false, true), (true, true)] {
                    all.push(Grouping { has_junctions: true, from_the_end, is_strict, lanes });
                }
            }
        }
        all.truncate((MOST_TRIED / signals).max(1));
        all
    }

    /// Tuples that hold every delayed signal, each after those that it needs. `None` if no two signals share one.
    pub fn tuples(self, emitter: &Emitter, members: &[Id]) -> Option<Vec<Tuple>> {
        let (graph, mut chosen) = (emitter.graph, delayed(emitter.graph, members));
        if self.has_junctions {
            let is_junction = |&&id: &&Id| {
                emitter.context.uses[id as usize] > 1 && matches!(graph[id], Node::Sum(_) | Node::Op { .. })
            };
            chosen.extend(members.iter().filter(is_junction));
            chosen.sort_unstable();
            chosen.dedup();
        }
        let is_chosen = |id: Id| chosen.binary_search(&id).is_ok();
        let step = |id: Id| i32::from(!self.has_junctions || is_chosen(id));
        let mut levels: FxHashMap<Id, i32> = members.iter().map(|&id| (id, 0)).collect();
        let mut shapes: FxHashMap<Id, u64> = FxHashMap::default();
        for &id in members {
            let of_operand = |operand: Id| match shapes.get(&operand) {
                Some(&shape) if self.is_strict && !is_chosen(operand) => shape as u32,
                _ => 0,
            };
            let shape = match &graph[id] {
                node @ (Node::Sum(_) | Node::Op { .. }) if self.is_strict => {
                    FxBuildHasher.hash_one(node.map(of_operand))
                }
                _ if self.is_strict && !is_chosen(id) => 0,
                _ => emitter.lane_key(id).unwrap_or(0),
            };
            shapes.insert(id, shape);
            if !self.from_the_end {
                let mut level = 0;
                graph[id]
                    .each_current_operand(|it| level = levels.get(&it).map_or(level, |own| level.max(own + step(it))));
                levels.insert(id, level);
            }
        }
        for &id in members.iter().rev().filter(|_| self.from_the_end) {
            let level = levels[&id] - step(id);
            graph[id].each_current_operand(|it| levels.get_mut(&it).into_iter().for_each(|own| *own = level.min(*own)));
        }
        let key = |id: &Id| (levels[id], shapes[id]);
        chosen.sort_by_key(key);
        let groups = chosen.chunk_by(|a, b| key(a) == key(b));
        let tuples: Vec<Tuple> = groups.flat_map(|group| group.chunks(self.lanes)).map(padded).collect();
        (tuples.len() < chosen.len()).then_some(tuples)
    }
}

/// A tuple of a width that a register has.
fn padded(ids: &[Id]) -> Tuple {
    (0..ids.len().next_power_of_two()).map(|lane| ids.get(lane).copied()).collect()
}

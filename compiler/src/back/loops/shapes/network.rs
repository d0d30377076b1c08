//! One recurrence with like parts, such as the points of a mesh, one part to a lane.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::parts::{delayed, single_states, trial_cost};
use super::{Shape, packed};
use crate::back::graph::{Graph, Id, Node, Term, ZERO};
use crate::back::loops::code::Tuple;
use crate::back::loops::emitter::{Budgeted, Emitter, Independent, LinedUp, Rules, align};
use crate::back::loops::packs::{Feedback, Pack};

/// A recurrence with fewer delayed signals than this is not searched for like parts.
const FEWEST_STATES: usize = 4;
/// The most that it may cost, as a share of what packing the whole recurrences does.
const MOST_COST: f64 = 0.8;

pub(super) struct Network {
    /// Those of the pack's first recurrence, which stands for all in the trial.
    states: Vec<Tuple>,
}

impl Shape for Network {
    fn applies(emitter: &Emitter, packs: &[Pack]) -> Option<Self> {
        let Pack { feedback: Feedback::Short(..), cycles, .. } = &packs[0] else { return None };
        let is_large = cycles.iter().any(|members| delayed(emitter.graph, members).len() >= FEWEST_STATES);
        if !is_large || emitter.context.without.packed {
            return None;
        }
        like_states(emitter, cycles[0]).map(|states| Network { states })
    }

    fn pays(&mut self, emitter: &mut Emitter, packs: &[Pack]) -> Budgeted<bool> {
        let (cycles, packed) = (&packs[0].cycles, packed::cost(emitter, &packs[0])?);
        let each = trial_cost(emitter, |trial| emit(trial, cycles[0], &self.states))?;
        Ok(each * (cycles.len() as f64) < MOST_COST * packed)
    }

    fn emit(self, emitter: &mut Emitter, packs: &[Pack]) -> Budgeted<usize> {
        for members in &packs[0].cycles {
            let states = like_states(emitter, members).unwrap_or_else(|| single_states(emitter.graph, members));
            emit(emitter, members, &states)?;
        }
        Ok(1)
    }
}

fn emit(emitter: &mut Emitter, members: &[Id], states: &[Tuple]) -> Budgeted<()> {
    let is_all_sums = members.iter().all(|&id| matches!(emitter.graph[id], Node::Sum(_) | Node::Delay { .. }));
    emitter.recurrences(&[members], states, Rc::new(Connected { is_all_sums }), 0.0)?;
    emitter.end();
    Ok(())
}

/// One recurrence's delayed signals in tuples of those that are computed alike and do not wait for each other.
fn like_states(emitter: &Emitter, members: &[Id]) -> Option<Vec<Tuple>> {
    let mut depths: FxHashMap<Id, u32> = FxHashMap::default();
    for &id in members {
        let mut depth = 0;
        emitter.graph[id].each_current_operand(|operand| depth = depth.max(depths.get(&operand).map_or(0, |d| d + 1)));
        depths.insert(id, depth);
    }
    let mut states = delayed(emitter.graph, members);
    let key = |id: &Id| (depths[id], emitter.lane_key(*id));
    states.sort_by_key(key);
    let groups = states.chunk_by(|a, b| key(a) == key(b));
    let tuples: Vec<Tuple> = groups.flat_map(|group| group.chunks(emitter.lanes_of_target())).map(padded).collect();
    (tuples.len() < states.len()).then_some(tuples)
}

/// A tuple of a width that a register has.
fn padded(ids: &[Id]) -> Tuple {
    (0..ids.len().next_power_of_two()).map(|lane| ids.get(lane).copied()).collect()
}

/// The rules for lanes that are all parts of one recurrence.
struct Connected {
    /// Nothing in such a network stops an infinity or a NaN, so one in any lane is about to be in all of them.
    is_all_sums: bool,
}

impl Rules for Connected {
    fn line_up(&self, emitter: &Emitter, sums: &[&[Term]]) -> LinedUp {
        let by_key = align(sums, |_, term| emitter.term_key(term));
        if sums.len() == 1 {
            return by_key;
        }
        // In a mesh, a slot is cheapest when every lane reads the neighbour on the same side.
        let by_side = align(sums, |lane, term| {
            let source = if let Node::Delay { signal, .. } = emitter.graph[term.signal] { signal } else { ZERO };
            (emitter.term_key(term), emitter.position(source).map_or(0, |position| position.wrapping_sub(lane)))
        });
        if by_side.len() * 3 <= by_key.len() * 4 { by_side } else { by_key }
    }

    /// The other lane's signal times zero needs no blend, but takes on its NaN.
    fn absent(&self, graph: &Graph, present: Term) -> Term {
        if self.is_all_sums { Term { factor: ZERO, ..present } } else { Independent.absent(graph, present) }
    }
}

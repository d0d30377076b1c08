//! One recurrence with like parts, such as the points of a mesh, one part to a lane.

use std::rc::Rc;

use super::grouping::Grouping;
use super::parts::{delayed, single_states, trial_cost};
use super::{Shape, packed};
use crate::back::graph::{Graph, Id, Node, Term, ZERO};
use crate::back::loops::code::Tuple;
use crate::back::loops::emitter::{Budgeted, Emitter, Independent, LinedUp, Rules, align};
use crate::back::loops::packs::{Feedback, Pack};

/// A recurrence with fewer delayed signals than this is not searched for like parts.
const FEWEST_STATES: usize = 4;

pub(super) struct Network {
    /// The ways to try on the pack's first recurrence, which stands for all. Then only the cheapest.
    groupings: Vec<Grouping>,
}

impl Shape for Network {
    fn applies(emitter: &Emitter, packs: &[Pack]) -> Option<Self> {
        let Pack { feedback: Feedback::Short(..), cycles, .. } = &packs[0] else { return None };
        let is_large = cycles.iter().any(|members| delayed(emitter.graph, members).len() >= FEWEST_STATES);
        if !is_large || emitter.context.without.packed {
            return None;
        }
        Some(Network { groupings: Grouping::all(emitter, cycles[0].len()) })
    }

    fn pays(&mut self, emitter: &mut Emitter, packs: &[Pack]) -> Budgeted<bool> {
        let (cycles, mut tried, mut best) = (&packs[0].cycles, Vec::new(), None);
        let mut least = packed::cost(emitter, &packs[0])? / cycles.len() as f64;
        for &grouping in &self.groupings {
            let Some(tuples) = grouping.tuples(emitter, cycles[0]).filter(|tuples| !tried.contains(tuples)) else {
                continue;
            };
            let cost = trial_cost(emitter, |trial| emit(trial, cycles[0], &tuples))?;
            if cost < least {
                (least, best) = (cost, Some(grouping));
            }
            tried.push(tuples);
        }
        self.groupings = Vec::from_iter(best);
        Ok(best.is_some())
    }

    fn emit(self, emitter: &mut Emitter, packs: &[Pack]) -> Budgeted<usize> {
        for members in &packs[0].cycles {
            let tuples =
                self.groupings[0].tuples(emitter, members).unwrap_or_else(|| single_states(emitter.graph, members));
            emit(emitter, members, &tuples)?;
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

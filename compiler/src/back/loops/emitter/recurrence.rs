//! The recurrences that are being emitted a frame at a time, and the rules that their shape sets for their lanes.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Budgeted, Emitter, LinedUp, Origin, Sources, align};
use crate::back::graph::{Graph, Id, Node, Term, ZERO};
use crate::back::loops::code::{Tuple, occupied};
use crate::plan::{Axis, Val};

/// How the lanes of a loop relate to each other. The defaults suit independent lanes that are all at the same frame.
pub(crate) trait Rules {
    fn axis(&self) -> Axis {
        Axis::Serial
    }

    /// What tells which lanes keep their past values at a step.
    fn gate(&self) -> Option<Val> {
        None
    }

    /// How a lane gets a signal that varies, if not in the usual way.
    fn origin(&self, _emitter: &mut Emitter, _lane: usize, _id: Id) -> Budgeted<Option<Origin>> {
        Ok(None)
    }

    /// Brings in signals that the recurrences only read.
    fn outside(&self, emitter: &mut Emitter, tuple: &[Option<Id>]) -> Budgeted<Sources> {
        emitter.outside(tuple)
    }

    /// Chooses which terms of each lane's sum are added by the same instruction.
    fn line_up(&self, emitter: &Emitter, sums: &[&[Term]]) -> LinedUp {
        let strictly = align(sums, |_, term| emitter.term_key(term));
        // What is fed back shares a slot whatever its factors are, so that no blend lies on the recurrence's path.
        let loosely = align(sums, |_, term| match emitter.term_key(term) {
            (negative, [_, signal]) if emitter.is_member(term.signal) => (true, (negative, [None, signal])),
            key => (false, key),
        });
        if loosely.len() < strictly.len() { loosely } else { strictly }
    }

    /// A term that adds nothing, for a lane that lacks the one that is `present` in another.
    fn absent(&self, graph: &Graph, present: Term) -> Term {
        // Zero times an infinity is NaN, which must not cross from one lane to another.
        let is_finite = graph.number(present.factor).is_some_and(|factor| (factor as f32).is_finite());
        Term { signal: ZERO, factor: if is_finite { present.factor } else { ZERO }, ..present }
    }
}

/// The default rules.
pub(crate) struct Independent;

impl Rules for Independent {}

pub(super) struct Current {
    /// Signals that must be computed in lanes.
    members: FxHashSet<Id>,
    pub states: FxHashMap<Id, State>,
    pub slack: f64,
    pub rules: Rc<dyn Rules>,
}

impl Default for Current {
    fn default() -> Self {
        Current { members: FxHashSet::default(), states: FxHashMap::default(), slack: 0.0, rules: Rc::new(Independent) }
    }
}

/// Where a delayed member is recorded, and its place among all of them.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub record: u32,
    pub lane: u32,
    pub width: usize,
    position: usize,
}

impl Emitter<'_> {
    /// Makes `cycles` the current recurrences, and opens a record for each tuple of `states`, their delayed signals.
    /// `slack` is the cycles a frame that their loop will spend waiting.
    pub fn begin(&mut self, cycles: &[&[Id]], states: &[Tuple], rules: Rc<dyn Rules>, slack: f64) -> Vec<u32> {
        let records: Vec<u32> = states.iter().map(|tuple| self.open_record(rules.gate(), tuple.clone())).collect();
        let members = cycles.iter().copied().flatten().copied().collect();
        self.current = Current { members, states: FxHashMap::default(), slack, rules };
        let mut position = 0;
        for (tuple, &record) in states.iter().zip(&records) {
            for (id, lane) in occupied(tuple) {
                self.current.states.insert(id, State { record, lane, width: tuple.len(), position });
                position += 1;
            }
        }
        self.estimates.clear();
        records
    }

    /// Computes `states`, and closes the records that [`Emitter::begin`] opened for them.
    pub fn close(&mut self, states: &[Tuple], records: &[u32]) -> Budgeted<()> {
        for (tuple, &record) in states.iter().zip(records) {
            let value = self.lanes(tuple)?;
            self.close_record(record, value);
            self.code.lanes_used.insert(value, tuple.iter().flatten().count());
        }
        Ok(())
    }

    /// Begins recurrences whose lanes are all at the same frame, and computes every member.
    pub fn recurrences(
        &mut self,
        cycles: &[&[Id]],
        states: &[Tuple],
        rules: Rc<dyn Rules>,
        slack: f64,
    ) -> Budgeted<()> {
        let records = self.begin(cycles, states, rules, slack);
        // A scalar loop keeps the graph's order, which holds few values at a time.
        let in_order = states.iter().all(|tuple| tuple.len() == 1);
        if !in_order {
            self.close(states, &records)?;
        }
        for &id in cycles.iter().copied().flatten() {
            if !matches!(self.graph[id], Node::Delay { .. }) && !self.homes.contains_key(&id) {
                self.scalar(id)?;
            }
        }
        if in_order { self.close(states, &records) } else { Ok(()) }
    }

    /// Leaves no recurrence current.
    pub fn end(&mut self) {
        self.current = Current::default();
    }

    pub fn is_member(&self, id: Id) -> bool {
        self.current.members.contains(&id)
    }

    /// The place of a delayed member among all the current states.
    pub fn position(&self, id: Id) -> Option<usize> {
        self.current.states.get(&id).map(|state| state.position)
    }

    /// Runs `emit` so that it shares no tuple with what comes before or after it.
    pub fn with_own_tuples<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let tuples = std::mem::take(&mut self.tuples);
        let result = emit(self);
        self.tuples = tuples;
        result
    }

    /// Runs `emit` as if no recurrence were current.
    pub fn aside<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let current = std::mem::take(&mut self.current);
        let result = self.with_own_tuples(emit);
        self.current = current;
        result
    }
}

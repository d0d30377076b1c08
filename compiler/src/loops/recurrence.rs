//! Emits recurrences that advance one frame at a time: alone, packed with their likes, or with their own parts packed.

use rustc_hash::FxHashMap;

use super::code::{Code, Tuple};
use super::emitter::{Current, Emitter, State};
use super::packs::shape;
use crate::cost;
use crate::normal::{Id, Node};
use crate::plan::{Axis, Val};

/// A recurrence with fewer delayed signals than this is not searched for like parts.
const FEWEST_STATES_IN_NETWORK: usize = 4;

const WAIT_THAT_COUNTS: f64 = 0.6;

/// Pads a tuple to a width that a register has.
pub(super) fn tuple(ids: impl IntoIterator<Item = Id>) -> Tuple {
    let mut tuple: Tuple = ids.into_iter().map(Some).collect();
    tuple.resize(tuple.len().next_power_of_two(), None);
    tuple
}

/// The cycles a frame that the steps which are not on the time axis keep the processor busy.
pub(super) fn serial_cost(code: &Code) -> f64 {
    let per_frame = |axis: Axis, width: u32| if axis == Axis::Time { 1.0 / f64::from(width) } else { 1.0 };
    code.steps.iter().map(|step| cost::of_inst(&step.inst).busy * per_frame(step.axis, step.inst.width)).sum()
}

impl Emitter<'_> {
    /// The signals that the delays among `members` read, ascending.
    pub fn delayed(&self, members: &[Id]) -> Vec<Id> {
        let source = |&id: &Id| if let Node::Delay { signal, .. } = self.graph[id] { Some(signal) } else { None };
        let mut sources: Vec<Id> = members.iter().filter_map(source).collect();
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    /// Tuples of the signals that play the same part in each of several like recurrences.
    pub fn corresponding(&self, cycles: &[&[Id]], of: impl Fn(&[Id]) -> Vec<Id>) -> Vec<Tuple> {
        let sorted = |members: &&[Id]| {
            let mut ids = of(members);
            ids.sort_by_cached_key(|&id| shape(self.graph, id, |operand| members.binary_search(&operand).is_ok()));
            ids
        };
        let lists: Vec<Vec<Id>> = cycles.iter().map(sorted).collect();
        let count = lists.iter().map(Vec::len).max().unwrap_or(0);
        let lane = |at: usize, lane: usize| lists.get(lane)?.get(at).copied();
        (0..count).map(|at| (0..cycles.len().next_power_of_two()).map(|index| lane(at, index)).collect()).collect()
    }

    /// Like recurrences, one to a lane. `slack` is the cycles a frame that their loop will spend waiting.
    pub fn pack(&mut self, cycles: &[&[Id]], slack: f64) {
        let states = self.corresponding(cycles, |members| self.delayed(members));
        if states.len() >= FEWEST_STATES_IN_NETWORK
            && !self.context.without.packed
            && let Some(cost) = self.trial_cost(cycles, &states, false)
            && let Some(network) = self.network(cycles[0])
            && self
                .trial_cost(&cycles[..1], &network, true)
                .is_some_and(|each| each * (cycles.len() as f64) < 0.8 * cost)
        {
            for members in cycles {
                let states = self.network(members).unwrap_or_else(|| self.singly(members));
                self.recurrence(&[members], &states, Current { is_network: true, ..Current::default() });
            }
        } else {
            self.recurrence(cycles, &states, Current { slack, ..Current::default() });
        }
    }

    pub fn singly(&self, members: &[Id]) -> Vec<Tuple> {
        self.delayed(members).into_iter().map(|id| vec![Some(id)]).collect()
    }

    fn trial_cost(&self, cycles: &[&[Id]], states: &[Tuple], is_network: bool) -> Option<f64> {
        let code = self.trial(|trial| {
            trial.recurrence(cycles, states, Current { is_network, ..Current::default() });
            true
        });
        // Not every chain comes round again in one frame, and other work can fill some of the wait.
        let waiting = if self.context.target.interpreted { 0.0 } else { WAIT_THAT_COUNTS };
        code.map(|code| serial_cost(&code).max(waiting * code.latency(0..code.steps.len() as Val)))
    }

    /// One recurrence's delayed signals in tuples of those that are computed alike and do not wait for each other.
    fn network(&self, members: &[Id]) -> Option<Vec<Tuple>> {
        let mut depths: FxHashMap<Id, u32> = FxHashMap::default();
        for &id in members {
            let mut depth = 0;
            self.graph[id].each_current_operand(|operand| depth = depth.max(depths.get(&operand).map_or(0, |d| d + 1)));
            depths.insert(id, depth);
        }
        let mut states = self.delayed(members);
        let key = |id: &Id| (depths[id], self.lane_key(*id));
        states.sort_by_key(key);
        let groups = states.chunk_by(|a, b| key(a) == key(b));
        let tuples: Vec<Tuple> = groups
            .flat_map(|group| group.chunks(self.lanes_of_target()))
            .map(|ids| tuple(ids.iter().copied()))
            .collect();
        (tuples.len() < states.len()).then_some(tuples)
    }

    /// Opens a record for each tuple of `states`, and makes `cycles` the current recurrences.
    pub fn begin(&mut self, cycles: &[&[Id]], states: &[Tuple], mut current: Current) -> Vec<u32> {
        current.members = cycles.iter().copied().flatten().copied().collect();
        let gate = current.skew.as_ref().map(|skew| skew.active);
        let records: Vec<u32> = states.iter().map(|tuple| self.open_record(gate, tuple.clone())).collect();
        let mut position = 0;
        for (tuple, &record) in states.iter().zip(&records) {
            for (id, lane) in tuple.iter().zip(0..).filter_map(|(id, lane)| Some(((*id)?, lane))) {
                current.states.insert(id, State { record, lane, width: tuple.len(), position });
                position += 1;
            }
        }
        self.current = current;
        self.estimates.clear();
        records
    }

    pub fn close(&mut self, states: &[Tuple], records: Vec<u32>) -> Vec<Val> {
        let close = |(tuple, record): (&Tuple, u32)| {
            let value = self.lanes(tuple);
            self.close_record(record, value);
            self.code.lanes_used.insert(value, tuple.iter().flatten().count());
            value
        };
        states.iter().zip(records).map(close).collect()
    }

    /// Computes every member, and leaves the recurrence current.
    pub fn open_recurrence(&mut self, cycles: &[&[Id]], states: &[Tuple], current: Current) {
        let records = self.begin(cycles, states, current);
        // A scalar loop keeps the graph's order, which holds few values at a time.
        let in_order = states.iter().all(|tuple| tuple.len() == 1);
        if !in_order {
            self.close(states, records.clone());
        }
        for &id in cycles.iter().copied().flatten() {
            if !matches!(self.graph[id], Node::Delay { .. }) && !self.homes.contains_key(&id) {
                self.scalar(id);
            }
        }
        if in_order {
            self.close(states, records);
        }
    }

    fn recurrence(&mut self, cycles: &[&[Id]], states: &[Tuple], current: Current) {
        self.open_recurrence(cycles, states, current);
        self.current = Current::default();
    }
}

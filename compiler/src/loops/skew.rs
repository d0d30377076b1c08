//! Like recurrences in series, one to a lane: each stage runs a frame or two behind the one before, and takes what that
//! one computed in an earlier step.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::Tuple;
use super::emitter::{Current, Emitter, Home, deep};
use super::lanes::{Origin, Sources, only};
use super::packs::Pack;
use super::recurrence::serial_cost;
use crate::normal::{Id, Node};
use crate::plan::{Axis, Kind, Val};
use crate::recurrences::SHORT_DELAY;

/// A skewed step waits about this many cycles for a stage's output to cross to the next lane and through it. Stages
/// that are two frames apart have two steps for that, at the price of longer ramps.
const CROSSING: f64 = 16.0;
/// About what a stage costs when it is not skewed, in cycles a frame.
const STAGE_COST: f64 = 2.5;
/// What the interpreter pays for each instruction of a step, beyond the operation itself.
const DISPATCH_FACTOR: f64 = 3.0;

pub(super) struct Skew {
    pub axis: Axis,
    /// Which lanes are inside the span.
    pub active: Val,
    lags: Vec<u32>,
    /// The frames from one stage to the next.
    stride: u32,
    /// Tuples that a later stage can read from an earlier one, each with its record once it has one.
    shared: Vec<(Tuple, Option<u32>)>,
    /// Each signal of those: its tuple and lane.
    places: FxHashMap<Id, (usize, usize)>,
    /// Whether each signal depends on a stage.
    follows: FxHashMap<Id, bool>,
    /// No signal in an earlier component can.
    first_component: usize,
    is_possible: bool,
}

impl Emitter<'_> {
    /// How many of the first `packs` are better run as the stages of one skewed loop, and how many frames apart.
    pub fn skewable(&self, packs: &[Pack]) -> Option<(usize, u32)> {
        let mut lanes = 0;
        let fits = |pack: &&Pack| {
            lanes += pack.cycles.len();
            pack.class == packs[0].class && lanes <= self.lanes_of_target()
        };
        let stages = &packs[..packs.iter().take_while(fits).count()];
        let gain = STAGE_COST * stages.len() as f64;
        if gain <= CROSSING / 2.0 || self.context.without.skewed {
            return None;
        }
        let factor = if self.context.target.interpreted { DISPATCH_FACTOR } else { 1.0 };
        let cost = serial_cost(&self.trial(|trial| trial.skew(stages, 1))?) * factor;
        let waits = cost < CROSSING && !self.context.target.interpreted;
        let stride = if waits && self.trial(|trial| trial.skew(stages, 2)).is_some() { 2 } else { 1 };
        (cost.max(CROSSING / f64::from(stride)) < gain * self.weight(stages)).then_some((stages.len(), stride))
    }

    /// How much more a stage does than a plain second-order filter.
    fn weight(&self, stages: &[Pack]) -> f64 {
        let work: f64 = stages[0].cycles[0].iter().map(|&id| crate::cost::of_node(self.graph, id).busy).sum();
        (work / 2.0).max(1.0)
    }

    /// Emits the stages, and tells whether everything between them could be done in lanes.
    pub fn skew(&mut self, stages: &[Pack], stride: u32) -> bool {
        let cycles: Vec<&[Id]> = stages.iter().flat_map(|pack| pack.cycles.iter().copied()).collect();
        let mut lags: Vec<u32> =
            stages.iter().zip(0..).flat_map(|(pack, lag)| pack.cycles.iter().map(move |_| lag * stride)).collect();
        let (width, axis) =
            (cycles.len().next_power_of_two(), Axis::Skewed { lag: (stages.len() as u32 - 1) * stride });
        lags.resize(width, 0);
        let active = self.code.push(axis, width, Kind::Active { lags: lags.clone() }, Vec::new());

        // A stage offers its own signals, and its inputs, which a stage such as an allpass filter also passes on.
        let members = self.corresponding(&cycles, <[Id]>::to_vec);
        let is_input = |lane: usize, id: Id| !self.graph.is_uniform(id) && cycles[lane].binary_search(&id).is_err();
        let inputs = members.iter().flat_map(|tuple| self.operand_tuples(tuple)).map(|tuple| only(&tuple, is_input));
        let shared: Vec<_> = members.iter().cloned().chain(inputs).map(|tuple| (tuple, None)).collect();
        let mut places = FxHashMap::default();
        for (at, (tuple, _)) in shared.iter().enumerate() {
            for (lane, id) in tuple.iter().enumerate().filter_map(|(lane, id)| Some((lane, (*id)?))) {
                places.entry(id).or_insert((at, lane));
            }
        }
        let components = &self.context.cycles.view(self.cut).components;
        let first_component = cycles.iter().map(|members| components.of(members[0])).min().unwrap_or(0);
        let follows = cycles.iter().copied().flatten().map(|&id| (id, true)).collect();
        let skew = Skew { axis, active, lags, stride, shared, places, follows, first_component, is_possible: true };

        // A tuple's value depends on the lags, so none is shared with other loops.
        let other_tuples = std::mem::take(&mut self.tuples);
        let states = self.corresponding(&cycles, |members| self.delayed(members));
        let records = self.begin(&cycles, &states, Current { skew: Some(skew), ..Current::default() });
        self.close(&states, records);
        let values: Vec<Val> = members.iter().map(|tuple| self.lanes(tuple)).collect();
        self.close_shared_records();
        self.tuples = other_tuples;
        let skew = std::mem::take(&mut self.current).skew.expect("it was begun above");

        let (mut pending, mut seen) = (values.clone(), FxHashSet::default());
        while let Some(step) = pending.pop() {
            if !self.code[step].is_leaf() && seen.insert(step) {
                self.code.ties.push((active, step));
                pending.extend(self.code.inputs(step));
            }
        }
        for (tuple, value) in members.iter().zip(values) {
            for (id, lane) in tuple.iter().zip(0..).filter_map(|(id, lane)| Some(((*id)?, lane))) {
                if !matches!(self.graph[id], Node::Delay { .. }) {
                    self.homes.insert(id, Home { value, lane, lag: skew.lags[lane as usize], slack: 0.0 });
                }
            }
        }
        skew.is_possible
    }

    fn close_shared_records(&mut self) {
        let open = |this: &Self| {
            let shared = &this.current.skew.as_ref()?.shared;
            let is_open = |record: &u32| this.code.records[*record as usize].value == Val::MAX;
            this.spend(shared.len() / 16);
            shared.iter().find_map(|(tuple, record)| record.filter(is_open).map(|record| (tuple.clone(), record)))
        };
        while let Some((tuple, record)) = open(self) {
            let value = self.lanes(&tuple);
            self.close_record(record, value);
        }
    }

    fn follows_a_stage(&mut self, id: Id) -> bool {
        let view = self.context.cycles.view(self.cut);
        let Some(skew) = &self.current.skew else { return false };
        if let Some(&follows) = skew.follows.get(&id) {
            return follows;
        } else if view.components.of(id) < skew.first_component || view.components.is_cyclic(view.components.of(id)) {
            return false;
        }
        self.spend(view.edges.of(id).len());
        let follows = deep(|| view.edges.of(id).iter().any(|&operand| self.follows_a_stage(operand)));
        self.current.skew.as_mut().map(|skew| skew.follows.insert(id, follows));
        follows
    }

    /// How a skewed lane gets a signal, where that differs from a packed one.
    pub fn skewed_origin(&mut self, lane: usize, id: Id) -> Option<Origin> {
        self.current.skew.as_ref()?;
        let (follows, key) = (self.follows_a_stage(id), self.lane_key(id));
        let (is_member, is_delay) = (self.current.members.contains(&id), matches!(self.graph[id], Node::Delay { .. }));
        let skew = self.current.skew.as_mut()?;
        let (axis, width, lag) = (skew.axis, skew.lags.len(), skew.lags[lane]);
        match skew.places.get(&id).copied() {
            // A signal crosses lanes once, and is delayed on the far side.
            Some((_, from)) if is_delay && follows && key.is_some() && skew.lags[from] < lag => {
                Some(Origin::Inside(key))
            }
            Some((at, from)) if (1..=SHORT_DELAY).contains(&lag.wrapping_sub(skew.lags[from])) => {
                let age = lag - skew.lags[from];
                // This record only carries values across lanes within a span, so it holds no signal's state.
                let record = skew.shared[at].1.unwrap_or_else(|| self.open_record(None, Vec::new()));
                self.current.skew.as_mut()?.shared[at].1 = Some(record);
                Some(Origin::Placed(self.past(axis, width, record, age), from as u32))
            }
            _ if !follows => Some(Origin::Outside),
            place if key.is_none() || is_member && place.is_some_and(|(_, from)| skew.lags[from] != lag) => {
                skew.is_possible = false;
                Some(Origin::Placed(skew.active, 0))
            }
            _ if is_member => None,
            _ => Some(Origin::Inside(key)),
        }
    }

    /// Signals from outside the stages, each as late as its lane.
    pub fn skewed_streams(&mut self, tuple: &[Option<Id>]) -> Sources {
        let skew = self.current.skew.take().expect("only a skewed loop has lags");
        let current = std::mem::take(&mut self.current);
        let inner_tuples = std::mem::take(&mut self.tuples);
        let buffers: Vec<_> =
            tuple.iter().map(|id| id.map(|id| self.time(id)).map(|value| self.buffer_of(value))).collect();
        let (axis, lags, stride) = (skew.axis, skew.lags.clone(), skew.stride);
        (self.tuples, self.current) = (inner_tuples, Current { skew: Some(skew), ..current });

        // A signal that every stage reads is handed along with the audio.
        let earlier =
            |lane: usize| (0..lane).find(|&other| tuple[other] == tuple[lane] && lags[other] + stride == lags[lane]);
        let handed = (0..tuple.len()).any(|lane| tuple[lane].is_some() && earlier(lane).is_some());
        let record = handed.then(|| self.open_record(None, Vec::new()));
        let mut sources = Sources::new();
        for (lane, buffer) in buffers.into_iter().enumerate() {
            sources.push(buffer.map(|(buffer, after)| match record.zip(earlier(lane)) {
                Some((record, from)) => (self.past(axis, tuple.len(), record, stride), from as u32),
                None => (self.pure(axis, 1, Kind::Load { buffer, lag: lags[lane] }, after), 0),
            }));
        }
        let Some(record) = record else { return sources };
        let value = self.shuffle(sources);
        self.close_record(record, value);
        tuple.iter().zip(0..).map(|(id, lane)| id.map(|_| (value, lane))).collect()
    }
}

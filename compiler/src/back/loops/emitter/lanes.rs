//! Signals side by side in the lanes of one frame. A tuple of one is a scalar.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::choice::Way;
use super::{Budgeted, Emitter, Home, Rules};
use crate::back::graph::{Id, Node};
use crate::back::loops::code::{Tuple, occupied};
use crate::limits::{self, deep};
use crate::plan::{Axis, Buffer, Inst, Kind, SHORT_DELAY, Val};

/// Where each lane of a value comes from.
pub(crate) type Sources = Vec<Option<(Val, u32)>>;

/// How a lane's signal is got. Lanes that agree are got together.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Uniform,
    /// It is in this lane of this value already.
    Placed(Val, u32),
    /// It is part of the recurrence, and is computed with those that have this key.
    Inside(Option<u64>),
    Outside,
}

/// `tuple` with only the lanes that `keep` accepts.
pub(crate) fn only(tuple: &[Option<Id>], keep: impl Fn(usize, Id) -> bool) -> Tuple {
    tuple.iter().enumerate().map(|(lane, id)| id.filter(|&id| keep(lane, id))).collect()
}

/// What `make` gives for each lane that has a signal.
pub(crate) fn each_lane<T>(
    tuple: &[Option<Id>],
    mut make: impl FnMut(usize, Id) -> Budgeted<T>,
) -> Budgeted<Vec<Option<T>>> {
    let mut made = Vec::with_capacity(tuple.len());
    for (lane, id) in tuple.iter().enumerate() {
        made.push(id.map(|id| make(lane, id)).transpose()?);
    }
    Ok(made)
}

/// The signal that every lane holds, if there is only one.
pub(super) fn common(tuple: &[Option<Id>]) -> Option<Id> {
    let mut ids = tuple.iter().flatten();
    ids.next().filter(|&first| ids.all(|id| id == first)).copied()
}

impl Emitter<'_> {
    fn axis(&self) -> Axis {
        self.current.rules.axis()
    }

    /// Whether all lanes are at the same frame, so that a signal in one can serve any other.
    pub(super) fn is_in_step(&self) -> bool {
        self.axis() == Axis::Serial
    }

    pub fn scalar(&mut self, id: Id) -> Budgeted<Val> {
        self.lanes(&[Some(id)])
    }

    pub fn lanes(&mut self, tuple: &[Option<Id>]) -> Budgeted<Val> {
        if let Some(&value) = self.tuples.get(tuple) {
            return Ok(value);
        }
        self.spend(limits::ENTRY)?;
        let value = deep(|| self.make_lanes(tuple))?;
        self.tuples.insert(tuple.to_vec(), value);
        Ok(value)
    }

    /// Equal for signals that one instruction can compute side by side, and `None` if there is no such instruction.
    pub fn lane_key(&self, id: Id) -> Option<u64> {
        match self.graph[id] {
            _ if self.context.cycles.looks_ahead(id) => None,
            Node::Sum(_) => Some(1),
            Node::Delay { age, .. } if age.fixed > SHORT_DELAY || age.fixed as usize == self.lanes_of_target() => None,
            ref node @ (Node::Op { .. } | Node::Delay { .. } | Node::Read { .. }) => {
                Some(FxBuildHasher.hash_one(node.map(|_| 0)))
            }
            _ => None,
        }
    }

    pub(super) fn origin(&mut self, rules: &dyn Rules, lane: usize, id: Id) -> Budgeted<Origin> {
        Ok(if self.graph.is_uniform(id) {
            Origin::Uniform
        } else if let Some(origin) = rules.origin(self, lane, id)? {
            origin
        } else if !self.is_member(id) {
            Origin::Outside
        } else if let Node::Delay { signal, age } = self.graph[id] {
            let state = self.current.states[&signal];
            Origin::Placed(self.past(rules.axis(), state.width, state.record, age.fixed), state.lane)
        } else {
            self.homes.get(&id).map_or(Origin::Inside(self.lane_key(id)), |home| Origin::Placed(home.value, home.lane))
        })
    }

    fn make_lanes(&mut self, tuple: &[Option<Id>]) -> Budgeted<Val> {
        let rules = self.current.rules.clone();
        let origins = each_lane(tuple, |lane, id| self.origin(&*rules, lane, id))?;
        let may_split = tuple.len() > 1 && self.is_in_step();
        let mut sources: Sources = vec![None; tuple.len()];
        for (lane, &origin) in origins.iter().enumerate() {
            let Some(origin) = origin.filter(|_| sources[lane].is_none()) else { continue };
            let alike = only(tuple, |other, _| origins[other] == Some(origin));
            let found = match origin {
                Origin::Placed(value, from) => alike.iter().map(|id| id.map(|_| (value, from))).collect(),
                Origin::Uniform => in_place(&alike, self.row(&alike)),
                Origin::Outside => rules.outside(self, &alike)?,
                Origin::Inside(key) if may_split && (key.is_none() || common(&alike).is_some()) => {
                    self.scalars(&alike)?
                }
                Origin::Inside(_) => in_place(&alike, self.compute(&alike)?),
            };
            sources.iter_mut().zip(found).for_each(|(source, found)| *source = source.or(found));
        }
        Ok(self.shuffle(sources))
    }

    pub fn shuffle(&mut self, sources: Sources) -> Val {
        let (first, _) = *sources.iter().flatten().next().expect("a tuple has a signal");
        let stays =
            |(lane, source): (usize, &Option<(Val, u32)>)| source.is_none_or(|source| source == (first, lane as u32));
        if self.code.width(first) == sources.len() && sources.iter().enumerate().all(stays) {
            return first;
        }
        let spreads_load = matches!(self.code[first].inst, Inst { width: 1, kind: Kind::Load { .. } })
            && sources.iter().flatten().all(|&(value, _)| value == first);
        let after = if spreads_load { self.code[first].after.clone() } else { Vec::new() };
        let value = self.pure(self.axis(), sources.len(), Kind::Shuffle(sources), after);
        self.code.steps[value as usize].spreads_load = spreads_load;
        value
    }

    fn scalars(&mut self, tuple: &[Option<Id>]) -> Budgeted<Sources> {
        each_lane(tuple, |_, id| Ok((self.scalar(id)?, 0)))
    }

    /// Signals that do not change within a block.
    fn row(&mut self, tuple: &[Option<Id>]) -> Val {
        if let Some(id) = common(tuple) {
            return self.uniform(self.axis(), tuple.len(), id);
        }
        let cell = if self.is_trial { 0 } else { self.storage.cells.row(self.graph, tuple) };
        self.pure(self.axis(), tuple.len(), Kind::Row(cell), Vec::new())
    }

    /// Signals that the recurrence only reads.
    pub(super) fn outside(&mut self, tuple: &[Option<Id>]) -> Budgeted<Sources> {
        Ok(match self.way(tuple)? {
            Way::Homes => tuple.iter().map(|id| id.map(|id| (self.homes[&id].value, self.homes[&id].lane))).collect(),
            Way::Broadcast => self.scalars(tuple)?,
            Way::Compute => in_place(tuple, self.compute(tuple)?),
            Way::Transpose => {
                let values = each_lane(tuple, |_, id| self.time(id))?;
                let (buffer, after) = match values[..] {
                    [Some(value)] => self.buffer_of(value),
                    _ => {
                        let buffer = self.storage.buffer(tuple.len());
                        let zip = Kind::Zip { buffer, lanes: values };
                        (buffer, vec![self.code.push(Axis::Time, self.lanes_of_target(), zip, Vec::new())])
                    }
                };
                in_place(tuple, self.pure(Axis::Serial, tuple.len(), Kind::Load { buffer, lag: 0 }, after))
            }
        })
    }

    /// One instruction, or one chain of them, for signals with the same key.
    fn compute(&mut self, tuple: &[Option<Id>]) -> Budgeted<Val> {
        let (graph, axis, width) = (self.graph, self.axis(), tuple.len());
        let first = *tuple.iter().flatten().next().expect("a tuple has a signal");
        let value = match graph[first] {
            Node::Sum(_) => self.lane_sum(tuple)?,
            Node::Op { op, on_ints, .. } => {
                let mut args = [0; 3];
                for (arg, operand) in args.iter_mut().zip(self.operand_tuples(tuple)) {
                    *arg = self.lanes(&operand)?;
                }
                self.op(op, on_ints, &args)
            }
            Node::Delay { age, .. } => {
                let signals = self.operand_tuples(tuple).remove(0);
                let value = self.lanes(&signals)?;
                let record = self.record(value, self.current.rules.gate(), signals);
                // It gets no home: a delay costs less to repeat than to move.
                return Ok(self.past(axis, width, record, age.fixed));
            }
            Node::Read { table, .. } => {
                let index = self.lanes(&self.operand_tuples(tuple)[0])?;
                self.read_table(table, index)
            }
            _ => self.access(first)?,
        };
        if self.is_in_step() {
            for (id, lane) in occupied(tuple) {
                self.homes.entry(id).or_insert(Home { value, lane, lag: 0, slack: self.current.slack });
            }
        }
        Ok(value)
    }

    /// The first operand of each lane, then the second, and so on.
    pub fn operand_tuples(&self, tuple: &[Option<Id>]) -> Vec<Tuple> {
        let operands: Vec<_> = tuple.iter().map(|id| id.map(|id| self.graph[id].operands())).collect();
        let count = operands.iter().flatten().map(Vec::len).max().unwrap_or(0);
        (0..count).map(|at| operands.iter().map(|lane| lane.as_ref()?.get(at).copied()).collect()).collect()
    }

    /// The instructions that touch memory or call C, which exist only for one lane.
    fn access(&mut self, id: Id) -> Budgeted<Val> {
        Ok(match self.graph[id] {
            Node::Input(index) => {
                self.pure(Axis::Serial, 1, Kind::Load { buffer: Buffer::Input(index), lag: 0 }, Vec::new())
            }
            Node::Line(signal) => {
                let value = self.scalar(signal)?;
                let write = self.write_line(id, value);
                self.timed.insert(id, write);
                write
            }
            Node::Tap { line, age } => {
                if !self.is_member(line) {
                    self.await_line(id, line)?;
                } else if age.least() == 0 && !self.context.cycles.is_cut(id, self.cut) {
                    self.scalar(line)?;
                }
                self.tap(Axis::Serial, 1, id, Self::scalar)?
            }
            Node::Write { index, value, .. } => {
                let (index, value) = (self.scalar(index)?, self.scalar(value)?);
                let table = self.storage.cells.own_table(self.graph, id);
                let write = self.code.push(Axis::Serial, 1, Kind::TableWrite { table, index, value }, Vec::new());
                if let Some(ring) = self.storage.journal(id) {
                    let entry = self.code.push(Axis::Serial, 1, Kind::RingWrite { ring, value: index }, Vec::new());
                    self.code.ties.push((write, entry));
                }
                write
            }
            Node::Fetch { write, index } => {
                let table = self.storage.cells.own_table(self.graph, write);
                let (write, index) = (self.scalar(write)?, self.scalar(index)?);
                let read = self.code.push(Axis::Serial, 1, Kind::TableRead { table, index }, vec![write]);
                self.code.ties.push((write, read));
                read
            }
            Node::Call { callee, ref args, .. } => {
                let args = args.iter().map(|&arg| self.scalar(arg)).collect::<Budgeted<Vec<_>>>()?;
                let cells = if self.is_trial { 0 } else { self.storage.cells.allocate(1 + args.len() as u32, 1) };
                self.code.push(Axis::Serial, 1, Kind::Call { callee, cells, args }, Vec::new())
            }
            ref node => unreachable!("{node:?} has no form in lanes"),
        })
    }
}

pub(crate) fn in_place(tuple: &[Option<Id>], value: Val) -> Sources {
    tuple.iter().zip(0..).map(|(id, lane)| id.map(|_| (value, lane))).collect()
}

//! The core that every shape builds on: turns signals into instructions, on demand, and remembers where each one is.
//!
//! A signal can be wanted on the time axis (`time.rs`), or with others in the lanes of one frame (`lanes.rs`). A
//! recurrence is computed once, in lanes. Anything else may be computed on either axis, or on both.
//!
//! It knows no shape. A shape whose lanes are not independent says how in its [`Rules`].

mod across;
mod choice;
mod lanes;
mod recurrence;
mod sums;
mod time;

pub(super) use lanes::{Origin, Sources, each_lane, in_place, only};
pub(super) use recurrence::{Independent, Rules};
pub(super) use sums::{LinedUp, align};

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Code, Distant, Record, Tuple};
use crate::back::graph::{Graph, Id, Node};
use crate::back::memory::Storage;
use crate::back::recurrences::{Cut, Cycles, Family};
use crate::limits::{Budget, Excess};
use crate::op::{Op, Value};
use crate::plan::{Amount, Axis, Buffer, Kind, ROUND, Setting, Target, Val, Without};
use choice::Estimates;
use recurrence::Current;

/// The result of work that stops when the budget runs out, or when the compilation is cancelled.
pub(super) type Budgeted<T> = Result<T, Excess>;

/// What every scope of one program shares.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub graph: &'a Graph,
    pub cycles: &'a Cycles,
    pub uses: &'a [u32],
    /// Whether each signal has a user outside its own feedback network.
    pub is_exported: &'a [bool],
    pub families: &'a [Family],
    pub target: Target,
    pub without: Without,
    /// How many copies of one program the graph is, one after another.
    pub copies: usize,
}

/// The lane of a value that holds a signal.
#[derive(Clone, Copy)]
pub(super) struct Home {
    pub value: Val,
    pub lane: u32,
    /// The frames that the lane is behind.
    pub lag: u32,
    /// The cycles a frame that its loop spends waiting, and that a user in the same loop gets for nothing.
    pub slack: f64,
}

/// Emits one scope: a whole program, or code that runs inside one of its steps.
pub(super) struct Emitter<'a> {
    pub context: Context<'a>,
    pub graph: &'a Graph,
    pub storage: &'a mut Storage,
    /// The delays that this scope may read before it writes them.
    pub cut: Cut,
    pub code: Code,
    /// Signals on the time axis, and the steps that write lines and tables.
    pub timed: FxHashMap<Id, Val>,
    /// Those that the scope around this one hands in. What they are made from is not here, and may have state.
    pub given: FxHashSet<Id>,
    pub homes: FxHashMap<Id, Home>,
    /// Each step that reads a ring, and its tap.
    pub reads: Vec<(Val, Id)>,
    budget: &'a mut Budget,
    tuples: FxHashMap<Tuple, Val>,
    current: Current,
    estimates: Estimates,
    /// For each signal that is not in lanes, the latest home that it is made from.
    anchors: FxHashMap<Id, Option<Home>>,
    /// In a trial only the recurrence is emitted, to learn its cost.
    is_trial: bool,
    /// Records on the time axis whose signal is not emitted yet.
    unrecorded: Vec<(u32, Id)>,
    /// The record of each signal that is delayed on the time axis, and the first step that reads it.
    delayed: FxHashMap<Id, (u32, Val)>,
    records: FxHashMap<(Val, Option<Val>), u32>,
    pure: FxHashMap<(Axis, usize, Kind), Val>,
}

impl<'a> Emitter<'a> {
    pub fn new(context: Context<'a>, storage: &'a mut Storage, budget: &'a mut Budget, cut: Cut) -> Self {
        Emitter {
            context,
            graph: context.graph,
            storage,
            cut,
            code: Code { core: context.target.core, ..Code::default() },
            timed: FxHashMap::default(),
            given: FxHashSet::default(),
            homes: FxHashMap::default(),
            reads: Vec::new(),
            budget,
            tuples: FxHashMap::default(),
            current: Current::default(),
            estimates: Estimates::default(),
            anchors: FxHashMap::default(),
            is_trial: false,
            unrecorded: Vec::new(),
            delayed: FxHashMap::default(),
            records: FxHashMap::default(),
            pure: FxHashMap::default(),
        }
    }

    /// An emitter for a scope inside this one, with vectors of `lanes`.
    pub fn inner(&mut self, cut: Cut, lanes: usize) -> Emitter<'_> {
        let context = Context { target: Target { lanes, ..self.context.target }, ..self.context };
        Emitter::new(context, self.storage, self.budget, cut)
    }

    /// What `emit` makes and returns in an emitter of its own, which changes nothing here but the budget.
    pub fn trial<T>(&mut self, emit: impl FnOnce(&mut Emitter) -> Budgeted<T>) -> Budgeted<(Code, T)> {
        let mut storage = Storage::default();
        let mut trial = Emitter { is_trial: true, ..Emitter::new(self.context, &mut storage, self.budget, self.cut) };
        let result = emit(&mut trial)?;
        Ok((trial.code, result))
    }

    /// Counts work that can grow faster than the graph.
    pub fn spend(&mut self, steps: usize) -> Budgeted<()> {
        self.budget.spend(steps).map_err(|excess| if let Excess::Work = excess { Excess::Planning } else { excess })
    }

    pub fn lanes_of_target(&self) -> usize {
        self.context.target.lanes
    }

    /// An instruction that gives the same value wherever it stands, and so is made once.
    pub fn pure(&mut self, axis: Axis, width: usize, kind: Kind, after: Vec<Val>) -> Val {
        *self
            .pure
            .entry((axis, width, kind))
            .or_insert_with_key(|(_, _, kind)| self.code.push(axis, width, kind.clone(), after))
    }

    /// Has later instructions on an axis made anew, so that they join no kernel to an earlier one.
    pub fn forget(&mut self, axis: Axis) {
        self.pure.retain(|key, _| key.0 != axis);
    }

    /// An operation on the axis and at the width of its operands.
    pub fn op(&mut self, op: Op, on_ints: bool, operands: &[Val]) -> Val {
        let args = [0, 1, 2].map(|at| *operands.get(at).filter(|_| at < op.arity()).unwrap_or(&operands[0]));
        let (axis, width) = (self.code[args[0]].axis, self.code.width(args[0]));
        self.code.push(axis, width, Kind::Op { op, on_ints, args }, Vec::new())
    }

    /// A constant on the axis and at the width of `like`.
    pub fn constant_like(&mut self, like: Val, value: Value) -> Val {
        self.pure(self.code[like].axis, self.code.width(like), Kind::Const(value), Vec::new())
    }

    /// A signal that does not change within a block, in every lane.
    fn uniform(&mut self, axis: Axis, width: usize, id: Id) -> Val {
        let kind = match self.graph.constant(id) {
            Some(value) => Kind::Const(value),
            None => Kind::Uniform(self.setting(id)),
        };
        self.pure(axis, width, kind, Vec::new())
    }

    /// The setting of a uniform signal. A trial only needs them to differ.
    fn setting(&mut self, id: Id) -> Setting {
        if self.is_trial { id } else { self.storage.cells.setting(self.graph, id) }
    }

    /// A buffer that holds `value`, and the steps that a reader comes after.
    pub fn buffer_of(&mut self, value: Val) -> (Buffer, Vec<Val>) {
        let step = &self.code[value];
        if let Kind::Load { buffer, .. } = step.inst.kind {
            return (buffer, step.after.clone());
        } else if let Some(&buffer) = self.code.stored.get(&value) {
            return (buffer, vec![value]);
        }
        let (axis, width, is_leaf) = (step.axis, self.code.width(value), step.is_leaf());
        let buffer = self.storage.buffer(if axis == Axis::Time { 1 } else { width });
        let store = self.code.push(axis, width, Kind::Store { buffer, lag: 0, value }, Vec::new());
        if !is_leaf {
            self.code.ties.push((value, store));
            self.code.stored.insert(value, buffer);
        }
        (buffer, vec![store])
    }

    /// The record of a value that exists.
    fn record(&mut self, value: Val, gate: Option<Val>, signals: Tuple) -> u32 {
        if let Some(&record) = self.records.get(&(value, gate)) {
            return record;
        }
        let record = self.open_record(gate, signals);
        self.close_record(record, value);
        record
    }

    /// A record whose value is yet to be made.
    pub fn open_record(&mut self, gate: Option<Val>, signals: Tuple) -> u32 {
        self.code.records.push(Record { value: Val::MAX, gate, signals });
        self.code.records.len() as u32 - 1
    }

    pub fn close_record(&mut self, record: u32, value: Val) {
        let open = &mut self.code.records[record as usize];
        open.value = value;
        self.records.entry((value, open.gate)).or_insert(record);
    }

    pub fn past(&mut self, axis: Axis, width: usize, history: u32, age: u32) -> Val {
        self.pure(axis, width, Kind::Past { history, age }, Vec::new())
    }

    /// A read of a ring. `operand` puts a varying amount on the right axis.
    fn tap(&mut self, axis: Axis, width: usize, id: Id, operand: fn(&mut Self, Id) -> Budgeted<Val>) -> Budgeted<Val> {
        let Node::Tap { line, age } = self.graph[id] else { unreachable!("only a tap reads a ring") };
        let amount = match age.varying.map(|varying| (varying.node, varying.shift)) {
            None => Amount::None,
            Some((node, Some(shift))) => Amount::Shifted(operand(self, node)?, shift),
            Some((node, _)) if self.graph.is_uniform(node) => Amount::Uniform(self.setting(node)),
            Some((node, _)) => Amount::Varying(operand(self, node)?),
        };
        // What is cut is at least as old as the chunk is long, whatever that length is.
        let least = if self.context.cycles.is_cut(id, self.cut) { ROUND as u32 } else { age.least() };
        let ring = self.storage.ring(line, axis == Axis::Time);
        let read = self.code.push(axis, width, Kind::RingRead { ring, offset: age.fixed, amount, least }, Vec::new());
        self.reads.push((read, id));
        Ok(read)
    }

    fn write_line(&mut self, line: Id, value: Val) -> Val {
        let ring = self.storage.ring(line, false);
        self.code.push(self.code[value].axis, self.code.width(value), Kind::RingWrite { ring, value }, Vec::new())
    }

    fn read_table(&mut self, table: u32, index: Val) -> Val {
        let table = self.storage.cells.table(self.graph, table);
        self.code.push(self.code[index].axis, self.code.width(index), Kind::TableRead { table, index }, Vec::new())
    }

    /// Keeps a signal's last sample for a meter.
    pub fn watch(&mut self, id: Id) -> Budgeted<()> {
        let (value, lane) = match self.homes.get(&id) {
            Some(home) if self.code[home.value].axis == Axis::Serial => (home.value, home.lane),
            _ => (self.time(id)?, self.lanes_of_target() as u32 - 1),
        };
        self.watch_lane(id, value, lane);
        Ok(())
    }

    pub fn watch_lane(&mut self, id: Id, value: Val, lane: u32) {
        let record = self.record(value, None, Vec::new());
        let past = self.past(self.code[value].axis, self.code.width(value), record, 1);
        self.code.watched.push((id, past, lane));
    }

    /// Emits whatever of `nodes` has no user to ask for it, and orders the readers of rings after the writers.
    pub fn finish(mut self, nodes: &[Id]) -> Budgeted<Code> {
        for &id in nodes.iter().filter(|&&id| matches!(self.graph[id], Node::Line(_))) {
            self.time(id)?;
        }
        while let Some((record, signal)) = self.unrecorded.pop() {
            let value = self.time(signal)?;
            self.close_record(record, value);
        }
        self.add_restarts();
        self.code.taps = self.reads;
        for &(read, tap) in &self.code.taps {
            let Node::Tap { line, age } = self.graph[tap] else { continue };
            match self.timed.get(&line) {
                Some(&write) if write == read => {}
                Some(&write) if self.context.cycles.is_cut(tap, self.cut) => {
                    // A region's chunks are no longer than any delay that it cuts.
                    let least = if self.cut == Cut::Span { age.least() } else { u32::MAX };
                    self.code.distant.push(Distant { read, write, least });
                }
                Some(&write) => self.code.steps[read as usize].after.push(write),
                None => {}
            }
        }
        Ok(self.code)
    }
}

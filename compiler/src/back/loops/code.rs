//! A program's instructions before they are divided into kernels: one graph, in which each has its axis.

use rustc_hash::FxHashMap;

use crate::back::cost::Cost;
use crate::back::graph::Id;
use crate::order::Edges;
use crate::plan::Core;
use crate::plan::{Axis, Buffer, Cell, Inst, Kind, Mend, Reach, Setting, Val};

/// The signal in each lane of a value. A lane with `None` may hold anything.
pub(crate) type Tuple = Vec<Option<Id>>;

/// Each signal of a tuple, with its lane.
pub(crate) fn occupied(tuple: &[Option<Id>]) -> impl Iterator<Item = (Id, u32)> {
    tuple.iter().zip(0..).filter_map(|(id, lane)| Some(((*id)?, lane)))
}

/// One instruction. Its operands index [`Code::steps`] and are on its own axis; values cross axes through buffers.
/// Every [`Buffer::Span`] holds an index into the program's list of buffers, until they are given cells.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub inst: Inst,
    pub axis: Axis,
    /// The steps that write what it reads from memory.
    pub after: Vec<Val>,
    /// Makes the step stand for a whole one of [`Code::regions`], in place of its instruction.
    pub region: Option<usize>,
    /// Whether it only spreads a loaded cell over its lanes, which the load can do itself.
    pub spreads_load: bool,
}

impl Step {
    /// Whether each kernel that needs the value makes it again, at no cost.
    pub fn is_leaf(&self) -> bool {
        let is_free = matches!(self.inst.kind, Kind::Const(_) | Kind::Uniform(_) | Kind::Row(_) | Kind::Load { .. });
        is_free && self.region.is_none() || self.spreads_load
    }
}

/// What a [`Kind::Past`] reads.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub value: Val,
    pub gate: Option<Val>,
    pub signals: Tuple,
}

/// A ring's reader and its writer, whose order within a span does not matter.
#[derive(Debug)]
pub(crate) struct Distant {
    pub read: Val,
    pub write: Val,
    /// Nor does it within so many frames.
    pub least: u32,
}

/// Feedback that is computed a chunk at a time, each no longer than its delays.
#[derive(Debug)]
pub(crate) struct Region {
    pub reach: Reach,
    /// The first is the fastest. The rest are for spans in which a varying delay is too short for those before.
    pub variants: Vec<Variant>,
    /// The one that is likely to run while the controls keep their defaults.
    pub usual: usize,
    pub stretch: Stretch,
}

/// How many frames the first variant of a region can run at once, if that is worked out anew for the controls.
#[derive(Debug)]
pub(crate) struct Stretch {
    /// The delays that only controls change, beside those in its reach: each a signal, and what is added to it.
    pub controlled: Vec<(Id, u32)>,
    /// The least of all the others.
    pub longest: usize,
    /// The least of them all while the controls keep their defaults.
    pub usual: usize,
}

#[derive(Debug)]
pub(crate) struct Variant {
    /// The frames in its vectors, if no varying delay may be shorter.
    pub lanes: Option<usize>,
    pub code: Code,
    /// The shortest fixed delay that is read before it is written.
    pub longest_chunk: u32,
}

/// A [`Restart`](crate::plan::Restart), before its histories have cells.
#[derive(Debug)]
pub(crate) struct Restart {
    /// The signal whose state it is.
    pub state: Id,
    pub settings: Vec<(Setting, Cell)>,
    pub mend: Mend,
    /// Pairs of [`Kind::Past`] steps, which stand for their histories.
    pub histories: Vec<(Val, Val)>,
}

#[derive(Debug, Default)]
pub(crate) struct Code {
    /// What its steps cost.
    pub core: Core,
    /// Operands come first.
    pub steps: Vec<Step>,
    pub records: Vec<Record>,
    pub regions: Vec<Region>,
    pub restarts: Vec<Restart>,
    /// Pairs of steps that must share a kernel.
    pub ties: Vec<(Val, Val)>,
    pub distant: Vec<Distant>,
    /// The buffer that already holds a value.
    pub stored: FxHashMap<Val, Buffer>,
    /// For the steps that begin a packed or skewed recurrence, how many lanes are in use.
    pub lanes_used: FxHashMap<Val, usize>,
    /// A signal whose last sample a meter needs, and the `Past` and lane that hold it.
    pub watched: Vec<(Id, Val, u32)>,
    /// Each step that reads a ring, and its tap.
    pub taps: Vec<(Val, Id)>,
}

impl std::ops::Index<Val> for Code {
    type Output = Step;

    fn index(&self, value: Val) -> &Step {
        &self.steps[value as usize]
    }
}

impl Code {
    pub fn push(&mut self, axis: Axis, width: usize, kind: Kind, after: Vec<Val>) -> Val {
        self.steps.push(Step {
            inst: Inst { width: width as u32, kind },
            axis,
            after,
            region: None,
            spreads_load: false,
        });
        self.steps.len() as Val - 1
    }

    pub fn width(&self, value: Val) -> usize {
        self[value].inst.width as usize
    }

    /// The values that a step needs in its own kernel, counting what it records.
    pub fn inputs(&self, value: Val) -> Vec<Val> {
        match self[value].inst.kind {
            Kind::Past { history, .. } => {
                let record = &self.records[history as usize];
                [record.value].into_iter().chain(record.gate).collect()
            }
            ref kind => kind.operands(),
        }
    }

    /// What each step needs, seen through leaves, and with `extra` pairs of a step and its need.
    pub fn edges(&self, extra: impl Iterator<Item = (Val, Val)>) -> Edges {
        let mut extra: Vec<(Val, Val)> = extra.collect();
        extra.sort_unstable();
        let mut extra = extra.into_iter().peekable();
        Edges::new(self.steps.len(), |at, out| {
            if self.steps[at].is_leaf() {
                return;
            }
            for input in self.inputs(at as Val) {
                if self[input].is_leaf() { out.extend(&self[input].after) } else { out.push(input) }
            }
            out.extend(&self.steps[at].after);
            out.extend(std::iter::from_fn(|| extra.next_if(|&(step, _)| step as usize == at)).map(|(_, need)| need));
        })
    }

    pub fn cost(&self, step: Val) -> Cost {
        self.core.of_inst(&self[step].inst)
    }

    /// The most cycles that a chain of `steps`, which are ascending, takes from a past value, for each step of its age.
    pub fn latency(&self, steps: impl Iterator<Item = Val>) -> f64 {
        let mut arrivals: FxHashMap<Val, (f64, u32)> = FxHashMap::default();
        let per_step = |&(cycles, age): &(f64, u32)| cycles / f64::from(age);
        for step in steps {
            let inst = &self[step].inst;
            let operands = inst.kind.operands().into_iter().filter_map(|operand| arrivals.get(&operand));
            let later = operands.map(|&(cycles, age)| (cycles + self.core.of_inst(inst).latency, age));
            let arrival = match inst.kind {
                Kind::Past { age, .. } => Some((0.0, if self[step].axis == Axis::Time { 1 } else { age })),
                _ => later.max_by(|a, b| per_step(a).total_cmp(&per_step(b))),
            };
            arrivals.extend(arrival.map(|arrival| (step, arrival)));
        }
        arrivals.values().map(per_step).fold(0.0, f64::max)
    }

    /// The ties, as needs in both directions.
    pub fn tie_edges(&self) -> impl Iterator<Item = (Val, Val)> + '_ {
        self.ties.iter().flat_map(|&(a, b)| [(a, b), (b, a)])
    }
}

//! The plan: everything that the runtime needs to run a program.
//!
//! All data lives in *cells*, each the size of a real. An integer is the low 32 bits of a cell whose other bits are
//! zero. An instance owns one block of cells, 64-byte aligned, and shares a second, constant one with its siblings.
//!
//! Frames are cut four times. The runtime cuts a host's block into *rounds* of at most [`ROUND`] frames, and a round
//! into *stretches*, after each of which threads meet. A scheduler gives a task a *slice* of a stretch, and the task runs
//! all its kernels on one *span* of the slice before the next.
//! Every cut but the end of a round falls on a multiple of [`Target::lanes`] frames from the start of the round.
//! A kernel whose [`Settings`] change within a span is also cut there, on any frame.

mod obstacle;
mod pasts;
mod request;
mod scalar;
mod tape;
mod task;

pub use obstacle::{Feedback, Obstacle};
pub use pasts::{Carry, Moves, Pasts, Store, Stretch};
pub(crate) use pasts::{Mark, SEEN, Share, Trail, Traits};
pub use request::{Core, Request, Target, Without};
pub use scalar::{Routine, Scalar, Settings, Update};
pub(crate) use tape::SHORT_DELAY;
pub use tape::{
    Amount, Axis, Buffer, Cell, History, Inst, Kernel, Kind, Mend, Restart, Ring, Setting, Shift, Table, Val,
};
pub use task::{Around, Chunked, Fetch, Pass, Reach, Task, Transfer, Variant, Whole};

use std::sync::Arc;

use crate::op::Value;

/// The most frames in a round.
pub const ROUND: usize = 512;

/// The rate by which a plan for any rate makes the choices that only its speed depends on.
pub(crate) const USUAL_RATE: u32 = 48_000;

/// The fewest frames after which it can pay for the parts of a network to meet.
pub const SHORTEST_STRETCH: usize = 32;

/// A program, ready for an engine.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// The engine that it is for.
    pub target: Target,
    /// The loop DAG, in an order that can run.
    pub loops: Vec<LoopInfo>,
    /// The same loops, clustered for threads and fused into kernels.
    pub tasks: Vec<Task>,
    /// The most frames after which the tasks have to meet, since one reads what another wrote so long ago.
    pub meeting: usize,
    /// The rest of the program, if the tasks are only the parts of one network.
    pub around: Option<Around>,
    /// The same again as one task, if there are several.
    pub whole: Option<Whole>,
    /// What the tasks run, and then what the routines do.
    pub kernels: Vec<Kernel>,
    /// The number of cells in an instance. They start at zero.
    pub cells: usize,
    /// The number of cells that instances share.
    pub shared_cells: usize,
    /// Cells that are set once.
    pub constants: Vec<(Cell, Value)>,
    /// Tables, and what they hold at first.
    pub tables: Vec<(Table, Fill)>,
    /// The cell of each of the description's controls, if anything reads it, and its bit of [`Update::changes`].
    pub controls: Vec<Option<(Cell, u64)>>,
    /// The cell for the length of the host's block.
    pub block_size: Option<Cell>,
    /// The cell for the sample rate, if that was left open and anything reads it.
    pub sample_rate: Option<Cell>,
    /// The cell for an integer that differs between instances.
    pub seed: Option<Cell>,
    /// What the loops know of the controls.
    pub settings: Settings,
    /// Init-rate and control-rate code, in an order that can run.
    pub updates: Vec<Update>,
    /// Runs after each block, to give the meters their values.
    pub metering: Vec<Routine>,
    /// The cell of each of the description's meters.
    pub meters: Vec<Option<Cell>>,
    /// Whether arithmetic makes every output, so that a processor that flushes denormals leaves none there.
    pub computes_outputs: bool,
    /// For a plan of several copies of a program, the state of each.
    pub copies: Vec<OwnState>,
    /// Where its state is, for another plan to take over.
    pub pasts: Pasts,
    /// Whether it is for one thread only because sharing its work takes long to plan.
    pub is_draft: bool,
    /// Why it has no work for a second thread, if it has none.
    pub obstacle: Option<Obstacle>,
    /// The feedback that takes most of the time, if it might otherwise be worth threads.
    pub feedback: Option<Feedback>,
}

/// The state of one copy of a program, while the tasks have it, and each [`Chunked`] pass is in its first variant.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OwnState {
    /// Its cells in histories.
    pub cells: Vec<Cell>,
    /// Its rings, each with the most frames back that it is read.
    pub rings: Vec<(Ring, u32)>,
    /// The tables that it writes.
    pub tables: Vec<Table>,
}

/// What a table holds at first.
#[derive(Clone, Debug, PartialEq)]
pub enum Fill {
    /// One value throughout.
    Constant(Value),
    /// These values.
    Values(Arc<[Value]>),
    /// These reals.
    Samples(Arc<[f32]>),
    /// The cells that the one output of this plan gives. It has no input, and is made for an interpreter.
    Computed(Box<Plan>),
    /// The same as this shared table.
    Copy(Table),
}

/// One node of the loop DAG.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LoopInfo {
    /// `vector`, `chunked`, `packed`, `skewed` or `scalar`.
    pub shape: &'static str,
    /// The number of like loops that share it, one to a lane: 1 unless it is packed or skewed.
    pub lanes: usize,
    /// The number of operations in its body.
    pub operations: usize,
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// The length of the longest path of loops that leads to it.
    pub layer: usize,
    /// The task that runs it, or the first of those that each do.
    pub task: usize,
    /// The loops that it waits for, which all come before it.
    pub after: Vec<usize>,
    /// The loops that it reads through a delay so long that it need not wait for them.
    pub delayed: Vec<usize>,
    /// The audio inputs that it reads.
    pub inputs: Vec<usize>,
    /// The audio outputs that it writes.
    pub outputs: Vec<usize>,
}

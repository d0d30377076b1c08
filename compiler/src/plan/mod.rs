//! The plan: everything that the runtime needs to run a program at one sample rate.
//!
//! All data lives in *cells*, each the size of a real. An integer is the low 32 bits of a cell whose other bits are
//! zero. An instance owns one block of cells, 64-byte aligned, and shares a second, constant one with its siblings.
//!
//! Frames are cut three times. The runtime cuts a host's block into *rounds* of at most [`ROUND`] frames, a scheduler
//! gives a task a *slice* of a round, and the task runs all its kernels on one *span* of the slice before the next.
//! Every cut but the end of a round falls on a multiple of [`Target::lanes`] frames from the start of the round.

mod assemble;
mod buffers;
mod fuse;
mod jobs;
mod scalars;
mod stages;
mod storage;
mod tape;
mod whole;

pub use scalars::{Scalar, Update};
pub(crate) use storage::Storage;
pub use tape::{Amount, Axis, Buffer, Cell, History, Inst, Kernel, Kind, Ring, Table, Val};
pub use whole::{Transfer, Whole};

use std::ops::Range;
use std::sync::Arc;

use crate::op::Value;

/// The most frames in a round.
pub const ROUND: usize = 512;

/// The engine that a plan is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// The cells in a vector: 4, 8 or 16.
    pub lanes: usize,
    /// Whether a cell has 64 bits rather than 32.
    pub double: bool,
    /// The vector registers that a kernel can use.
    pub registers: usize,
    /// Whether each instruction costs a dispatch.
    pub interpreted: bool,
}

impl Target {
    fn cell_bytes(self) -> usize {
        if self.double { 8 } else { 4 }
    }
}

/// What a plan is made for.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// Frames a second.
    pub rate: u32,
    /// The engine.
    pub target: Target,
    /// The most threads that will share the work. It changes no bit of the result.
    pub threads: usize,
    /// The most frames in a span. It is rounded to whole vectors, and limited to a round.
    pub vec_size: Option<usize>,
    /// One loop for the whole program, a frame at a time.
    pub scalar: bool,
    /// What not to use.
    pub without: Without,
}

/// Ways of filling lanes that the planner must not use. Each is chosen by estimates, which can be wrong.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Without {
    /// Like recurrences side by side.
    pub packed: bool,
    /// Like recurrences in series.
    pub skewed: bool,
    /// First-order recurrences rewritten to reach back a whole vector.
    pub look_ahead: bool,
}

impl Request {
    pub(crate) fn longest_span(&self) -> usize {
        self.vec_size.unwrap_or(256).clamp(1, ROUND).next_multiple_of(self.target.lanes)
    }
}

/// A program, ready for an engine.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// The engine that it is for.
    pub target: Target,
    /// The loop DAG, in an order that can run.
    pub loops: Vec<LoopInfo>,
    /// The same loops, clustered for threads and fused into kernels.
    pub tasks: Vec<Task>,
    /// The same again as one task, if there are several.
    pub whole: Option<Whole>,
    /// What the tasks run.
    pub kernels: Vec<Kernel>,
    /// The number of cells in an instance. They start at zero.
    pub cells: usize,
    /// The number of cells that instances share.
    pub shared_cells: usize,
    /// Cells that are set once.
    pub constants: Vec<(Cell, Value)>,
    /// Tables, and what they hold at first.
    pub tables: Vec<(Table, Fill)>,
    /// The cell of each of the description's controls, if anything reads it.
    pub controls: Vec<Option<Cell>>,
    /// The cell for the length of the host's block.
    pub block_size: Option<Cell>,
    /// The cell for an integer that differs between instances.
    pub seed: Option<Cell>,
    /// Init-rate and control-rate code, in an order that can run.
    pub updates: Vec<Update>,
    /// Runs after each block, to give the meters their values.
    pub metering: Vec<Scalar>,
    /// The cell of each of the description's meters.
    pub meters: Vec<Option<Cell>>,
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
    /// The task that runs it.
    pub task: usize,
    /// The loops that it waits for, which all come before it.
    pub after: Vec<usize>,
    /// The audio inputs that it reads.
    pub inputs: Vec<usize>,
    /// The audio outputs that it writes.
    pub outputs: Vec<usize>,
}

/// What one thread runs at a time.
#[derive(Clone, Debug, PartialEq)]
pub struct Task {
    /// Run in order on each span.
    pub passes: Vec<Pass>,
    /// The most frames in a span: whole vectors.
    pub span: usize,
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// The earlier tasks that it reads.
    pub after: Vec<usize>,
    /// The `Round` buffers that it reads, each with the cells in its rows.
    pub reads: Vec<(Cell, u32)>,
    /// The same for those that it writes.
    pub writes: Vec<(Cell, u32)>,
    /// Whether several slices can run at once. Its `Span` buffers then have a row for each frame of the round.
    pub splittable: bool,
}

/// A part of a task.
#[derive(Clone, Debug, PartialEq)]
pub enum Pass {
    /// Kernels that each run over the whole span.
    Whole(Range<usize>),
    /// Kernels that take turns on chunks of it.
    Chunked(Box<Chunked>),
}

/// Feedback that is read before it is written, and so must be no shorter than a chunk.
#[derive(Clone, Debug, PartialEq)]
pub struct Chunked {
    /// The fastest comes first, and the last suits any span. All compute the same bits.
    pub variants: Vec<Variant>,
    /// The delays that vary.
    pub reach: Reach,
    /// Holds the index of the variant whose histories are in use, if there are several.
    pub in_use: Option<Cell>,
}

/// Integers whose least is the shortest of some delays.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reach {
    /// Each is a cell plus a constant.
    pub uniform: Vec<(Cell, u32)>,
    /// One for each frame.
    pub varying: Option<Buffer>,
}

/// One way to run feedback in chunks. The variants share rings and tables, but have their own histories.
#[derive(Clone, Debug, PartialEq)]
pub struct Variant {
    /// An index range into [`Plan::kernels`].
    pub kernels: Range<usize>,
    /// The most frames in a chunk: whole vectors.
    pub frames: usize,
    /// A chunk is a multiple of so many frames, and no longer than the reach. `None` if the reach does not matter.
    pub lanes: Option<usize>,
    /// The copies, from and to, that give it the first variant's state.
    pub enter: Vec<(Cell, Cell)>,
    /// The copies that give it back.
    pub leave: Vec<(Cell, Cell)>,
}

//! What a plan is asked for: an engine, a sample rate and a number of threads.

use super::ROUND;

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
    /// What its operations cost.
    pub core: Core,
}

/// The kinds of processor that the planner has costs for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Core {
    /// Two pipes for wide registers, in which a move between distant lanes is slow: x86-64, and any interpreter.
    #[default]
    Wide,
    /// Four pipes for registers of 16 bytes, in which every move is quick: Apple Silicon, and ARM's large cores.
    Narrow {
        /// The cells in a register. A wider value takes two.
        lanes: u32,
    },
}

impl Target {
    /// The most cells in a row. A narrow core needs two registers to a skewed kernel, or half of its pipes would wait.
    pub fn widest(self) -> usize {
        if let Core::Narrow { lanes } = self.core { 2 * lanes as usize } else { self.lanes }
    }

    /// Whether reaching into the vector before takes two shuffles, as it does in a register of 32 bytes.
    pub(crate) fn has_halves(self) -> bool {
        self.core == Core::Wide && self.lanes * self.cell_bytes() == 32
    }

    pub(crate) fn cell_bytes(self) -> usize {
        if self.double { 8 } else { 4 }
    }
}

/// What a plan is made for.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// Frames a second. With `None` the plan is for any rate, and reads it from [a cell](super::Plan::sample_rate).
    pub rate: Option<u32>,
    /// The engine.
    pub target: Target,
    /// The most threads that will share the work. It changes no bit of the result.
    pub threads: usize,
    /// For tests: a seed by which to deal loops to those threads at random, whatever that costs.
    pub scatter: Option<u64>,
    /// Whether the plan may be a [draft](super::Plan::is_draft).
    pub allows_draft: bool,
    /// The most frames in a span. It is rounded to whole vectors, and limited to a round.
    pub vec_size: Option<usize>,
    /// One loop for the whole program, a frame at a time.
    pub scalar: bool,
    /// What not to use.
    pub without: Without,
}

/// Loop shapes and rewrites that the planner must not use. Each is chosen by estimates, which can be wrong.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Without {
    /// Like recurrences side by side.
    pub packed: bool,
    /// Like recurrences in series.
    pub skewed: bool,
    /// Linear recurrences rewritten to reach back a whole vector.
    pub look_ahead: bool,
    /// The same, for those of more than one state.
    pub state_space: bool,
    /// Like operations of one large recurrence side by side, and sums across their lanes.
    pub junctions: bool,
    /// Sums within a recurrence opened up, so that what comes last takes one step through them.
    pub flattening: bool,
    /// Exponentials, logarithms and powers in forms that are ready sooner.
    pub quick_maths: bool,
    /// Predicted branches for a recurrence's wraps and decisions, so that its next frame need not wait for them.
    pub guesses: bool,
    /// Work on vectors of frames in the loop of a recurrence that would wait.
    pub overlap: bool,
    /// One length for the neighbouring taps of an interpolating delay.
    pub shared_taps: bool,
    /// Tables in place of long chains of selections by one signal.
    pub segments: bool,
    /// Kernels for the code of controls and meters, which is otherwise interpreted a cell at a time.
    pub compiled_controls: bool,
}

impl Request {
    pub(crate) fn longest_span(&self) -> usize {
        self.vec_size.unwrap_or(256).clamp(1, ROUND).next_multiple_of(self.target.lanes)
    }
}

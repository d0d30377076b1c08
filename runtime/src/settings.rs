//! The choices of how a program runs.

pub use divisi_compiler::plan::Without;

/// What runs the loops.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// The JIT where it can run, and the interpreter elsewhere.
    #[default]
    Auto,
    /// The vector interpreter.
    Interp,
    /// Machine code. Making a [`Dsp`](crate::Dsp) fails where the JIT cannot run.
    Jit,
}

/// The widest vector instructions that an engine may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// The widest that the processor has.
    #[default]
    Auto,
    /// AVX-512.
    Avx512,
    /// AVX2 with FMA. On ARM, this and the last mean NEON.
    Avx2,
    /// What every processor of this architecture has. Only the interpreter runs on it.
    Baseline,
}

/// How tasks are given to threads.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheduler {
    /// Whichever measures fastest, on no more threads than pay.
    #[default]
    Auto,
    /// One task after another, on the calling thread.
    Serial,
    /// Layer by layer, with a barrier between layers.
    Static,
    /// Work stealing.
    Steal,
}

/// How a program runs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// What runs the loops.
    pub engine: Engine,
    /// The widest vector instructions to use.
    pub instruction_set: InstructionSet,
    /// How tasks are given to threads.
    pub scheduler: Scheduler,
    /// The number of threads, counting the caller's, or at most so many with [`Scheduler::Auto`].
    /// `None` means one for each core that the process may use, apart from the efficiency cores of a Mac.
    pub threads: Option<usize>,
    /// Whether to pin workers to cores. A plugin should not.
    pub pin: bool,
    /// The most frames that a loop computes at a time. `None` leaves it to the planner.
    pub vec_size: Option<usize>,
    /// Runs the whole program as one loop, sample by sample: the baseline.
    pub scalar: bool,
    /// Loop shapes and rewrites not to use.
    pub without: Without,
    /// The most vector registers that the JIT may use, so that tests can make it spill.
    #[doc(hidden)]
    pub registers: Option<usize>,
    /// A seed by which to deal loops to threads at random, so that tests can try cuts that would not pay.
    #[doc(hidden)]
    pub scatter: Option<u64>,
    /// Whether a plan that can play on one thread may be made sooner, without the sharing that more would gain by.
    #[doc(hidden)]
    pub allows_draft: bool,
}

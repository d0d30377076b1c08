//! Runs a plan's tasks on one thread or on several.
//!
//! An instance computes in *rounds* of at most [`MAX_ROUND`] frames. For each round its [`Runner`] picks a
//! [`layout`], which says which thread should run what, and posts it for the [`pool`]'s workers or for threads that
//! the host lends. [`protocol`] is how those threads share the round, and [`tuner`] is how the layout is picked.

mod api;
mod caution;
mod float_mode;
mod layout;
// Loom's coroutines cannot unwind under Wine, and the model uses nothing of the system.
#[cfg(all(test, not(windows)))]
mod model;
mod pool;
mod protocol;
mod replay;
mod rhythm;
mod runner;
mod standing;
mod sync;
#[cfg(test)]
mod tests;
mod trace;
mod tuner;

use std::ops::Range;

pub use api::HostThreads;
pub use float_mode::FlushDenormals;
pub use pool::{JoinToken, Workgroup, set_workgroup};
pub(crate) use runner::Runner;
pub use trace::Span;

/// The most frames in one round.
const MAX_ROUND: usize = divisi_compiler::plan::ROUND;

/// The most threads that run one instance.
const MAX_THREADS: usize = 64;

/// What an engine computes in one round.
pub(crate) trait Work: Sync {
    /// Computes `frames` of `task`, counted from the round's start, on the thread in `seat`.
    ///
    /// # Safety
    ///
    /// The task's predecessors have finished these frames. Unless the task is splittable, it has finished all
    /// earlier frames and is running nowhere else. Each frame of a task runs once a round, and no other thread has
    /// the seat.
    unsafe fn run(&self, seat: usize, task: usize, frames: Range<usize>);

    /// Computes a whole round of all `tasks` on this thread. An engine may have a faster way than one by one.
    ///
    /// # Safety
    ///
    /// Nothing else of this round runs, and [`Runner::runs_alone`] said so beforehand.
    #[inline]
    unsafe fn run_alone(&self, tasks: usize, frames: usize) {
        // SAFETY: predecessors come first, and each task runs once on the whole round.
        (0..tasks).for_each(|task| unsafe { self.run(0, task, 0..frames) });
    }
}

/// A task, as far as a scheduler needs to know it.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// The earlier tasks that it reads.
    pub after: Vec<usize>,
    /// Whether several ranges of it may run at once.
    pub splittable: bool,
}

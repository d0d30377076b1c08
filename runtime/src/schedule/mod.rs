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
mod series;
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

    /// The next frames of a round of `frames` that threads may share, now that they have met after `done`. It first
    /// computes whatever must come before those on this thread. With no frames, the round is over.
    ///
    /// # Safety
    ///
    /// `done` is 0, or the end of the last frames that it gave, which every task has run. Nothing else of the round runs.
    unsafe fn stretch(&self, done: usize, frames: usize) -> Range<usize> {
        done..frames
    }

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

/// Work whose frames are counted from one within the round.
struct Later<'a>(&'a dyn Work, usize);

impl Work for Later<'_> {
    unsafe fn run(&self, seat: usize, task: usize, frames: Range<usize>) {
        // SAFETY: the caller's promise is the same.
        unsafe { self.0.run(seat, task, self.1 + frames.start..self.1 + frames.end) }
    }
}

/// Has `share` run every task on each [stretch](Work::stretch) of a round that has not begun. Adds up what it returns.
fn in_stretches(work: &dyn Work, frames: usize, mut share: impl FnMut(&dyn Work, usize) -> f64) -> f64 {
    let (mut done, mut sum) = (0, 0.0);
    // SAFETY: `share` returns only when all tasks have run.
    while let Some(next) = Some(unsafe { work.stretch(done, frames) }).filter(|next| !next.is_empty()) {
        sum += if next.start == 0 { share(work, next.end) } else { share(&Later(work, next.start), next.len()) };
        done = next.end;
    }
    sum
}

/// A task, as far as a scheduler needs to know it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Task {
    /// The estimated nanoseconds a frame.
    pub cost: f64,
    /// The earlier tasks that it reads.
    pub after: Vec<usize>,
    /// Whether several ranges of it may run at once.
    pub splittable: bool,
    /// The bytes a frame that it takes from other threads, or leaves for them.
    pub traffic: usize,
    /// The layer and the seat that it was planned for, if any. Seat 0 is the caller's.
    pub place: Option<(usize, usize)>,
}

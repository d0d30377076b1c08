//! Runs a plan's tasks on one thread or on several.

mod float_mode;

use std::ops::Range;

pub(crate) use float_mode::FlushDenormals;

use crate::Settings;

/// The most frames in one round.
pub(crate) const MAX_ROUND: usize = 512;

/// What an engine computes in one round.
pub(crate) trait Work: Sync {
    /// Computes `frames` of `task`, counted from the round's start.
    ///
    /// # Safety
    ///
    /// The task's predecessors have finished these frames. Unless the task is splittable, it has finished all
    /// earlier frames and is running nowhere else. Each frame of a task runs once a round.
    unsafe fn run(&self, task: usize, frames: Range<usize>);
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

/// Schedules the rounds of one instance.
pub(crate) struct Runner {
    tasks: usize,
}

impl Runner {
    /// A runner for `tasks`, which come in an order that can run.
    pub fn new(tasks: &[Task], _settings: &Settings) -> Runner {
        Runner { tasks: tasks.len() }
    }

    /// Runs every task on `0..frames`, at most [`MAX_ROUND`], and returns when all have finished.
    #[inline]
    pub fn run(&mut self, work: &impl Work, frames: usize) {
        debug_assert!(frames <= MAX_ROUND);
        for task in 0..self.tasks {
            // SAFETY: predecessors come first, and each task runs once on the whole round.
            unsafe { work.run(task, 0..frames) };
        }
    }
}

impl Settings {
    /// The most threads that will run one instance, counting the caller's.
    pub fn thread_count(&self) -> usize {
        if self.scalar || self.scheduler == crate::Scheduler::Serial {
            return 1;
        }
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from)).max(1)
    }
}

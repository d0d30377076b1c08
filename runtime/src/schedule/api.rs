//! The public face of scheduling.

use std::sync::Arc;

use super::layout::Layout;
use super::pool::usable_cores;
use super::replay::replay;
use super::runner::layouts;
use super::trace::Trace;
use super::{MAX_ROUND, MAX_THREADS, Span, Task};
use crate::{Instance, Scheduler, Settings};

/// Threads that a host lends in place of Divisi's pool, as with CLAP's thread-pool extension.
pub trait HostThreads: Send + Sync {
    /// Calls `job` with each index below `count`, on as many threads as it can spare, and returns when the calls have
    /// returned. It is called on the processing thread, so it must not allocate.
    ///
    /// The calls may come in any order or one after another, and any or all may be left out: the processing thread then
    /// does the rest.
    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync));
}

impl Settings {
    /// The most threads that will run one instance, counting the caller's: from 1 to 64.
    pub fn thread_count(&self) -> usize {
        let count = match (self.scheduler, self.threads) {
            _ if self.scalar => 1,
            (Scheduler::Serial, _) | (_, Some(1)) => 1,
            (_, None) => usable_cores(),
            (Scheduler::Auto, Some(most)) => most.min(usable_cores()),
            (_, Some(count)) => count,
        };
        count.clamp(1, MAX_THREADS)
    }
}

impl Instance {
    /// The scheduler and the number of threads that most blocks now run with: never [`Scheduler::Auto`]. A program
    /// with no work for a second thread is [`Scheduler::Serial`] whatever was asked for.
    pub fn schedule(&self) -> (Scheduler, usize) {
        self.runner.in_use()
    }

    /// Uses a host's threads from now on, or with `None` the pool's again. This may start or join threads, so it is
    /// not for the processing thread.
    pub fn lend_threads(&mut self, host: Option<Arc<dyn HostThreads>>) {
        self.runner.lend(host);
    }

    /// Starts to record which thread runs what, in up to `spans` spans. This allocates, and the recording does not.
    pub fn start_trace(&mut self, spans: usize) {
        self.runner.trace = Some(Box::new(Trace::new(spans)));
    }

    /// Stops recording, and returns the spans in the order that they ended.
    pub fn take_trace(&mut self) -> Vec<Span> {
        self.runner.trace.take().map_or_else(Vec::new, |trace| trace.into_spans())
    }

    /// Starts or stops counting the time that each thread works. It costs two looks at the clock for each task.
    pub fn set_timed(&mut self, timed: bool) {
        self.runner.timed = timed;
    }

    /// Adds to `seconds[thread]` the time that each thread has worked since the last call. The caller is thread 0.
    pub fn take_busy(&mut self, seconds: &mut [f32]) {
        for (seconds, busy) in seconds.iter_mut().zip(&mut self.runner.busy) {
            *seconds += std::mem::take(busy.get_mut()) as f32 / 1e9;
        }
    }

    /// Predicts the nanoseconds that the tasks of a block of `frames` take under `scheduler`, if each thread in the
    /// settings has a core to itself. `costs` has each task's nanoseconds a frame; the planner's estimate stands in for
    /// any that is missing.
    pub fn predict(&self, scheduler: Scheduler, costs: &[f64], frames: usize) -> f64 {
        let (estimated, threads) = (&self.runner.tasks, self.runner.threads);
        let mut measured: Vec<Task> = estimated.clone();
        measured.iter_mut().zip(costs).for_each(|(task, &cost)| task.cost = cost.max(0.0));
        let serial = measured.iter().map(|task| task.cost).sum::<f64>() * frames as f64;

        let mut choices = layouts(estimated, scheduler, threads);
        if scheduler != Scheduler::Static {
            // Stealing evens out what the estimates got wrong, much as dealing by the true costs would.
            choices.extend(layouts(&measured, scheduler, threads));
        }
        let block = |layout: &Layout| {
            replay(layout, &measured, MAX_ROUND) * (frames / MAX_ROUND) as f64
                + if frames.is_multiple_of(MAX_ROUND) { 0.0 } else { replay(layout, &measured, frames % MAX_ROUND) }
        };
        let alone = (scheduler == Scheduler::Auto).then_some(serial);
        choices.iter().map(block).chain(alone).reduce(f64::min).unwrap_or(serial)
    }
}

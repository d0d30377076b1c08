//! The public face of scheduling.

use super::layout::Layout;
use super::pool::{fast_cores, usable_cores};
use super::replay::replay;
use super::runner::{Runner, layouts};
use super::trace::Trace;
use super::{MAX_ROUND, MAX_THREADS, Span, Task};
use crate::{Scheduler, Settings};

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
            (_, None) => fast_cores(),
            (Scheduler::Auto, Some(most)) => most.min(usable_cores()),
            (_, Some(count)) => count,
        };
        count.clamp(1, MAX_THREADS)
    }
}

/// Measuring and predicting, for the methods of these names on an instance.
impl Runner {
    pub fn start_trace(&mut self, spans: usize) {
        self.trace = Some(Box::new(Trace::new(spans, self.threads)));
    }

    pub fn take_trace(&mut self) -> Vec<Span> {
        self.trace.take().map_or_else(Vec::new, |trace| trace.into_spans())
    }

    pub fn take_busy(&mut self, seconds: &mut [f32]) {
        for (seconds, busy) in seconds.iter_mut().zip(&mut self.busy) {
            *seconds += std::mem::take(busy.get_mut()) as f32 / 1e9;
        }
    }

    /// Threads meet after at most `stretch` frames.
    pub fn predict(&self, scheduler: Scheduler, costs: &[f64], frames: usize, stretch: usize) -> f64 {
        let (estimated, threads) = (&self.tasks, self.threads);
        let mut measured: Vec<Task> = estimated.clone();
        measured.iter_mut().zip(costs).for_each(|(task, &cost)| task.cost = cost.max(0.0));
        let serial = measured.iter().map(|task| task.cost).sum::<f64>() * frames as f64;

        let mut choices = layouts(estimated, scheduler, threads);
        if scheduler != Scheduler::Static {
            // Stealing evens out what the estimates got wrong, much as dealing by the true costs would.
            choices.extend(layouts(&measured, scheduler, threads));
        }
        let round = |layout: &Layout, frames: usize| match frames.div_ceil(stretch) {
            0 => 0.0,
            stretches => replay(layout, &measured, frames.div_ceil(stretches)) * stretches as f64,
        };
        let block = |layout| round(layout, MAX_ROUND) * (frames / MAX_ROUND) as f64 + round(layout, frames % MAX_ROUND);
        let alone = (scheduler == Scheduler::Auto).then_some(serial);
        choices.iter().map(block).chain(alone).reduce(f64::min).unwrap_or(serial)
    }
}

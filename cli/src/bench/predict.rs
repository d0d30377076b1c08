//! Predicts the time on more cores than this machine has. The program is planned for so many threads, its tasks are
//! timed on one, and each scheduler is replayed over those times.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use divisi_runtime::{HostThreads, Scheduler, Settings};
use indicatif::ProgressBar;

use super::rig::{Rig, TURNS, in_turns};
use super::{Bench, quantile, trials};

const MOST_SPANS: usize = 1 << 12;

pub struct Prediction {
    pub scheduler: Scheduler,
    pub threads: usize,
    pub ns_per_frame: f64,
    /// The speed-up over the measured time on one thread.
    pub scaling: f64,
}

/// Leaves every task to the calling thread.
struct NoThreads;

impl HostThreads for NoThreads {
    fn run(&self, _: usize, _: &(dyn Fn(usize) + Sync)) {}
}

/// A prediction for each of `counts`, for `scheduler` or else for both `static` and `steal`.
pub fn measure(
    bench: &Bench,
    base: &Settings,
    scheduler: Option<Scheduler>,
    counts: &[usize],
    progress: &ProgressBar,
) -> Result<Vec<Prediction>> {
    if counts.is_empty() {
        return Ok(Vec::new());
    }
    let schedulers = scheduler.map_or(vec![Scheduler::Static, Scheduler::Steal], |only| vec![only]);
    let mut serial = Rig::new(bench, &bench.plan(&trials::serial(base))?);
    serial.warm_up();
    let mut predictions = Vec::new();
    for &threads in counts {
        progress.set_message(format!("task costs for {threads} threads"));
        let under =
            |scheduler| bench.plan(&trials::scheduled(base, scheduler, threads)).map(|dsp| Rig::new(bench, &dsp));
        let mut rig = under(Scheduler::Static)?;
        // Only `steal` runs the stages of a pipeline one by one.
        if rig.instance.schedule().1 == 1 {
            rig = under(Scheduler::Steal)?;
        }
        rig.instance.lend_threads(Some(Arc::new(NoThreads)));
        rig.warm_up();
        let times = in_turns(&mut [None].into_iter().chain(schedulers.iter().map(Some)).collect::<Vec<_>>(), |turn| {
            turn.map_or_else(|| serial.turn(), |&scheduler| vec![replay(&mut rig, scheduler, bench.block)])
        });
        for (&scheduler, &ns_per_frame) in schedulers.iter().zip(&times[1..]) {
            predictions.push(Prediction { scheduler, threads, ns_per_frame, scaling: times[0] / ns_per_frame });
        }
        progress.inc(TURNS as u64);
    }
    predictions.sort_by_key(|prediction| (prediction.scheduler == Scheduler::Steal, prediction.threads));
    Ok(predictions)
}

/// Times the tasks, and what the caller does before and after them. Returns the predicted nanoseconds a frame.
fn replay(rig: &mut Rig, scheduler: Scheduler, block: usize) -> f64 {
    // A whole turn, since the first blocks find the caches as another instance left them.
    rig.instance.start_trace(MOST_SPANS);
    rig.turn();
    let spans = rig.instance.take_trace();
    let mut by_task: BTreeMap<Option<usize>, Vec<f64>> = BTreeMap::new();
    for span in spans.iter().filter(|span| !span.frames.is_empty()) {
        by_task.entry(span.task).or_default().push(span.duration.as_nanos() as f64 / span.frames.len() as f64);
    }
    let costs: Vec<f64> = by_task.values_mut().map(|times| quantile(times, 0.5)).collect();

    // The first span of each block follows everything that is not a task.
    let mut gaps: Vec<f64> = spans
        .windows(2)
        .filter(|pair| pair[0].frames.start / block != pair[1].frames.start / block)
        .map(|pair| pair[1].start.saturating_sub(pair[0].start + pair[0].duration).as_nanos() as f64)
        .collect();
    let outside = if gaps.is_empty() { 0.0 } else { quantile(&mut gaps, 0.5) };
    let is_whole = by_task.contains_key(&None);
    let tasks = if is_whole { costs[0] * block as f64 } else { rig.instance.predict(scheduler, &costs, block) };
    (outside + tasks).max(1.0) / block as f64
}

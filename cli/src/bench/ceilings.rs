//! What limits the speed-up from threads: the shape of the program, and the machine.

use std::sync::Barrier;
use std::thread;

use anyhow::Result;
use divisi_runtime::{Dsp, LoopInfo, Settings};
use indicatif::ProgressBar;

use super::rig::Rig;
use super::{Bench, trials};

pub struct Ceilings {
    /// The estimated work of all loops over that of the longest path through them. Only pipelining or splitting a loop
    /// can beat it.
    pub dag: f64,
    /// For each number of threads, the throughput of so many independent instances over that of one.
    pub copies: Vec<(usize, f64)>,
}

/// The numbers of threads above one that are timed, ascending.
pub fn copy_counts(trials: &[Settings]) -> Vec<usize> {
    let mut counts: Vec<usize> = trials.iter().map(Settings::thread_count).filter(|&count| count > 1).collect();
    counts.sort_unstable();
    counts.dedup();
    counts
}

pub fn measure(bench: &Bench, base: &Settings, counts: &[usize], progress: &ProgressBar) -> Result<Ceilings> {
    let dsp = bench.plan(&trials::serial(base))?;
    let alone = if counts.is_empty() { 1.0 } else { throughput(bench, &dsp, 1) };
    let copies = counts.iter().map(|&count| {
        progress.set_message(format!("{count} independent copies"));
        let gain = throughput(bench, &dsp, count) / alone;
        progress.inc(1);
        (count, gain)
    });
    Ok(Ceilings { copies: copies.collect(), dag: parallelism(&dsp.loops()) })
}

fn parallelism(loops: &[LoopInfo]) -> f64 {
    let mut ends: Vec<f64> = Vec::with_capacity(loops.len());
    for one in loops {
        ends.push(one.cost + one.after.iter().map(|&before| ends[before]).fold(0.0, f64::max));
    }
    (loops.iter().map(|one| one.cost).sum::<f64>() / ends.into_iter().fold(0.0, f64::max)).max(1.0)
}

/// The frames a nanosecond of `count` instances together, each on a thread of its own.
fn throughput(bench: &Bench, dsp: &Dsp, count: usize) -> f64 {
    let start = Barrier::new(count);
    let time = |mut rig: Rig| {
        start.wait();
        rig.time()
    };
    let rigs: Vec<Rig> = (0..count).map(|_| Rig::new(bench, dsp)).collect();
    thread::scope(|scope| {
        let threads: Vec<_> = rigs.into_iter().map(|rig| scope.spawn(|| time(rig))).collect();
        threads
            .into_iter()
            .map(|thread| 1.0 / thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .sum()
    })
}

//! What limits the speed-up from threads: the shape of the program, and the machine.

use std::panic::resume_unwind;
use std::sync::Barrier;
use std::thread;
use std::time::Instant;

use anyhow::Result;
use divisi_runtime::{LoopInfo, Settings};
use indicatif::ProgressBar;

use super::rig::{Rig, TURNS, in_turns};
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
    let mut copies = Vec::new();
    for &count in counts {
        progress.set_message(format!("{count} independent copies"));
        let mut rigs: Vec<Rig> = (0..count).map(|_| Rig::new(bench, &dsp)).collect();
        rigs.iter_mut().for_each(Rig::warm_up);
        let throughputs = in_turns(&mut [1, count], |&mut count| vec![throughput(&mut rigs[..count])]);
        copies.push((count, throughputs[1] / throughputs[0]));
        progress.inc(TURNS as u64);
    }
    Ok(Ceilings { copies, dag: parallelism(&dsp.loops()) })
}

fn parallelism(loops: &[LoopInfo]) -> f64 {
    let mut ends: Vec<f64> = Vec::with_capacity(loops.len());
    for one in loops {
        ends.push(one.cost + one.after.iter().map(|&before| ends[before]).fold(0.0, f64::max));
    }
    (loops.iter().map(|one| one.cost).sum::<f64>() / ends.into_iter().fold(0.0, f64::max)).max(1.0)
}

/// The frames a nanosecond of `rigs` together, each on a thread of its own, from the first's start to the last's end.
fn throughput(rigs: &mut [Rig]) -> f64 {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    let start = Barrier::new(rigs.len());
    let turn = |index: usize, rig: &mut Rig| {
        cores.iter().cycle().nth(index).map(|&core| core_affinity::set_for_current(core));
        start.wait();
        let began = Instant::now();
        let frames = rig.turn().len() * rig.batch_frames();
        (began, Instant::now(), frames)
    };
    let turns: Vec<_> = thread::scope(|scope| {
        let spawn = |(index, rig)| scope.spawn(move || turn(index, rig));
        let threads: Vec<_> = rigs.iter_mut().enumerate().map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic))).collect()
    });
    let (began, ended, frames) =
        turns.into_iter().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1), a.2 + b.2)).expect("there is a rig");
    frames as f64 / (ended - began).as_nanos().max(1) as f64
}

//! What the audio thread reports: its load, its levels, its latest samples, and a panic.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};

use divisi_runtime::{Reason, Scheduler, Survey};

/// The frames that the scope keeps.
const SCOPE: usize = 1 << 14;
/// The outputs that have a level.
const LEVELS: usize = 64;
/// The most threads that run an instance.
const THREADS: usize = 64;
/// The frames for which levels, samples and threads are still recorded after someone has asked for them.
const ATTENTION: usize = 1 << 18;
/// The seconds that the load is averaged over.
const SMOOTHING: f32 = 0.3;
const RESTRAINTS: [Option<Reason>; 3] = [None, Some(Reason::Deadline), Some(Reason::Leisure)];
const SCHEDULERS: [Scheduler; 3] = [Scheduler::Serial, Scheduler::Static, Scheduler::Steal];

/// How hard a player works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Load {
    /// The time that blocks take, as a share of the time that they last.
    pub dsp: f32,
    /// The number of blocks that took longer than they last. While no calls for the load come and blocks take under
    /// 10 µs, only one in 32 is timed, and those after MIDI.
    pub missed: u64,
    /// The scheduler that most blocks run with: never [`Scheduler::Auto`].
    pub scheduler: Scheduler,
    /// The number of threads that most blocks run on.
    pub threads: usize,
    /// For each of those, the share of the time that it spends on the program's loops. The audio thread is the first.
    /// They are measured only while calls for the load keep coming.
    pub thread_loads: Vec<f32>,
}

/// What the instances did in one block.
pub(crate) struct Work {
    /// That of the instance which has the most threads.
    pub schedule: (Scheduler, usize),
    /// Why any leaves threads unused.
    pub restraint: Option<Reason>,
    /// The seconds that each thread was busy.
    pub busy: [f32; THREADS],
}

impl Default for Work {
    fn default() -> Self {
        Work { schedule: (Scheduler::Serial, 1), restraint: None, busy: [0.0; _] }
    }
}

pub(crate) struct Monitor {
    dsp: AtomicU32,
    missed: AtomicU64,
    scheduler: AtomicUsize,
    threads: AtomicUsize,
    thread_loads: [AtomicU32; THREADS],
    attention: AtomicUsize,
    channels: AtomicUsize,
    levels: [AtomicU32; LEVELS],
    scope: [Box<[AtomicU32]>; 2],
    written: AtomicUsize,
    restraint: AtomicUsize,
    pub has_panicked: AtomicBool,
}

impl Monitor {
    pub fn new() -> Monitor {
        Monitor {
            dsp: AtomicU32::new(0),
            missed: AtomicU64::new(0),
            scheduler: AtomicUsize::new(0),
            threads: AtomicUsize::new(1),
            thread_loads: [const { AtomicU32::new(0) }; _],
            attention: AtomicUsize::new(0),
            channels: AtomicUsize::new(0),
            levels: [const { AtomicU32::new(0) }; _],
            scope: [(); 2].map(|()| (0..SCOPE).map(|_| AtomicU32::new(0)).collect()),
            written: AtomicUsize::new(0),
            restraint: AtomicUsize::new(0),
            has_panicked: AtomicBool::new(false),
        }
    }

    #[inline]
    pub fn is_watched(&self) -> bool {
        self.attention.load(Relaxed) > 0
    }

    /// Records that a block which lasts so many seconds took so many. It stands for so many `blocks`.
    pub fn time(&self, took: f32, lasts: f32, blocks: u8, has_deadline: bool, work: Work) {
        let Work { schedule: (scheduler, threads), restraint, busy } = work;
        let weight = f32::from(blocks) * lasts / SMOOTHING;
        let average = |share: &AtomicU32, seconds: f32| {
            let before = f32::from_bits(share.load(Relaxed));
            share.store((before + (seconds / lasts - before) * weight.min(1.0)).to_bits(), Relaxed);
        };
        average(&self.dsp, took);
        self.thread_loads.iter().zip(busy).take(threads).for_each(|(share, seconds)| average(share, seconds));
        if has_deadline && took > lasts {
            self.missed.fetch_add(1, Relaxed);
        }
        self.scheduler.store(SCHEDULERS.iter().position(|&known| known == scheduler).unwrap_or(0), Relaxed);
        self.threads.store(threads, Relaxed);
        self.restraint.store(RESTRAINTS.iter().position(|&known| known == restraint).unwrap_or(0), Relaxed);
    }

    pub fn restraint(&self) -> Option<Reason> {
        RESTRAINTS[self.restraint.load(Relaxed)]
    }

    /// Records a block's levels and samples, if anyone is looking.
    #[inline]
    pub fn show(&self, outputs: &mut [impl AsMut<[f32]>], frames: usize) {
        let channels = outputs.len().min(LEVELS);
        self.channels.store(channels, Relaxed);
        let Some(attention) = self.attention.load(Relaxed).checked_sub(1) else { return };
        self.attention.store(attention.saturating_sub(frames), Relaxed);
        let written = self.written.load(Relaxed);
        for (channel, (output, level)) in outputs.iter_mut().zip(&self.levels).enumerate() {
            let samples = output.as_mut();
            let samples = &samples[..frames.min(samples.len())];
            level.fetch_max(Survey::peak(samples).to_bits(), Relaxed);
            // A lone output is on both sides.
            for ring in self.scope.iter().skip(channel).take(if channels == 1 { 2 } else { 1 }) {
                for (frame, sample) in samples.iter().enumerate() {
                    ring[written.wrapping_add(frame) % SCOPE].store(sample.to_bits(), Relaxed);
                }
            }
        }
        self.written.store(written.wrapping_add(frames), Release);
    }

    pub fn load(&self) -> Load {
        self.attention.store(ATTENTION, Relaxed);
        let threads = self.threads.load(Relaxed);
        Load {
            dsp: f32::from_bits(self.dsp.load(Relaxed)),
            missed: self.missed.load(Relaxed),
            scheduler: SCHEDULERS[self.scheduler.load(Relaxed)],
            threads,
            thread_loads: self.thread_loads.iter().take(threads).map(|it| f32::from_bits(it.load(Relaxed))).collect(),
        }
    }

    pub fn take_peaks(&self) -> Vec<f32> {
        self.attention.store(ATTENTION, Relaxed);
        self.levels[..self.channels.load(Relaxed)].iter().map(|level| f32::from_bits(level.swap(0, Relaxed))).collect()
    }

    pub fn scope(&self, frames: usize) -> [Vec<f32>; 2] {
        self.attention.store(ATTENTION, Relaxed);
        let frames = frames.min(SCOPE / 2);
        let first = self.written.load(Acquire).wrapping_sub(frames);
        let sample = |ring: &[AtomicU32], frame| f32::from_bits(ring[first.wrapping_add(frame) % SCOPE].load(Relaxed));
        self.scope.each_ref().map(|ring| (0..frames).map(|frame| sample(ring, frame)).collect())
    }
}

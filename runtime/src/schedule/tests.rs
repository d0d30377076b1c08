//! Runs made-up task graphs on real threads, with a checker that shares nothing with the schedulers.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
use std::thread;
use std::time::{Duration, Instant};

use super::layout::{Layout, Scheme};
use super::replay::replay;
use super::trace::Trace;
use super::{FlushDenormals, HostThreads, MAX_ROUND, Runner, Task, Work};
use crate::{Scheduler, Settings};

const SCHEDULERS: [Scheduler; 4] = [Scheduler::Serial, Scheduler::Static, Scheduler::Steal, Scheduler::Auto];

fn settings(scheduler: Scheduler, threads: usize) -> Settings {
    Settings { scheduler, threads: Some(threads), ..Settings::default() }
}

fn task(cost: f64, after: &[usize]) -> Task {
    Task { cost, after: after.to_vec(), ..Task::default() }
}

fn fork_and_join(width: usize) -> Vec<Task> {
    let mut tasks = vec![task(50.0, &[]); width];
    tasks.push(task(1.0, &(0..width).collect::<Vec<_>>()));
    tasks
}

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % limit
    }

    fn tasks(&mut self, count: usize) -> Vec<Task> {
        let reach = 1 + self.below(count);
        let mut next = |index: usize| {
            let inputs = self.below(3).min(index);
            let after = (0..inputs).map(|_| index - 1 - self.below(reach.min(index))).collect();
            Task { cost: self.below(100) as f64, after, splittable: self.below(3) == 0, ..Task::default() }
        };
        (0..count).map(&mut next).collect()
    }
}

/// Asserts what [`Work::run`] promises.
struct Checker {
    tasks: Vec<Task>,
    round: u32,
    /// The last round that computed each frame of each task.
    stamps: Vec<[AtomicU32; MAX_ROUND]>,
    running: Vec<AtomicBool>,
    seats_seen: AtomicU64,
}

impl Checker {
    fn new(tasks: &[Task]) -> Checker {
        Checker {
            tasks: tasks.to_vec(),
            round: 0,
            stamps: tasks.iter().map(|_| std::array::from_fn(|_| AtomicU32::new(0))).collect(),
            running: tasks.iter().map(|_| AtomicBool::new(false)).collect(),
            seats_seen: AtomicU64::new(0),
        }
    }

    fn round(&mut self, runner: &mut Runner, frames: usize) {
        self.round += 1;
        let _mode = FlushDenormals::new();
        runner.run(self, frames);
        for task in 0..self.tasks.len() {
            assert!((0..MAX_ROUND).all(|frame| self.has_run(task, frame) == (frame < frames)));
        }
    }

    fn has_run(&self, task: usize, frame: usize) -> bool {
        self.stamps[task][frame].load(Relaxed) == self.round
    }
}

fn flushes_denormals() -> bool {
    std::hint::black_box(f32::MIN_POSITIVE) / std::hint::black_box(4.0) == 0.0
}

impl Work for Checker {
    unsafe fn run(&self, seat: usize, task: usize, frames: Range<usize>) {
        self.seats_seen.fetch_or(1 << seat, Relaxed);
        assert!(flushes_denormals() || cfg!(not(any(target_arch = "x86_64", target_arch = "aarch64"))));
        let alone = !self.running[task].swap(true, Relaxed);
        let in_order = alone && (0..frames.start).all(|frame| self.has_run(task, frame));
        assert!(in_order || self.tasks[task].splittable);
        assert!(frames.start.is_multiple_of(32));
        for frame in frames {
            assert!(self.tasks[task].after.iter().all(|&before| self.has_run(before, frame)));
            assert_ne!(self.stamps[task][frame].swap(self.round, Relaxed), self.round);
        }
        self.running[task].store(false, Relaxed);
    }
}

#[test]
fn every_frame_runs_once_and_in_order_on_one_to_eight_threads() {
    let mut random = Random(1);
    for scheduler in SCHEDULERS {
        for threads in 1..=8 {
            for size in [1, 3, 12] {
                let tasks = random.tasks(size);
                let (mut runner, mut checker) =
                    (Runner::new(&tasks, &settings(scheduler, threads)), Checker::new(&tasks));
                for frames in [0, 1, 31, 64, 65, 256, 511, 512] {
                    checker.round(&mut runner, frames);
                }
                (0..60).for_each(|_| checker.round(&mut runner, random.below(MAX_ROUND + 1)));
            }
        }
    }
}

#[test]
fn tasks_run_where_they_were_planned_if_there_are_seats() {
    let at = |phase, seat, cost, after: &[usize]| Task { place: Some((phase, seat)), ..task(cost, after) };
    let tasks = [at(1, 0, 10.0, &[]), at(1, 3, 90.0, &[]), at(2, 3, 5.0, &[]), at(4, 0, 1.0, &[0, 1, 2])];
    for scheme in [Scheme::Layered, Scheme::Stealing { slices: 1 }] {
        let homes = |threads| {
            let mut units = Layout::new(&tasks, scheme, threads).units;
            units.sort_by_key(|unit| unit.task);
            Vec::from_iter(units.iter().map(|unit| (unit.layer, unit.home)))
        };
        assert_eq!(homes(4), [(0, 0), (0, 1), (1, 1), (2, 0)]);
        assert_eq!(homes(2)[1], (0, 0));
    }
}

#[test]
fn a_second_instance_follows_on_the_caller_or_waits_its_turn() {
    let first = [0, 1].map(|seat| Task { place: Some((0, seat)), ..task(40.0, &[]) });
    let series = |second: f64, scheduler, threads| {
        let runner = Runner::in_series(&first, 16, &[task(second, &[])], &settings(scheduler, threads))?;
        let tasks = runner.tasks.clone();
        let (in_use, mut runner, mut checker) = (runner.in_use(), runner, Checker::new(&tasks));
        [1, 100, 256, 512].into_iter().for_each(|frames| checker.round(&mut runner, frames));
        Some(in_use)
    };
    // Beside a second this heavy, only hiding all of the first gains a tenth.
    assert_eq!(series(500.0, Scheduler::Static, 2), None);
    assert_eq!(series(500.0, Scheduler::Steal, 2), Some((Scheduler::Steal, 2)));
    assert_eq!(series(40.0, Scheduler::Steal, 4), Some((Scheduler::Steal, 3)));
    assert_eq!(series(1.0, Scheduler::Static, 4), Some((Scheduler::Static, 2)));
    assert_eq!(series(40.0, Scheduler::Steal, 1), None);
}

#[test]
fn auto_reports_one_thread_while_blocks_are_too_short_to_share() {
    let tasks = fork_and_join(2);
    let (mut runner, mut checker) = (Runner::new(&tasks, &settings(Scheduler::Auto, 2)), Checker::new(&tasks));
    assert_eq!(runner.in_use().1, super::pool::usable_cores().min(2));
    (0..20).for_each(|_| checker.round(&mut runner, 4));
    assert_eq!(runner.in_use(), (Scheduler::Serial, 1));
}

#[test]
fn auto_stops_timing_a_light_program_that_plays_and_still_notices_a_render() {
    struct Nothing;
    impl Work for Nothing {
        unsafe fn run(&self, _: usize, _: usize, _: Range<usize>) {}
    }
    let mut runner = Runner::new(&fork_and_join(2), &settings(Scheduler::Auto, 2));
    let mut comes_to = |is_light, pause| {
        (0..20_000).any(|_| {
            runner.run(&Nothing, 256);
            // A render spends its time between the rounds too, but does not sleep.
            let began = Instant::now();
            thread::sleep(pause);
            while began.elapsed() < Duration::from_micros(10) {}
            runner.is_light() == is_light
        })
    };
    if super::pool::usable_cores() > 1 {
        assert!(comes_to(true, Duration::from_millis(3)));
        assert!(comes_to(false, Duration::ZERO));
    }
}

#[test]
fn more_ready_tasks_than_a_deque_holds() {
    for tasks in [fork_and_join(500), Random(2).tasks(2_000)] {
        for scheduler in [Scheduler::Static, Scheduler::Steal] {
            let (mut runner, mut checker) = (Runner::new(&tasks, &settings(scheduler, 3)), Checker::new(&tasks));
            (0..3).for_each(|_| checker.round(&mut runner, 128));
        }
    }
}

#[test]
fn workers_take_part_in_branches_pipelines_and_split_tasks() {
    let chain = vec![task(50.0, &[]), task(50.0, &[0])];
    let lone = vec![Task { splittable: true, ..task(50.0, &[]) }];
    let (layers, steal) = (Scheduler::Static, Scheduler::Steal);
    for (tasks, scheduler) in
        [(&fork_and_join(2), layers), (&fork_and_join(2), steal), (&chain, steal), (&lone, layers)]
    {
        let (mut runner, mut checker) = (Runner::new(tasks, &settings(scheduler, 2)), Checker::new(tasks));
        assert_eq!(runner.in_use(), (scheduler, 2));
        let helped = (0..1_000_000).any(|_| {
            checker.round(&mut runner, MAX_ROUND);
            checker.seats_seen.load(Relaxed) & 2 != 0
        });
        assert!(helped || super::pool::usable_cores() == 1, "{scheduler:?} {tasks:?}");
    }
}

#[test]
fn a_plan_with_nothing_to_share_is_serial() {
    for scheduler in SCHEDULERS {
        for lone in [task(1e4, &[]), Task { splittable: true, ..task(5.0, &[]) }] {
            assert_eq!(Runner::new(&[lone], &settings(scheduler, 8)).in_use(), (Scheduler::Serial, 1));
        }
    }
}

/// A host that runs the given jobs: one after another on the calling thread, or each on a thread of its own.
struct Host {
    jobs: Vec<usize>,
    threaded: bool,
    calls: AtomicUsize,
}

impl HostThreads for Host {
    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        self.calls.fetch_add(1, Relaxed);
        thread::scope(|scope| {
            for &index in self.jobs.iter().filter(|&&index| index < count) {
                if self.threaded { drop(scope.spawn(move || job(index))) } else { job(index) }
            }
        });
    }
}

#[test]
fn a_round_completes_whichever_lent_threads_turn_up() {
    let tasks = [fork_and_join(6), vec![task(50.0, &[6]), task(50.0, &[7])]].concat();
    for scheduler in [Scheduler::Static, Scheduler::Steal] {
        for (jobs, threaded) in [(vec![], false), (vec![3, 1, 0], false), (vec![2], true), (vec![0, 1, 2, 3], true)] {
            let (mut runner, mut checker) = (Runner::new(&tasks, &settings(scheduler, 4)), Checker::new(&tasks));
            let host = Arc::new(Host { jobs, threaded, calls: AtomicUsize::new(0) });
            runner.lend(Some(host.clone()));
            (0..20).for_each(|_| checker.round(&mut runner, 256));
            runner.lend(None);
            checker.round(&mut runner, 256);
            assert_eq!(host.calls.load(Relaxed), 20);
        }
    }
}

#[test]
fn instances_come_and_go_while_others_run() {
    thread::scope(|scope| {
        for seed in 0..4 {
            scope.spawn(move || {
                let mut random = Random(seed);
                let make = |random: &mut Random| {
                    let (tasks, threads) = (random.tasks(6), 2 + random.below(3));
                    (Runner::new(&tasks, &settings(SCHEDULERS[1 + random.below(3)], threads)), Checker::new(&tasks))
                };
                let mut instances: Vec<_> = (0..8).map(|_| make(&mut random)).collect();
                for _ in 0..40 {
                    instances.iter_mut().for_each(|(runner, checker)| checker.round(runner, 200));
                    let index = random.below(8);
                    instances[index] = make(&mut random);
                }
            });
        }
    });
}

#[test]
fn a_panic_in_a_task_reaches_the_caller_after_the_round() {
    struct Failing;
    impl Work for Failing {
        unsafe fn run(&self, _: usize, task: usize, _: Range<usize>) {
            assert_ne!(task, 1);
        }
    }
    let tasks = fork_and_join(2);
    let mut runner = Runner::new(&tasks, &settings(Scheduler::Steal, 2));
    assert!(catch_unwind(AssertUnwindSafe(|| runner.run(&Failing, 256))).is_err());
    Checker::new(&tasks).round(&mut runner, 256);
}

#[test]
fn a_trace_covers_every_frame_until_it_is_full() {
    let tasks = fork_and_join(3);
    let (mut runner, mut checker) = (Runner::new(&tasks, &settings(Scheduler::Static, 2)), Checker::new(&tasks));
    runner.trace = Some(Box::new(Trace::new(8, 2)));
    (0..3).for_each(|_| checker.round(&mut runner, 100));
    let mut spans: Vec<_> =
        runner.trace.unwrap().into_spans().iter().map(|span| (span.frames.end, span.task)).collect();
    spans.sort_unstable();
    assert_eq!(spans, [100, 200].map(|end| [0, 1, 2, 3].map(|task| (end, Some(task)))).concat());
}

#[test]
fn a_replay_shows_what_each_scheme_can_win() {
    let gain = |tasks: &[Task], scheme, threads| {
        let serial = tasks.iter().map(|task| task.cost * 256.0).sum::<f64>();
        serial / replay(&Layout::new(tasks, scheme, threads), tasks, 256)
    };
    assert!((3.4..4.0).contains(&gain(&fork_and_join(4), Scheme::Layered, 4)));
    assert!((1.8..2.0).contains(&gain(&fork_and_join(4), Scheme::Stealing { slices: 1 }, 2)));
    let chain = [task(200.0, &[]), task(200.0, &[0])];
    assert!((0.95..=1.0).contains(&gain(&chain, Scheme::Layered, 2)));
    assert!((1.5..1.6).contains(&gain(&chain, Scheme::Stealing { slices: 4 }, 2)));
    // Each thread has several stages of this one.
    let long = Vec::from_iter((0..7usize).map(|at| task(50.0, &Vec::from_iter(at.checked_sub(1)))));
    assert!(gain(&long, Scheme::Stealing { slices: 4 }, 8) > 2.0);
    let light_between = [task(200.0, &[]), task(0.1, &[0]), task(200.0, &[1])];
    assert!(gain(&light_between, Scheme::Stealing { slices: 4 }, 3) > 1.5);
    // The caller has both ends of this one, and its first stage does not wait for its last.
    let there_and_back = [task(200.0, &[]), task(200.0, &[0]), task(1.0, &[1])];
    assert!((1.5..1.6).contains(&gain(&there_and_back, Scheme::Stealing { slices: 4 }, 2)));
}

#[test]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn the_floating_point_mode_is_restored() {
    let outer = FlushDenormals::new();
    drop(FlushDenormals::new());
    assert!(flushes_denormals());
    drop(outer);
    assert!(!flushes_denormals());
}

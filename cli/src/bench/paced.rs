//! Calls at the true audio period, so that workers fall asleep and caches cool between blocks, as they do in a host.

use std::thread;
use std::time::{Duration, Instant};

use cpu_time::ProcessTime;

use super::rig::Rig;
use super::{Bench, quantile};

/// The longest warm-up at the true period, in which the workers learn it and `auto` compares its choices.
const WARM_UP: Duration = Duration::from_millis(500);

/// Times are nanoseconds for one block.
pub struct Paced {
    pub median: f64,
    pub p99: f64,
    pub worst: f64,
    pub blocks: usize,
    /// The blocks that ended after the next was due, even if that was because the caller itself woke late.
    pub missed: usize,
    /// The CPU time of all threads, over the time that passed.
    pub cpu: f64,
    /// Whether the system gave the caller real-time priority.
    pub real_time: bool,
}

pub fn measure(bench: &Bench, rig: &mut Rig) -> Paced {
    on_audio_thread(|real_time| {
        play(bench, rig, WARM_UP.min(bench.length), |_, _| ());
        let (began, cpu_began) = (Instant::now(), ProcessTime::try_now());
        let (mut times, mut missed) = (Vec::new(), 0);
        play(bench, rig, bench.length, |time, late| {
            times.push(time.as_nanos().max(1) as f64);
            missed += usize::from(late);
        });
        let cpu = cpu_began.and_then(|began| began.try_elapsed()).map_or(f64::NAN, |cpu| cpu.as_secs_f64());
        let cpu = cpu / began.elapsed().as_secs_f64();
        let [median, p99, worst] = [0.5, 0.99, 1.0].map(|share| quantile(&mut times, share));
        Paced { median, p99, worst, blocks: times.len(), missed, cpu, real_time }
    })
}

/// Plays for `length`, and at least one block. `record` gets each block's time, and whether it missed its deadline.
pub fn play(bench: &Bench, rig: &mut Rig, length: Duration, mut record: impl FnMut(Duration, bool)) {
    let period = Duration::from_secs_f64(bench.block as f64 / f64::from(bench.rate));
    let mut due = Instant::now();
    let end = due + length;
    loop {
        let began = Instant::now();
        rig.step();
        let ended = Instant::now();
        due += period;
        record(ended - began, ended > due);
        // After a drop-out a device starts afresh, rather than catch up.
        due = due.max(ended);
        thread::sleep(due.min(end).saturating_duration_since(Instant::now()));
        if due >= end {
            break;
        }
    }
}

/// Runs `work` on a new thread, and tells it whether that has real-time priority.
pub fn on_audio_thread<T: Send>(work: impl FnOnce(bool) -> T + Send) -> T {
    let result = thread::scope(|scope| scope.spawn(|| work(ask_for_real_time())).join());
    result.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

#[cfg(target_os = "linux")]
fn ask_for_real_time() -> bool {
    // SAFETY: the struct is plain integers, and the pointer to it is used only during the call.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = 10;
        libc::sched_setscheduler(0, libc::SCHED_FIFO, &raw const parameters) == 0
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_real_time() -> bool {
    false
}

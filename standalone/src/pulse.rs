//! Notices callbacks that have ceased, which a server or a driver does not always report.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

/// How long callbacks may be overdue. A device that wakes from sleep takes a second or two.
const PATIENCE: Duration = Duration::from_secs(5);
/// The buffers that a device may hold, and play without asking for more.
const BUFFERS: u32 = 4;
/// A longer time between two looks means that the machine slept or the process was stopped, and counts as this.
const LONGEST_STEP: Duration = Duration::from_millis(100);

/// The audio thread's sign of life.
#[derive(Default)]
pub struct Pulse {
    /// Counts the starts and the ends of callbacks, so it is odd during one.
    edges: AtomicU64,
    period_millis: AtomicU64,
    /// The server then waits for each of its clients for as long as that takes.
    pub is_freewheeling: AtomicBool,
}

impl Pulse {
    /// Runs a callback.
    pub fn beat(&self, callback: impl FnOnce()) {
        self.edges.fetch_add(1, Relaxed);
        callback();
        self.edges.fetch_add(1, Relaxed);
    }

    pub fn set_period(&self, frames: u32, rate: u32) {
        self.period_millis.store(1000 * u64::from(frames) / u64::from(rate.max(1)), Relaxed);
    }
}

/// Watches a pulse from another thread.
pub struct Watch {
    pulse: Arc<Pulse>,
    /// What a message calls the source of the callbacks.
    subject: &'static str,
    edges: u64,
    silence: Duration,
    looked: Instant,
}

impl Watch {
    pub fn new(pulse: &Arc<Pulse>, subject: &'static str) -> Watch {
        Watch { pulse: pulse.clone(), subject, edges: 0, silence: Duration::ZERO, looked: Instant::now() }
    }

    /// An error once the callbacks have ceased. It is to be called many times a second.
    pub fn look(&mut self, now: Instant) -> Result<()> {
        let (edges, step) = (self.pulse.edges.load(Relaxed), (now - self.looked).min(LONGEST_STEP));
        // A callback that takes long is the program's doing, and not the device's.
        let is_alive = edges != self.edges || edges % 2 == 1 || self.pulse.is_freewheeling.load(Relaxed);
        self.silence = if is_alive { Duration::ZERO } else { self.silence + step };
        (self.edges, self.looked) = (edges, now);
        let limit = PATIENCE + BUFFERS * Duration::from_millis(self.pulse.period_millis.load(Relaxed));
        ensure!(self.silence < limit, "{} has stopped: it has been idle for {} seconds", self.subject, limit.as_secs());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn watched() -> (Arc<Pulse>, Watch) {
        let pulse = Arc::default();
        let watch = Watch::new(&pulse, "it");
        (pulse, watch)
    }

    /// Whether so many seconds pass without an error.
    fn lasts(watch: &mut Watch, seconds: u32) -> bool {
        (0..20 * seconds).all(|_| watch.look(watch.looked + Duration::from_millis(50)).is_ok())
    }

    #[test]
    fn silence_counts_from_the_last_callback_and_allows_for_long_buffers() {
        let (pulse, mut watch) = watched();
        assert!(lasts(&mut watch, 4));
        pulse.beat(|| {});
        assert!(lasts(&mut watch, 4) && !lasts(&mut watch, 2));
        pulse.set_period(65_536, 8000);
        assert!(lasts(&mut watch, 30) && !lasts(&mut watch, 5));
    }

    #[test]
    fn a_slow_callback_freewheeling_and_a_sleeping_machine_are_no_loss() {
        let (pulse, mut watch) = watched();
        pulse.beat(|| assert!(lasts(&mut watch, 60)));
        pulse.is_freewheeling.store(true, Relaxed);
        assert!(lasts(&mut watch, 60));
        pulse.is_freewheeling.store(false, Relaxed);
        assert!(watch.look(watch.looked + Duration::from_secs(3600)).is_ok());
        assert!(lasts(&mut watch, 4) && !lasts(&mut watch, 2));
    }
}

//! Gets real-time priority for the system's audio threads on Linux. On Windows cpal does, and on macOS the system.
//!
//! cpal has no way to on Linux without linking to D-Bus, and does not try on ALSA's default device.

pub use imp::*;

#[cfg(target_os = "linux")]
mod imp {
    use std::sync::Arc;
    use std::sync::atomic::AtomicI32;
    use std::sync::atomic::Ordering::Relaxed;
    use std::time::{Duration, Instant};

    /// Above every ordinary thread, and below those of sound servers and of interrupts.
    const PRIORITY: i32 = 10;
    /// A thread that does not sleep for so long has a program that is too heavy, or a device that sets no pace. It
    /// loses the priority until it sleeps again, so that it cannot take a core from the rest of the system.
    const LONGEST_AWAKE: Duration = Duration::from_millis(500);

    /// The id of an audio thread, or 0 before its first callback.
    #[derive(Default)]
    pub struct Thread(AtomicI32);

    impl Thread {
        /// Each callback calls it. Only the first makes a system call.
        pub fn enter(&self) {
            if self.0.load(Relaxed) == 0 {
                // SAFETY: it has no preconditions.
                self.0.store(unsafe { libc::gettid() }, Relaxed);
            }
        }
    }

    /// Sets an audio thread's priority from another thread.
    #[derive(Default)]
    pub struct Priority {
        pub thread: Arc<Thread>,
        /// How often the thread had slept at the last look, and when it was last found to have.
        sleeps: Option<u64>,
        rested: Option<Instant>,
        is_raised: bool,
        is_refused: bool,
    }

    impl Priority {
        /// Returns whether the system has refused.
        pub fn tend(&mut self, now: Instant) -> bool {
            let id = self.thread.0.load(Relaxed);
            let Some((is_asleep, sleeps)) = (!self.is_refused).then(|| sleeping(id)).flatten() else {
                return self.is_refused;
            };
            if self.sleeps.replace(sleeps).is_some_and(|before| before != sleeps) || is_asleep {
                self.rested = Some(now);
            }
            let deserves = self.rested.is_some_and(|rested| now - rested < LONGEST_AWAKE);
            // A priority that the user gave the whole process is left alone.
            if deserves && !self.is_raised && !is_real_time(id) {
                // The user's limit may be lower.
                self.is_raised = (1..=PRIORITY).rev().any(|priority| set(id, libc::SCHED_FIFO, priority));
                self.is_refused = !self.is_raised;
            } else if !deserves && self.is_raised {
                self.is_raised = !set(id, libc::SCHED_OTHER, 0);
            }
            self.is_refused
        }
    }

    /// Whether a thread of this process is asleep, and how often it has been. `None` if there is no such thread.
    fn sleeping(id: i32) -> Option<(bool, u64)> {
        let status = std::fs::read_to_string(format!("/proc/self/task/{id}/status")).ok()?;
        let field = |name| status.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
        Some((field("State:")?.starts_with('S'), field("voluntary_ctxt_switches:")?.parse().ok()?))
    }

    fn is_real_time(id: i32) -> bool {
        // SAFETY: it takes one integer.
        let policy = unsafe { libc::sched_getscheduler(id) };
        matches!(policy & !libc::SCHED_RESET_ON_FORK, libc::SCHED_FIFO | libc::SCHED_RR)
    }

    fn set(id: i32, policy: i32, priority: i32) -> bool {
        // SAFETY: the struct is plain integers, and the pointer is to that local.
        unsafe {
            let mut parameters: libc::sched_param = std::mem::zeroed();
            parameters.sched_priority = priority;
            libc::sched_setscheduler(id, policy, &raw const parameters) == 0
        }
    }

    #[cfg(test)]
    mod tests {
        use std::sync::atomic::AtomicBool;
        use std::sync::mpsc;

        use super::*;

        #[test]
        fn a_thread_has_the_priority_only_while_it_sleeps_now_and_then() {
            let (mut priority, (wake, woken)) = (Priority::default(), mpsc::channel());
            let (thread, is_done) = (priority.thread.clone(), Arc::new(AtomicBool::new(false)));
            let (done, start) = (is_done.clone(), Instant::now());
            let is_in_time = move || start.elapsed() < Duration::from_secs(20);
            std::thread::spawn(move || {
                thread.enter();
                woken.recv().unwrap();
                while !done.load(Relaxed) && is_in_time() {}
            });
            // Each look pretends that much time has passed, so that the thread spins only for a moment.
            let mut now = start;
            let mut reaches = |wanted: bool| loop {
                now += LONGEST_AWAKE;
                let is_refused = priority.tend(now);
                if is_refused || is_real_time(priority.thread.0.load(Relaxed)) == wanted || !is_in_time() {
                    return is_in_time();
                }
            };
            assert!(reaches(true));
            wake.send(()).unwrap();
            assert!(reaches(false));
            is_done.store(true, Relaxed);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod imp {
    use std::sync::Arc;
    use std::time::Instant;

    #[derive(Default)]
    pub struct Thread;

    impl Thread {
        pub fn enter(&self) {}
    }

    #[derive(Default)]
    pub struct Priority {
        pub thread: Arc<Thread>,
    }

    impl Priority {
        pub fn tend(&mut self, _: Instant) -> bool {
            false
        }
    }
}

//! Real-time scheduling for a worker.
//!
//! A caller asks [`callers_level`] what its workers should have, and each gives that to its own [`Priority`]. A level
//! of 0 is ordinary scheduling, and what the others mean is up to each system. A request may be refused, so
//! [`Priority::holds`] tells whether the thread really is as safe from others as a caller of that level.

pub use imp::*;

/// A number for this thread. Unlike the standard library's, it allocates nothing on a thread that a host started.
pub fn thread_number() -> usize {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    // SAFETY: it has no preconditions.
    return unsafe { libc::pthread_self() } as usize;
    #[cfg(windows)]
    // SAFETY: it has no preconditions.
    return unsafe { windows_sys::Win32::System::Threading::GetCurrentThreadId() } as usize;
    #[cfg(not(any(target_os = "linux", target_os = "macos", windows)))]
    0
}

/// A level is a priority of `SCHED_FIFO`.
#[cfg(target_os = "linux")]
mod imp {
    fn parameters(level: u32) -> libc::sched_param {
        // SAFETY: the struct is plain integers. It has more fields in some C libraries than in others.
        let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
        parameters.sched_priority = level.cast_signed();
        parameters
    }

    /// Unlike `pthread_getschedparam`, it takes no lock.
    pub fn callers_level() -> u32 {
        let mut parameters = parameters(0);
        // SAFETY: the pointer is to a local of the right type.
        unsafe { libc::sched_getparam(0, &raw mut parameters) };
        u32::try_from(parameters.sched_priority).unwrap_or(0)
    }

    pub struct Priority;

    impl Priority {
        /// With this thread's level, which it has from the one that started it.
        pub fn new() -> (Priority, u32) {
            (Priority, callers_level())
        }

        /// If the level is over the user's limit, as one from RealtimeKit may be, it takes what that allows.
        pub fn set(&mut self, level: u32) {
            if !request(level) && (1..level).contains(&limit()) {
                request(limit());
            }
        }

        pub fn holds(&self, level: u32) -> bool {
            callers_level() >= level
        }
    }

    fn request(level: u32) -> bool {
        let policy = if level > 0 { libc::SCHED_FIFO } else { libc::SCHED_OTHER };
        // SAFETY: the pointer is to a live value of the right type.
        unsafe {
            // Only a privileged thread may clear this flag, so a request without it could fail for that alone.
            let flag = libc::sched_getscheduler(0).max(0) & libc::SCHED_RESET_ON_FORK;
            libc::sched_setscheduler(0, policy | flag, &parameters(level)) == 0
        }
    }

    fn limit() -> u32 {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to a local of the right type.
        unsafe { libc::getrlimit(libc::RLIMIT_RTPRIO, &raw mut limit) };
        u32::try_from(limit.rlim_cur).unwrap_or(u32::MAX)
    }
}

/// Level 1 is the Pro Audio class of the multimedia scheduler.
#[cfg(windows)]
mod imp {
    use windows_sys::Win32::Foundation::HANDLE;
    use windows_sys::Win32::System::Threading::{
        AvRevertMmThreadCharacteristics, AvSetMmThreadCharacteristicsW, GetCurrentThread, SetThreadPriority,
        THREAD_PRIORITY_NORMAL, THREAD_PRIORITY_TIME_CRITICAL,
    };
    use windows_sys::w;

    /// Windows does not tell which class a thread is in, so every caller counts as an audio thread.
    pub fn callers_level() -> u32 {
        1
    }

    /// It cannot leave its thread, which alone may leave the class.
    pub enum Priority {
        Ordinary,
        ProAudio(HANDLE),
        /// The class was refused: its service is off, or the process has all the threads in it that it may.
        TimeCritical,
    }

    impl Priority {
        /// With this thread's level.
        pub fn new() -> (Priority, u32) {
            (Priority::Ordinary, 0)
        }

        pub fn set(&mut self, level: u32) {
            *self = Priority::Ordinary;
            if level > 0 {
                // SAFETY: the name ends in a zero, and the index is a local, whose 0 asks for a new task.
                *self = Priority::raised(unsafe { AvSetMmThreadCharacteristicsW(w!("Pro Audio"), &mut 0) });
            }
        }

        /// The highest priority outside the class is below that of any thread in it.
        pub fn holds(&self, level: u32) -> bool {
            level == 0 || matches!(self, Priority::ProAudio(_))
        }

        fn raised(task: HANDLE) -> Priority {
            if !task.is_null() {
                return Priority::ProAudio(task);
            }
            // SAFETY: the current thread's handle is always valid.
            unsafe { SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_TIME_CRITICAL) };
            Priority::TimeCritical
        }
    }

    impl Drop for Priority {
        fn drop(&mut self) {
            match *self {
                Priority::Ordinary => {}
                // SAFETY: this thread got the handle, and gives it back once.
                Priority::ProAudio(task) => _ = unsafe { AvRevertMmThreadCharacteristics(task) },
                // SAFETY: the current thread's handle is always valid.
                Priority::TimeCritical => _ = unsafe { SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_NORMAL) },
            }
        }
    }

    #[cfg(test)]
    mod tests {
        use windows_sys::Win32::System::Threading::GetThreadPriority;

        use super::*;

        fn current() -> i32 {
            // SAFETY: the current thread's handle is always valid.
            unsafe { GetThreadPriority(GetCurrentThread()) }
        }

        #[test]
        fn a_thread_is_raised_and_lowered_again_and_again() {
            let (mut priority, _) = Priority::new();
            for _ in 0..3 {
                priority.set(callers_level());
                // A server edition may run without the service.
                assert!(matches!(priority, Priority::ProAudio(_)) || current() == THREAD_PRIORITY_TIME_CRITICAL);
                priority.set(0);
                assert!(matches!(priority, Priority::Ordinary));
            }
        }

        #[test]
        fn a_thread_that_is_refused_the_class_is_time_critical_for_as_long() {
            let mut priority = Priority::raised(std::ptr::null_mut());
            assert_eq!(current(), THREAD_PRIORITY_TIME_CRITICAL);
            assert!(!priority.holds(1));
            priority.set(0);
            assert_eq!(current(), THREAD_PRIORITY_NORMAL);
        }
    }
}

/// A level is the period of the time-constraint policy, in the ticks of Mach's clock.
#[cfg(target_os = "macos")]
mod imp {
    use mach2::kern_return::KERN_SUCCESS;
    use mach2::mach_time::{mach_timebase_info, mach_timebase_info_data_t};
    use mach2::mach_types::thread_t;
    use mach2::thread_policy::{
        THREAD_EXTENDED_POLICY, THREAD_EXTENDED_POLICY_COUNT, THREAD_TIME_CONSTRAINT_POLICY,
        THREAD_TIME_CONSTRAINT_POLICY_COUNT, thread_extended_policy, thread_policy_get, thread_policy_set,
        thread_time_constraint_policy,
    };

    /// Unlike `mach_thread_self`, this takes no right that must be given back.
    fn this_thread() -> thread_t {
        // SAFETY: a thread's own id is valid.
        unsafe { libc::pthread_mach_thread_np(libc::pthread_self()) }
    }

    /// CoreAudio keeps its thread's period equal to the buffer's length.
    pub fn callers_level() -> u32 {
        let mut policy = thread_time_constraint_policy { period: 0, computation: 0, constraint: 0, preemptible: 0 };
        let (mut count, mut is_default) = (THREAD_TIME_CONSTRAINT_POLICY_COUNT, 0);
        let (flavor, info) = (THREAD_TIME_CONSTRAINT_POLICY, (&raw mut policy).cast());
        // SAFETY: the pointers are to locals, and the struct and its count are those of the flavour.
        let status = unsafe { thread_policy_get(this_thread(), flavor, info, &raw mut count, &raw mut is_default) };
        match policy.period {
            _ if status != KERN_SUCCESS || is_default != 0 => 0,
            // A host's own threads may state a deadline and no period.
            0 => policy.constraint,
            period => period,
        }
    }

    pub struct Priority {
        /// The nanoseconds of a tick, as a fraction.
        tick: (u32, u32),
    }

    impl Priority {
        /// With this thread's level.
        pub fn new() -> (Priority, u32) {
            let mut tick = mach_timebase_info_data_t { numer: 1, denom: 1 };
            // SAFETY: the pointer is to a local of the right type.
            unsafe { mach_timebase_info(&raw mut tick) };
            (Priority { tick: (tick.numer, tick.denom) }, callers_level())
        }

        pub fn set(&mut self, period: u32) {
            let computation = super::computation(period, self.tick);
            let constraint = period.max(computation);
            let mut real_time = thread_time_constraint_policy { period, computation, constraint, preemptible: 1 };
            let mut ordinary = thread_extended_policy { timeshare: 1 };
            let (flavor, info, count) = if period > 0 {
                (THREAD_TIME_CONSTRAINT_POLICY, (&raw mut real_time).cast(), THREAD_TIME_CONSTRAINT_POLICY_COUNT)
            } else {
                (THREAD_EXTENDED_POLICY, (&raw mut ordinary).cast(), THREAD_EXTENDED_POLICY_COUNT)
            };
            // SAFETY: the pointer is to a local, and the struct and its count are those of the flavour.
            unsafe { thread_policy_set(this_thread(), flavor, info, count) };
        }

        /// The policy has one priority, whatever the period.
        pub fn holds(&self, period: u32) -> bool {
            period == 0 || callers_level() > 0
        }
    }
}

/// The ticks of each period that a worker claims on macOS. The kernel raises a claim to half of the period anyway, and
/// refuses one of under 50 µs or over 50 ms.
#[cfg(any(target_os = "macos", test))]
fn computation(period: u32, (numerator, denominator): (u32, u32)) -> u32 {
    let ticks = |nanoseconds: u64| nanoseconds * u64::from(denominator) / u64::from(numerator);
    u64::from(period / 2).clamp(ticks(50_000) + 1, ticks(50_000_000) - 1) as u32
}

#[cfg(not(any(target_os = "linux", target_os = "macos", windows)))]
mod imp {
    pub fn callers_level() -> u32 {
        0
    }

    pub struct Priority;

    impl Priority {
        pub fn new() -> (Priority, u32) {
            (Priority, 0)
        }

        pub fn set(&mut self, _: u32) {}

        pub fn holds(&self, level: u32) -> bool {
            level == 0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mac_worker_claims_half_of_a_period_within_the_kernels_limits() {
        // Apple Silicon's clock runs at 24 MHz, and 500 ticks are a frame at 48 kHz.
        let claims = [1, 256, 8192].map(|frames| computation(frames * 500, (125, 3)));
        assert_eq!(claims, [1_201, 64_000, 1_199_999]);
        assert_eq!(computation(u32::MAX, (1, 1)), 49_999_999);
    }

    #[test]
    #[cfg(target_os = "macos")]
    fn a_mac_thread_takes_a_period_and_gives_it_up() {
        let (mut priority, level) = Priority::new();
        assert_eq!(level, 0);
        for period in [256_000, 512_000, 0] {
            priority.set(period);
            assert_eq!(callers_level(), period);
        }
    }
}

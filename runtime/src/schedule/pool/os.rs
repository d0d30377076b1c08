//! What the pool asks of the operating system. Every request may be refused, which only costs speed.
//!
//! Only Linux is asked. Elsewhere workers keep the default priority, and are never pinned: they could not keep off
//! their caller's processor, where it would wait for a worker that it has itself pre-empted.

pub use imp::*;

#[cfg(target_os = "linux")]
mod imp {
    /// The processor that this thread is running on.
    pub fn current_cpu() -> Option<u16> {
        // SAFETY: it has no preconditions.
        u16::try_from(unsafe { libc::sched_getcpu() }).ok()
    }

    fn parameters(priority: u8) -> libc::sched_param {
        // SAFETY: the struct is plain integers. It has more fields in some C libraries than in others.
        let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
        parameters.sched_priority = priority.into();
        parameters
    }

    /// This thread's real-time priority, or 0. Unlike `pthread_getschedparam`, it takes no lock.
    pub fn current_priority() -> u8 {
        let mut parameters = parameters(0);
        // SAFETY: the pointer is to a local of the right type.
        unsafe { libc::sched_getparam(0, &raw mut parameters) };
        u8::try_from(parameters.sched_priority).unwrap_or(0)
    }

    /// Gives this thread a real-time priority, or with 0 the ordinary policy.
    pub fn set_priority(priority: u8) {
        let policy = if priority > 0 { libc::SCHED_FIFO } else { libc::SCHED_OTHER };
        // SAFETY: the pointer is to a live value of the right type.
        unsafe { libc::sched_setscheduler(0, policy, &parameters(priority)) };
    }

    /// The processors that this thread may run on.
    pub fn affinity() -> Vec<usize> {
        core_affinity::get_core_ids().into_iter().flatten().map(|cpu| cpu.id).collect()
    }

    /// Lets this thread run on these processors only.
    pub fn set_affinity(cpus: impl Iterator<Item = usize>) {
        // SAFETY: all zeros is the empty set, each index is within it, and its true size is passed.
        unsafe {
            let mut set: libc::cpu_set_t = std::mem::zeroed();
            cpus.filter(|&cpu| cpu < libc::CPU_SETSIZE as usize).for_each(|cpu| libc::CPU_SET(cpu, &mut set));
            libc::sched_setaffinity(0, size_of_val(&set), &raw const set);
        }
    }

    /// Stops the kernel from delaying this thread's timers, by 50 µs, to batch them with others.
    pub fn sharpen_timers() {
        // SAFETY: this request takes one integer.
        unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong) };
    }

    /// The lowest-numbered SMT sibling of a processor.
    pub fn core_of(cpu: usize) -> usize {
        let siblings =
            std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list"));
        siblings.ok().and_then(|list| list.trim().split([',', '-']).next()?.parse().ok()).unwrap_or(cpu)
    }
}

#[cfg(not(target_os = "linux"))]
mod imp {
    pub fn current_cpu() -> Option<u16> {
        None
    }

    pub fn current_priority() -> u8 {
        0
    }

    pub fn set_priority(_: u8) {}

    pub fn affinity() -> Vec<usize> {
        Vec::new()
    }

    pub fn set_affinity(_: impl Iterator<Item = usize>) {}

    pub fn sharpen_timers() {}

    pub fn core_of(cpu: usize) -> usize {
        cpu
    }
}

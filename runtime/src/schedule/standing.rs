//! What a caller knows of its own priority and of the pool, which is too dear to find out for each round.

use super::pool::{self, Crew};

/// The nanoseconds between looks, each of which is a system call.
const LOOK_EVERY: u64 = 10_000_000;
/// A stall that may be more nanoseconds old than this says nothing of the machine now.
const STALE: u64 = 1_000_000_000;

pub(super) struct Standing {
    /// The caller's level of priority.
    pub level: u32,
    /// The threads that can have that level, counting the caller.
    pub fit_threads: usize,
    /// Who looked last, and when.
    looked: Option<(usize, u64)>,
    stalls: u64,
}

impl Standing {
    pub fn new() -> Standing {
        Standing { level: 0, fit_threads: usize::MAX, looked: None, stalls: pool::reported_stalls() }
    }

    /// Looks again if it is time to, or if the host calls on another thread, which may have another priority.
    ///
    /// Returns whether the caller is an ordinary thread, and one of those has just been stalled.
    #[inline]
    pub fn look(&mut self, now: u64, crew: Option<&Crew>) -> bool {
        let thread = pool::thread_number();
        if self.looked.is_some_and(|(last, time)| last == thread && now < time + LOOK_EVERY) {
            return false;
        }
        let is_recent = self.looked.replace((thread, now)).is_some_and(|(_, time)| now < time + STALE);
        self.level = pool::callers_level();
        // Threads that a host lends have the priority that it sees fit.
        self.fit_threads = crew.map_or(usize::MAX, |crew| 1 + crew.fit_for(self.level));
        let stalls = pool::reported_stalls();
        std::mem::replace(&mut self.stalls, stalls) != stalls && is_recent && self.level == 0
    }
}

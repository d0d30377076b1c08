//! Keeps a worker at its caller's priority and in its workgroup, and off its caller's processor.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::cores::{self, Cpu};
use super::os::{self, Priority};
use super::workgroup::Membership;
use crate::schedule::protocol::Caller;
use crate::schedule::sync::now;

/// A worker that has not slept for this many nanoseconds is rendering offline or is overloaded. It gives up real-time
/// priority until its next sleep, so that it cannot take a core from the rest of the system for good.
const LONGEST_REAL_TIME: u64 = 100_000_000;
/// Short blocks can leave a worker spinning through every pause. Before that costs it its priority, it sleeps through
/// the pauses: after so many nanoseconds awake, and for so many.
const WEARY: (u64, u64) = (LONGEST_REAL_TIME / 2, 10_000_000);
/// The nanoseconds between looks at whether the system has taken the priority away.
const CHECK_EVERY: u64 = 100_000_000;
/// The least nanoseconds between two moves, since several callers may push a worker to and fro.
const MOVE_EVERY: u64 = 2_000_000;

/// The lowest level that a worker has been refused, which strict callers of that level or more go by.
pub(super) struct Refusal(AtomicU32);

impl Refusal {
    pub fn none() -> Refusal {
        Refusal(AtomicU32::new(u32::MAX))
    }

    pub fn covers(&self, level: u32) -> bool {
        level >= self.0.load(Relaxed)
    }

    pub fn forget(&self) {
        self.0.store(u32::MAX, Relaxed);
    }
}

pub(super) struct Placement<'a> {
    index: usize,
    cpus: Vec<Cpu>,
    pinned_to: Option<usize>,
    membership: Membership<'a>,
    priority: Priority,
    refusal: &'a Refusal,
    /// The last level of priority that was asked for, and whether the thread has it.
    level: u32,
    holds_level: bool,
    next_check: u64,
    awake_since: u64,
    weary_until: u64,
    next_move: u64,
}

impl<'a> Placement<'a> {
    /// For the calling thread, which is the pool's worker with this index.
    pub fn new(index: usize, membership: Membership<'a>, refusal: &'a Refusal) -> Placement<'a> {
        let ((priority, level), cpus) = (Priority::new(), cores::allowed());
        Placement {
            index,
            cpus,
            pinned_to: None,
            membership,
            priority,
            refusal,
            level,
            holds_level: true,
            next_check: 0,
            awake_since: now(),
            weary_until: 0,
            next_move: 0,
        }
    }

    pub fn woke(&mut self, now: u64) {
        self.awake_since = now;
        self.membership.leave_if_replaced();
        if self.level > 0 && self.holds_level && now >= self.next_check {
            (self.holds_level, self.next_check) = (self.priority.holds(self.level), now + CHECK_EVERY);
        }
    }

    /// Whether to sleep through this pause between blocks, however short it is.
    pub fn is_weary(&mut self, now: u64) -> bool {
        if self.level > 0 && self.holds_level && now > self.awake_since + WEARY.0 {
            self.weary_until = now + WEARY.1;
        }
        now < self.weary_until
    }

    /// Called before each round, while the worker holds no claim. It makes system calls only if something has changed.
    ///
    /// Returns whether the worker may take part.
    pub fn follow(&mut self, caller: Caller, pin: bool) -> bool {
        let is_admitted = self.take_priority(caller) || !caller.is_strict;
        if is_admitted {
            self.take_processor(caller, pin);
        }
        is_admitted
    }

    /// Returns whether the thread now has the caller's.
    fn take_priority(&mut self, caller: Caller) -> bool {
        let real_time = caller.priority > 0 && now() < self.awake_since + LONGEST_REAL_TIME;
        let level = if real_time { caller.priority } else { 0 };
        if level != self.level || !(self.holds_level || self.refusal.covers(level)) {
            self.level = level;
            self.membership.leave();
            self.priority.set(level);
            self.holds_level = level == 0 || self.priority.holds(level);
            if !self.holds_level {
                self.refusal.0.fetch_min(level, Relaxed);
            } else if self.refusal.covers(level) {
                self.refusal.forget();
            }
        }
        if real_time {
            self.membership.join();
        }
        self.holds_level && level == caller.priority
    }

    fn take_processor(&mut self, caller: Caller, pin: bool) {
        let caller_cpu = caller.cpu.map(usize::from);
        let place = if pin { cores::pinned_place(&self.cpus, self.index, caller_cpu) } else { None };
        let in_the_way = place.is_none()
            && self.index + 1 < self.cpus.len()
            && caller.cpu.is_some()
            && caller.cpu == os::current_cpu();
        if (place == self.pinned_to && !in_the_way) || now() < self.next_move {
            return;
        }
        self.next_move = now() + MOVE_EVERY;
        self.pinned_to = place;
        let all = self.cpus.iter().map(|cpu| cpu.id);
        if let Some(id) = place {
            os::set_affinity([id].into_iter());
        } else {
            // A waking thread is often put beside its waker. Narrowing the mask for a moment moves it without pinning it.
            os::set_affinity(all.clone().filter(|&id| Some(id) != caller_cpu));
            os::set_affinity(all);
        }
    }
}

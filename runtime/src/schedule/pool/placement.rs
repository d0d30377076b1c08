//! Keeps a worker at its caller's priority, and off its caller's processor.

use core_affinity::CoreId;

use super::cores::{self, Cpu};
use super::os;
use crate::schedule::protocol::Caller;
use crate::schedule::sync::now;

/// A worker that has not slept for this many nanoseconds is rendering offline or is overloaded. It gives up real-time
/// priority until its next sleep, so that it cannot take a core from the rest of the system for good.
const LONGEST_REAL_TIME: u64 = 100_000_000;
/// The least nanoseconds between two moves, since several callers may push a worker to and fro.
const MOVE_EVERY: u64 = 2_000_000;

pub(super) struct Placement {
    index: usize,
    cpus: Vec<Cpu>,
    pinned_to: Option<usize>,
    /// The last priority that was asked for, granted or not.
    priority: u8,
    awake_since: u64,
    next_move: u64,
}

impl Placement {
    /// For the calling thread, which is the pool's worker with this index.
    pub fn new(index: usize) -> Placement {
        let priority = os::current_priority();
        Placement { index, cpus: cores::allowed(), pinned_to: None, priority, awake_since: now(), next_move: 0 }
    }

    pub fn woke(&mut self, now: u64) {
        self.awake_since = now;
    }

    /// Called before each round, while the worker holds no claim. It makes system calls only if something has changed.
    pub fn follow(&mut self, caller: Caller, pin: bool) {
        let real_time = caller.priority > 0 && now() < self.awake_since + LONGEST_REAL_TIME;
        let priority = if real_time { caller.priority } else { 0 };
        if priority != self.priority {
            self.priority = priority;
            os::set_priority(priority);
        }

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
            core_affinity::set_for_current(CoreId { id });
        } else {
            // A waking thread is often put beside its waker. Narrowing the mask for a moment moves it without pinning it.
            os::set_affinity(all.clone().filter(|&id| Some(id) != caller_cpu));
            os::set_affinity(all);
        }
    }
}

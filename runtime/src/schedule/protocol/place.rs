//! Lets the pools of a process take turns, so that together they keep no more threads awake than the largest has.
//!
//! The `n`th workers of all pools share the `n`th place. A caller *books* the place for one round, which keeps other
//! callers from it, and makes its own worker the *tenant*. Only the tenant works or spins. A worker whose timer ends
//! moves in if the place is vacant, and otherwise sleeps until it is called.
//!
//! - Nothing is held between rounds that the next caller cannot take, so a pool that is idle or gone starves no other.
//! - Nobody waits for a place, and nothing in one is followed as a pointer. A round's safety does not rest on it.
//! - A tenant is awake, or has been rung: whoever else names it also rings, and it moves out before it sleeps. It may
//!   move out just after a caller has looked. That loses it one round, so neither side needs a fence.
//!
//! Other versions of Divisi use the same memory, so a change to its layout or rules needs a new name for `Commons`.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::sync::AtomicU64;

/// A word alone on its cache lines, on any processor.
#[derive(Default)]
#[repr(C, align(128))]
struct Word(AtomicU64);

const VACANT: u64 = 0;

/// All zeros is a place that is free and vacant. A worker is known by any other number that no living worker has.
#[derive(Default)]
#[repr(C)]
pub struct Place {
    /// Only callers touch this, so with one caller it stays in that one's cache.
    booked: Word,
    /// This is written only when it changes, so the tenant can poll it.
    tenant: Word,
}

/// A caller's side.
impl Place {
    /// Returns whether the place was free.
    pub fn book(&self) -> bool {
        self.booked.0.load(Relaxed) == 0 && self.booked.0.compare_exchange(0, 1, Acquire, Relaxed).is_ok()
    }

    /// Gives a place that this thread has booked to `worker`. Returns whether that must now be rung.
    pub fn give_to(&self, worker: u64) -> bool {
        !self.is_held_by(worker) && self.tenant.0.swap(worker, Relaxed) != worker
    }

    pub fn release(&self) {
        self.booked.0.store(0, Release);
    }
}

/// A worker's side.
impl Place {
    pub fn is_held_by(&self, worker: u64) -> bool {
        self.tenant.0.load(Relaxed) == worker
    }

    /// For a worker that has woken. Returns whether it may stay awake.
    pub fn move_in(&self, worker: u64) -> bool {
        self.is_held_by(worker) || self.tenant.0.compare_exchange(VACANT, worker, Relaxed, Relaxed).is_ok()
    }

    /// For a worker that is about to sleep or to end, whether or not it is the tenant.
    pub fn move_out(&self, worker: u64) {
        // Failure means that it has been displaced.
        let _ = self.tenant.0.compare_exchange(worker, VACANT, Relaxed, Relaxed);
    }
}

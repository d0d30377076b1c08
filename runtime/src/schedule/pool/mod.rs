//! The one pool of worker threads that serves every instance of this library.
//!
//! For each round a caller *books* the workers that it wants, which keeps other callers from them, and leaves an
//! invitation in each one's mailbox. It tries the workers of its last round first. With one caller the bookings stay in
//! its own cache and the mailboxes do not change, so a round costs the workers only the new ticket.
//!
//! A worker that is asleep is woken, and nobody waits for it. The worker may fall asleep just after the caller has
//! looked. That loses it one round and nothing else, so the waking side needs neither a lock nor a fence.
//!
//! What is booked is the worker's [`Place`], which it shares with one worker of each other pool in the process.

mod alarm;
mod commons;
mod cores;
mod os;
mod placement;
#[cfg(test)]
mod tests;
mod worker;
mod workgroup;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::{self, JoinHandle, Thread};

use crossbeam_utils::CachePadded;

pub(super) use cores::{fast_cores, usable_cores};
pub(super) use os::{callers_level, current_cpu, thread_number};
pub use workgroup::{JoinToken, Workgroup};

use super::protocol::{Board, Caller, Mailbox, Place};
use commons::Commons;
use os::Bell;
use placement::Refusal;
use workgroup::Posting;

/// Asks a worker to take a seat.
struct Invitation {
    board: Arc<Board>,
    seat: usize,
    pin: bool,
}

/// What a worker shares with its callers.
struct Desk {
    mailbox: CachePadded<Mailbox<Invitation>>,
    workgroup: CachePadded<Mailbox<Posting>>,
    bell: Bell,
    place: &'static Place,
    refusal: Refusal,
    dismissed: AtomicBool,
}

impl Desk {
    /// What tells its worker from those of all pools.
    fn number(&self) -> u64 {
        std::ptr::from_ref(self).addr() as u64
    }
}

/// Tells every instance in the process that ordinary threads have stalled a caller.
pub(super) fn report_stall() {
    Commons::get().add_stall();
}

/// How often that has been told. The first call must not be made while processing.
pub(super) fn reported_stalls() -> u64 {
    Commons::get().stalls()
}

/// The threads live for as long as there is a crew, so that a plugin library can be unloaded after its last instance.
struct Pool {
    crews: usize,
    workers: Vec<(Arc<Desk>, JoinHandle<()>)>,
    /// In every worker's mailbox, once one has been set.
    workgroup: Option<Box<Posting>>,
}

/// Has the pool's real-time workers join `group`, each before its next round, or with `None` be in no group.
///
/// It waits for them to leave the last one, and then drops that. So it must not be called on a processing thread.
pub fn set_workgroup(group: Option<Box<dyn Workgroup>>) {
    Pool::lock().set_workgroup(group);
}

impl Pool {
    const fn new() -> Pool {
        Pool { crews: 0, workers: Vec::new(), workgroup: None }
    }

    fn lock() -> MutexGuard<'static, Pool> {
        static POOL: Mutex<Pool> = Mutex::new(Pool::new());
        POOL.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts workers until there are `count`, or the system refuses. They have done all their allocating on return.
    fn grow(&mut self, count: usize, commons: &'static Commons) {
        let (starting, started) = mpsc::channel::<()>();
        for (index, place) in commons.places.iter().enumerate().take(count).skip(self.workers.len()) {
            let Some(bell) = Bell::new() else { break };
            let desk = Arc::new(Desk {
                mailbox: Mailbox::new().into(),
                workgroup: Mailbox::new().into(),
                bell,
                place,
                refusal: Refusal::none(),
                dismissed: AtomicBool::new(false),
            });
            self.post_workgroup(&desk);
            let (own, starting) = (desk.clone(), starting.clone());
            let builder = thread::Builder::new().name(format!("divisi-worker-{}", index + 1));
            let Ok(handle) = builder.spawn(move || worker::serve(&own, index, starting)) else { break };
            self.workers.push((desk, handle));
        }
        drop(starting);
        // Nothing is sent: this returns when the last worker has dropped its sender.
        let _ = started.recv();
    }

    fn post_workgroup(&self, desk: &Desk) {
        if let Some(posting) = &self.workgroup {
            // SAFETY: it is boxed, and `set_workgroup` recalls it from every worker that has not ended.
            unsafe { desk.workgroup.post(posting) };
        }
    }

    fn set_workgroup(&mut self, group: Posting) {
        let last = self.workgroup.replace(Box::new(group));
        self.workers.iter().for_each(|(desk, _)| self.post_workgroup(desk));
        let Some(last) = &last else { return };
        for (desk, handle) in &self.workers {
            // A worker looks before each round and after each sleep, and this ends the sleep that it is in or goes to.
            desk.bell.ring(handle.thread());
            desk.workgroup.recall(std::slice::from_ref(&**last));
        }
    }

    fn dismiss(&mut self) {
        for (desk, handle) in &self.workers {
            desk.dismissed.store(true, Relaxed);
            desk.bell.ring(handle.thread());
        }
        for (_, handle) in std::mem::take(&mut self.workers) {
            // A worker that panicked has already reported it, and held no claim.
            let _ = handle.join();
        }
    }
}

/// One instance's use of the pool.
pub(super) struct Crew {
    /// The pool's workers, with the ones that were booked last at the front, in the order of their seats.
    workers: Vec<(Arc<Desk>, Thread)>,
    /// One for each seat but the caller's.
    invitations: Vec<Invitation>,
    booked: usize,
}

impl Crew {
    /// Makes sure that the pool has `threads - 1` workers.
    pub fn new(board: &Arc<Board>, threads: usize, pin: bool) -> Crew {
        let mut pool = Pool::lock();
        pool.crews += 1;
        pool.grow(threads - 1, Commons::get());
        // The system may have changed its mind.
        pool.workers.iter().for_each(|(desk, _)| desk.refusal.forget());
        Crew {
            workers: pool.workers.iter().map(|(desk, handle)| (desk.clone(), handle.thread().clone())).collect(),
            invitations: (1..board.seats()).map(|seat| Invitation { board: board.clone(), seat, pin }).collect(),
            booked: 0,
        }
    }

    /// How many workers can have this level of priority, as far as they know.
    pub fn fit_for(&self, level: u32) -> usize {
        self.workers.iter().filter(|(desk, _)| !desk.refusal.covers(level)).count()
    }

    /// Books and wakes workers for the seats `1..seats`, as far as any are free and would be let in.
    pub fn book(&mut self, seats: usize, caller: Caller) {
        for index in 0..self.workers.len() {
            if self.booked + 1 >= seats {
                break;
            }
            let (desk, thread) = &self.workers[index];
            if (caller.is_strict && desk.refusal.covers(caller.priority)) || !desk.place.book() {
                continue;
            }
            // SAFETY: the invitations never move, and dropping the crew recalls them.
            unsafe { desk.mailbox.post(&self.invitations[self.booked]) };
            if desk.place.give_to(desk.number()) {
                desk.bell.ring(thread);
            }
            self.workers.swap(self.booked, index);
            self.booked += 1;
        }
    }

    /// Leaves the booked workers to other callers.
    pub fn release(&mut self) {
        for (desk, _) in &self.workers[..std::mem::take(&mut self.booked)] {
            desk.place.release();
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.release();
        for (desk, _) in &self.workers {
            desk.mailbox.recall(&self.invitations);
        }
        let mut pool = Pool::lock();
        pool.crews -= 1;
        if pool.crews == 0 {
            pool.dismiss();
        }
    }
}

//! The one pool of worker threads that serves every instance in the process.
//!
//! For each round a caller *books* the workers that it wants, which keeps other callers from them, and leaves an
//! invitation in each one's mailbox. It tries the workers of its last round first. With one caller the bookings stay in
//! its own cache and the mailboxes do not change, so a round costs the workers only the new ticket.
//!
//! A worker that is asleep is unparked, and nobody waits for it. The worker may fall asleep just after the caller has
//! looked. That loses it one round and nothing else, so the waking side needs neither a lock nor a fence.

mod alarm;
mod cores;
mod os;
mod placement;
mod worker;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::{self, JoinHandle, Thread};

use crossbeam_utils::CachePadded;

pub(super) use cores::usable_cores;
pub(super) use os::{current_cpu, current_priority};

use super::protocol::{Board, Mailbox};

/// Asks a worker to take a seat.
struct Invitation {
    board: Arc<Board>,
    seat: usize,
    pin: bool,
}

/// What a worker shares with its callers.
struct Desk {
    mailbox: CachePadded<Mailbox<Invitation>>,
    booked: CachePadded<AtomicBool>,
    asleep: AtomicBool,
    dismissed: AtomicBool,
}

/// The threads live for as long as there is a crew, so that a plugin library can be unloaded after its last instance.
struct Pool {
    crews: usize,
    workers: Vec<(Arc<Desk>, JoinHandle<()>)>,
}

impl Pool {
    fn lock() -> MutexGuard<'static, Pool> {
        static POOL: Mutex<Pool> = Mutex::new(Pool { crews: 0, workers: Vec::new() });
        POOL.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts workers until there are `count`, or the system refuses. They have done all their allocating on return.
    fn grow(&mut self, count: usize) {
        let (starting, started) = mpsc::channel::<()>();
        for index in self.workers.len()..count {
            let desk = Arc::new(Desk {
                mailbox: Mailbox::new().into(),
                booked: AtomicBool::new(false).into(),
                asleep: AtomicBool::new(false),
                dismissed: AtomicBool::new(false),
            });
            let (own, starting) = (desk.clone(), starting.clone());
            let builder = thread::Builder::new().name(format!("divisi-worker-{}", index + 1));
            let Ok(handle) = builder.spawn(move || worker::serve(&own, index, starting)) else { break };
            self.workers.push((desk, handle));
        }
        drop(starting);
        // Nothing is sent: this returns when the last worker has dropped its sender.
        let _ = started.recv();
    }

    fn dismiss(&mut self) {
        for (desk, handle) in &self.workers {
            desk.dismissed.store(true, Relaxed);
            handle.thread().unpark();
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
        pool.grow(threads - 1);
        Crew {
            workers: pool.workers.iter().map(|(desk, handle)| (desk.clone(), handle.thread().clone())).collect(),
            invitations: (1..board.seats()).map(|seat| Invitation { board: board.clone(), seat, pin }).collect(),
            booked: 0,
        }
    }

    /// Books and wakes workers for the seats `1..seats`, as far as any are free.
    pub fn book(&mut self, seats: usize) {
        for index in 0..self.workers.len() {
            if self.booked + 1 >= seats {
                break;
            }
            let (desk, thread) = &self.workers[index];
            if desk.booked.load(Relaxed) || desk.booked.swap(true, Acquire) {
                continue;
            }
            // SAFETY: the invitations never move, and dropping the crew recalls them.
            unsafe { desk.mailbox.post(&self.invitations[self.booked]) };
            if desk.asleep.load(Relaxed) && desk.asleep.swap(false, Relaxed) {
                thread.unpark();
            }
            self.workers.swap(self.booked, index);
            self.booked += 1;
        }
    }

    /// Leaves the booked workers to other callers.
    pub fn release(&mut self) {
        for (desk, _) in &self.workers[..std::mem::take(&mut self.booked)] {
            desk.booked.store(false, Release);
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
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

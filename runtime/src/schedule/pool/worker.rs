//! The life of a worker thread: help where invited, spin while more is expected, and otherwise sleep.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Sender;
use std::time::Duration;

use super::Desk;
use super::alarm::{Alarm, Rest};
use super::placement::Placement;
use super::workgroup::Membership;
use crate::schedule::FlushDenormals;
use crate::schedule::protocol::Role;
use crate::schedule::sync::{Wait, now, offer_core};

/// The nanoseconds between an idle worker's offers of its core to other threads.
const YIELD_EVERY: u64 = 30_000;
/// The same for a worker that is never idle. If another thread wants the core, it is better given between two rounds
/// than taken at the end of a time slice, when the worker is likely to hold a task that the caller must wait for.
const YIELD_BETWEEN_ROUNDS_EVERY: u64 = 400_000;

/// Runs until dismissed. `starting` is dropped once the thread has done everything that allocates.
pub(super) fn serve(desk: &Desk, index: usize, starting: Sender<()>) {
    desk.bell.sharpen();
    // SAFETY: only this thread opens that mailbox, and only through this.
    let membership = unsafe { Membership::new(&desk.workgroup) };
    let placement = Placement::new(index, membership, &desk.refusal);
    let mut worker = Worker { desk, alarm: Alarm::new(), placement, yielded: 0 };
    // The first pin registers the thread with crossbeam's collector, and every 128th frees garbage, such as what the
    // threads of an earlier pool left.
    for _ in 0..128 * 32 {
        drop(crossbeam_epoch::pin());
    }
    drop(starting);

    let _mode = FlushDenormals::new();
    while !desk.dismissed.load(Relaxed) {
        let rest = if desk.place.move_in(desk.number()) { worker.attend() } else { Some(worker.give_way()) };
        if let Some(rest) = rest {
            worker.sleep(rest);
        }
    }
    desk.place.move_out(desk.number());
}

struct Worker<'a> {
    desk: &'a Desk,
    alarm: Alarm,
    placement: Placement<'a>,
    /// When it last offered its core between rounds, or woke.
    yielded: u64,
}

impl Worker<'_> {
    /// Helps the instance in the mailbox until it is time to rest, or with `None` until the invitation changes.
    fn attend(&mut self) -> Option<Rest> {
        // SAFETY: only this thread opens the mailbox, and only here.
        let Some(invitation) = (unsafe { self.desk.mailbox.open() }) else { return Some(Rest::UntilCalled) };
        let (board, seat) = (&*invitation.board, invitation.seat);
        // While the thread is pinned, stealing does not collect garbage, so nothing is freed in the middle of a round.
        let mut epoch = crossbeam_epoch::pin();
        let mut seated = None;
        let mut last_ticket = None;
        let mut wait = Wait::yielding_every(YIELD_EVERY);
        while invitation.is_current() {
            if !self.desk.place.is_held_by(self.desk.number()) {
                return Some(self.give_way());
            }
            let ticket = board.ticket();
            if last_ticket.replace(ticket) != Some(ticket) && board.needs(ticket, seat) {
                let caller = board.caller();
                if !self.placement.follow(caller, invitation.pin) {
                    return Some(Rest::UntilCalled);
                }
                // The worker that had this seat before may still be in it, and then does the work.
                seated = seated.or_else(|| board.sit(seat));
                if let Some(seated) = &mut seated {
                    seated.perform(ticket, Role::Helper);
                    epoch.repin();
                    let ended = now();
                    self.alarm.worked(ended, std::ptr::from_ref(board).addr(), caller.due);
                    if ended > self.yielded + YIELD_BETWEEN_ROUNDS_EVERY {
                        offer_core();
                        self.yielded = now();
                    }
                    wait.reset();
                }
            } else if wait.pause()
                && let Some(rest) = self.rest(now())
            {
                return Some(rest);
            }
        }
        None
    }

    /// How long to sleep while another pool's worker has the place.
    fn give_way(&self) -> Rest {
        self.alarm.timer(now()).unwrap_or(Rest::UntilCalled)
    }

    /// How long to sleep, or `None` to go on spinning.
    fn rest(&mut self, now: u64) -> Option<Rest> {
        let must_sleep = self.alarm.is_between_blocks(now) && self.placement.is_weary(now);
        self.alarm.rest(now).or(must_sleep.then_some(Rest::UntilCalled))
    }

    fn sleep(&mut self, rest: Rest) {
        self.desk.place.move_out(self.desk.number());
        self.desk.bell.wait(match rest {
            Rest::UntilCalled => None,
            Rest::Until(time) => Some(Duration::from_nanos(time.saturating_sub(now()))),
        });
        let now = now();
        self.alarm.woke(now, rest);
        self.placement.woke(now);
        self.yielded = now;
    }
}

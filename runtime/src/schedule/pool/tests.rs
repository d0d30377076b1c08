//! When the workers of a pool join a workgroup, stay out of a round, and give way to another pool's.

use std::ops::Range;
use std::thread::ThreadId;
use std::time::Duration;

use super::placement::Placement;
use super::workgroup::Membership;
use super::*;
use crate::schedule::layout::{Layout, Scheme};
use crate::schedule::protocol::{Caller, Role, Ticket};
use crate::schedule::{Task, Work};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Joined,
    Refused,
    Left,
    Freed,
}
use Step::*;

/// What has happened to one group.
#[derive(Clone, Default)]
struct Steps(Arc<Mutex<Vec<(Step, ThreadId)>>>);

impl Steps {
    fn group(&self, is_open: bool) -> Posting {
        Some(Box::new(Group { is_open, steps: self.clone() }))
    }

    fn add(&self, step: Step) {
        self.0.lock().unwrap().push((step, thread::current().id()));
    }

    fn take(&self) -> Vec<Step> {
        self.0.lock().unwrap().drain(..).map(|(step, _)| step).collect()
    }

    fn last(&self) -> Option<(Step, ThreadId)> {
        self.0.lock().unwrap().last().copied()
    }
}

struct Group {
    is_open: bool,
    steps: Steps,
}

impl Workgroup for Group {
    fn join(&self, token: &mut JoinToken) -> bool {
        token.fill(std::ptr::from_ref(self).addr() as u64);
        self.steps.add(if self.is_open { Joined } else { Refused });
        self.is_open
    }

    unsafe fn leave(&self, token: &mut JoinToken) {
        let is_ours = std::mem::take(token) == [std::ptr::from_ref(self).addr() as u64; 5];
        self.steps.add(if is_ours { Left } else { Refused });
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        self.steps.add(Freed);
    }
}

/// Notes that a worker has run a task.
struct Helped(AtomicBool);

impl Work for Helped {
    unsafe fn run(&self, seat: usize, _: usize, _: Range<usize>) {
        self.0.fetch_or(seat > 0, Relaxed);
    }
}

/// A pool apart from the process's, with a caller for its one worker.
struct Rig {
    pool: Pool,
    commons: &'static Commons,
    invitation: Box<Invitation>,
    ticket: Ticket,
}

impl Rig {
    fn new() -> Rig {
        Rig::sharing(Commons::private())
    }

    fn sharing(commons: &'static Commons) -> Rig {
        let tasks = vec![Task { cost: 50.0, ..Task::default() }; 2];
        let board = Arc::new(Board::new(vec![Layout::new(&tasks, Scheme::Layered, 2)]));
        let invitation = Box::new(Invitation { board, seat: 1, pin: false });
        Rig { pool: Pool::new(), commons, invitation, ticket: Ticket::default() }
    }

    /// Runs a round that the worker has a part in.
    fn round(&mut self) {
        assert!(self.is_helped(Caller { priority: 1, ..Caller::default() }));
    }

    /// Keeps a round open until the worker has had a part in it, or has been refused the priority that it takes.
    fn is_helped(&mut self, caller: Caller) -> bool {
        self.pool.grow(1, self.commons);
        let ((desk, handle), board) = (&self.pool.workers[0], &self.invitation.board);
        let work = Helped(AtomicBool::new(false));
        board.describe_caller(caller);
        // SAFETY: the worker ends before the invitation is dropped. The last round is over, and this one ends below.
        unsafe {
            desk.mailbox.post(&self.invitation);
            self.ticket = board.post(self.ticket, &work, 0, 256);
        }
        let has_left = || caller.is_strict && desk.refusal.covers(caller.priority) && !self.is_awake();
        while !work.0.load(Relaxed) && !has_left() {
            if desk.place.give_to(desk.number()) {
                desk.bell.ring(handle.thread());
            }
            thread::sleep(Duration::from_millis(1));
        }
        board.sit(0).unwrap().perform(self.ticket, Role::Finisher);
        work.0.into_inner()
    }

    fn is_awake(&self) -> bool {
        self.pool.workers.iter().any(|(desk, _)| desk.place.is_held_by(desk.number()))
    }

    /// One round is enough, unless a busy machine has kept the worker awake for too long.
    fn play_until_joined(&mut self, steps: &Steps) {
        let has_joined = (0..1_000).any(|_| {
            self.round();
            steps.last().is_some_and(|(step, _)| step == Joined)
        });
        assert!(has_joined);
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.pool.dismiss();
    }
}

#[test]
fn a_thread_is_in_a_workgroup_only_while_it_is_real_time_and_takes_a_refusal() {
    let (mailbox, steps) = (Mailbox::new(), Steps::default());
    let refusal = Refusal::none();
    let (open, closed) = (steps.group(true), steps.group(false));
    // SAFETY: nothing else opens the mailbox, and the letters outlast their reader.
    let (mut placement, post) =
        unsafe { (Placement::new(0, Membership::new(&mailbox), &refusal), |group| mailbox.post(group)) };
    let mut after = |woke, priority| {
        placement.woke(woke);
        placement.follow(Caller { priority, ..Caller::default() }, false);
        steps.take()
    };
    let (just_now, long_ago) = (u64::MAX / 2, 0);
    assert_eq!(after(just_now, 1), []);
    post(&open);
    assert_eq!(after(just_now, 1), [Joined]);
    assert_eq!(after(just_now, 1), []);
    assert_eq!(after(just_now, 2), [Left, Joined]);
    assert_eq!(after(just_now, 0), [Left]);
    assert_eq!(after(just_now, 1), [Joined]);
    thread::sleep(Duration::from_millis(101));
    assert_eq!(after(long_ago, 1), [Left]);
    post(&closed);
    assert_eq!(after(just_now, 1), [Refused]);
    assert_eq!(after(just_now, 1), []);
    assert_eq!(after(just_now, 0), []);
}

#[test]
fn a_worker_leaves_a_replaced_workgroup_even_from_its_sleep_and_never_frees_it() {
    let (mut rig, mut steps) = (Rig::new(), Steps::default());
    rig.round();
    rig.pool.set_workgroup(steps.group(true));
    for turn in 0..20 {
        rig.play_until_joined(&steps);
        while turn % 2 == 0 && rig.is_awake() {
            thread::sleep(Duration::from_millis(1));
        }
        let last = std::mem::take(&mut steps);
        rig.pool.set_workgroup(if turn < 19 { steps.group(true) } else { None });
        assert_eq!(last.last(), Some((Freed, thread::current().id())));
        assert!(last.take().ends_with(&[Joined, Left, Freed]));
    }
}

#[test]
fn a_worker_leaves_before_it_ends_and_a_later_one_joins() {
    let (mut rig, steps) = (Rig::new(), Steps::default());
    rig.pool.set_workgroup(steps.group(true));
    for _ in 0..2 {
        rig.play_until_joined(&steps);
        let worker = rig.pool.workers[0].1.thread().id();
        rig.pool.dismiss();
        assert_eq!(steps.last(), Some((Left, worker)));
    }
}

/// Linux has no such priority, for anyone.
#[cfg(target_os = "linux")]
const UNATTAINABLE: u32 = 1_000;

#[test]
#[cfg(target_os = "linux")]
fn a_worker_that_is_refused_the_priority_says_so_and_stays_out_of_strict_rounds_only() {
    let mut rig = Rig::new();
    let caller = |priority, is_strict| Caller { priority, is_strict, ..Caller::default() };
    assert!(!rig.is_helped(caller(UNATTAINABLE, true)));
    assert!(rig.is_helped(caller(UNATTAINABLE, false)));
    assert!(rig.is_helped(caller(0, true)));
}

#[test]
fn a_worker_that_never_sleeps_is_told_to_and_then_unfit_for_strict_rounds_until_it_has() {
    let (mailbox, refusal) = (Mailbox::new(), Refusal::none());
    // SAFETY: nothing else opens the mailbox.
    let mut placement = Placement::new(0, unsafe { Membership::new(&mailbox) }, &refusal);
    // A period that macOS accepts.
    let priority = if cfg!(target_os = "macos") { 256_000 } else { 1 };
    let (strict, later) = (Caller { priority, is_strict: true, ..Caller::default() }, u64::MAX / 2);
    placement.woke(later);
    let is_granted = placement.follow(strict, false);
    assert_eq!(refusal.covers(priority), !is_granted);
    let after = [40, 60].map(|milliseconds| placement.is_weary(later + milliseconds * 1_000_000));
    assert_eq!(after, [false, is_granted]);

    placement.woke(crate::schedule::sync::now());
    thread::sleep(Duration::from_millis(101));
    assert!(!placement.follow(strict, false) && placement.follow(Caller { is_strict: false, ..strict }, false));
    assert_eq!(refusal.covers(priority), !is_granted);
    placement.woke(later);
    assert_eq!(placement.follow(strict, false), is_granted);
}

#[test]
fn pools_take_a_place_from_each_other_and_from_one_that_has_gone() {
    let commons = Commons::private();
    let (mut first, mut second) = (Rig::sharing(commons), Rig::sharing(commons));
    for _ in 0..20 {
        first.round();
        second.round();
    }
    drop(second);
    first.round();
}

#[test]
fn a_worker_that_wakes_while_its_place_is_anothers_does_not_work() {
    let (mut rig, work) = (Rig::new(), Helped(AtomicBool::new(false)));
    rig.commons.places[0].give_to(1);
    rig.pool.grow(1, rig.commons);
    let ((desk, handle), board) = (&rig.pool.workers[0], &rig.invitation.board);
    // SAFETY: the worker ends before the invitation is dropped. This is the first round, and it ends below.
    unsafe {
        desk.mailbox.post(&rig.invitation);
        rig.ticket = board.post(rig.ticket, &work, 0, 256);
    }
    desk.bell.ring(handle.thread());
    thread::sleep(Duration::from_millis(50));
    board.sit(0).unwrap().perform(rig.ticket, Role::Finisher);
    assert!(!work.0.load(Relaxed));
    rig.round();
}

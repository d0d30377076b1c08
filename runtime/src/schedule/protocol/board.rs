//! What the threads of one instance share: the posted round, the units' progress and the seats.

use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_deque::Stealer;
use crossbeam_utils::CachePadded;

use super::round::{Ready, Round};
use super::stealing::Queue;
use super::sync::{AtomicBool, AtomicU64, UnsafeCell, Wait};
use super::{layered, stealing};
use crate::prefetch::{Intent, prefetch};
use crate::schedule::layout::{Layout, Scheme};
use crate::schedule::{MAX_ROUND, Work};

/// About the size of an engine's [`Work`], which the caller writes anew for each round.
const WORK_BYTES: usize = 112;

/// The most progress words that a thread asks for at once.
const MOST_PREFETCHED: usize = 12;

/// A round's number, layout and length in one word. Zero is no round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ticket(u64);

const _: () = assert!(MAX_ROUND < 1 << 10, "a ticket and a progress word have ten bits for a frame");

impl Ticket {
    fn next(self, layout: usize, frames: usize) -> Ticket {
        Ticket((self.round() + 1) << 16 | (layout as u64) << 10 | frames as u64)
    }

    pub(super) fn round(self) -> u64 {
        self.0 >> 16
    }

    fn layout(self) -> usize {
        (self.0 >> 10 & 0x3f) as usize
    }

    pub(super) fn frames(self) -> usize {
        (self.0 & 0x3ff) as usize
    }
}

/// What workers should know of the calling thread.
#[derive(Clone, Copy, Debug, Default)]
pub struct Caller {
    /// When its next block is expected, or 0.
    pub due: u64,
    /// The processor that it last ran on.
    pub cpu: Option<u16>,
    /// The level of real-time scheduling that its workers should have, or 0.
    pub priority: u32,
    /// Whether a worker that does not hold that level must stay out of the round.
    pub is_strict: bool,
}

/// What a thread does besides its own units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Stays until the round is over, and runs whatever nobody else does. It never steals from a deque, which would
    /// register the host's thread with crossbeam's collector, and so allocate.
    Finisher,
    /// A worker of the pool. It steals, and may leave at any time.
    Helper,
}

impl Role {
    pub(super) fn wait(self) -> Wait {
        // Yielding may cost the audio thread a whole time slice, so it does so only when something has gone wrong.
        Wait::yielding_every(if self == Role::Finisher { 300_000 } else { 30_000 })
    }
}

/// Everything that changes with each round, on one cache line.
struct Notice {
    ticket: AtomicU64,
    work: UnsafeCell<Option<NonNull<dyn Work>>>,
    /// Where the work is, for a prefetch. Unlike `work`, it can be read without a claim.
    work_address: std::sync::atomic::AtomicUsize,
    due: AtomicU64,
    cpu_and_priority: AtomicU64,
}

/// The place of one thread in a round.
struct Seat {
    taken: CachePadded<AtomicBool>,
    queue: CachePadded<UnsafeCell<Queue>>,
}

/// What the threads of one instance share.
pub struct Board {
    notice: CachePadded<Notice>,
    layouts: Vec<Layout>,
    /// One word for each unit of each layout.
    progress: Vec<Vec<CachePadded<AtomicU64>>>,
    seats: Vec<Seat>,
    pub(super) stealers: Vec<Stealer<usize>>,
    pub(super) panicked: AtomicBool,
}

// SAFETY: the work is `Sync` and is reached only under a claim, and a queue only by the thread that took its seat.
unsafe impl Sync for Board {}
// SAFETY: the work pointer is dead between rounds, and nothing else is tied to a thread.
unsafe impl Send for Board {}

impl Board {
    pub fn new(layouts: Vec<Layout>) -> Board {
        assert!(layouts.len() <= 64, "a ticket has six bits for the layout");
        let most = |count: fn(&Layout) -> usize| layouts.iter().map(count).max().unwrap_or(0);
        let queues: Vec<Queue> = (0..most(|l| l.seats.len())).map(|_| Queue::new(most(|l| l.units.len()))).collect();
        let words = |layout: &Layout| layout.units.iter().map(|_| AtomicU64::new(0).into()).collect();
        let seat = |queue| Seat { taken: AtomicBool::new(false).into(), queue: UnsafeCell::new(queue).into() };
        Board {
            notice: CachePadded::new(Notice {
                ticket: AtomicU64::new(0),
                work: UnsafeCell::new(None),
                work_address: 0.into(),
                due: AtomicU64::new(0),
                cpu_and_priority: AtomicU64::new(0),
            }),
            progress: layouts.iter().map(words).collect(),
            stealers: queues.iter().map(Queue::stealer).collect(),
            seats: queues.into_iter().map(seat).collect(),
            layouts,
            panicked: AtomicBool::new(false),
        }
    }

    pub fn layouts(&self) -> &[Layout] {
        &self.layouts
    }

    /// The most seats that any layout has.
    pub fn seats(&self) -> usize {
        self.seats.len()
    }

    /// Opens the round after `last`, which has at least one frame.
    ///
    /// # Safety
    ///
    /// `last` is the latest ticket, or the default at first, and its round is over. `work` must stay valid until a
    /// [`Role::Finisher`] has returned from the new round and this thread has synchronised with it.
    pub unsafe fn post(&self, last: Ticket, work: &dyn Work, layout: usize, frames: usize) -> Ticket {
        // SAFETY: only the lifetime changes, and the caller keeps the work alive for as long as it is used.
        let work = unsafe { std::mem::transmute::<NonNull<dyn Work + '_>, NonNull<dyn Work>>(NonNull::from(work)) };
        // SAFETY: the last round is over, so nobody holds a claim, and only holders read the cell.
        self.notice.work.with_mut(|cell| unsafe { *cell = Some(work) });
        self.notice.work_address.store(work.addr().get(), Relaxed);
        let ticket = last.next(layout, frames);
        self.notice.ticket.store(ticket.0, Release);
        ticket
    }

    /// The latest round, which may be over.
    pub fn ticket(&self) -> Ticket {
        Ticket(self.notice.ticket.load(Acquire))
    }

    /// The work of the open round.
    ///
    /// # Safety
    ///
    /// This thread holds a claim, and uses the work only until it lets go.
    pub(super) unsafe fn work(&self) -> &dyn Work {
        // SAFETY: a claim keeps the round open, so the pointer is neither rewritten nor dangling.
        self.notice.work.with(|cell| unsafe { (*cell).expect("a claim follows a post").as_ref() })
    }

    pub fn describe_caller(&self, caller: Caller) {
        self.notice.due.store(caller.due, Relaxed);
        let cpu = caller.cpu.map_or(0, |cpu| u64::from(cpu) + 1);
        let word = cpu << 33 | u64::from(caller.is_strict) << 32 | u64::from(caller.priority);
        self.notice.cpu_and_priority.store(word, Relaxed);
    }

    pub fn caller(&self) -> Caller {
        let word = self.notice.cpu_and_priority.load(Relaxed);
        let cpu = (word >> 33).checked_sub(1).map(|cpu| cpu as u16);
        Caller { due: self.notice.due.load(Relaxed), cpu, priority: word as u32, is_strict: word >> 32 & 1 != 0 }
    }

    /// Whether the round of `ticket` has work for `seat`.
    pub fn needs(&self, ticket: Ticket, seat: usize) -> bool {
        ticket.round() > 0 && seat < self.layouts[ticket.layout()].seats.len()
    }

    /// Takes a seat, unless it is taken or there is no such seat.
    pub fn sit(&self, seat: usize) -> Option<Seated<'_>> {
        let free = self.seats.get(seat)?.taken.compare_exchange(false, true, Acquire, Relaxed).is_ok();
        free.then(|| Seated { board: self, seat, reserved: None })
    }

    /// Whether a thread is awake in `seat`.
    pub fn is_taken(&self, seat: usize) -> bool {
        self.seats[seat].taken.load(Relaxed)
    }

    /// Whether a task has panicked since the last call.
    pub fn take_panic(&self) -> bool {
        self.panicked.load(Relaxed) && self.panicked.swap(false, Relaxed)
    }
}

/// A thread's hold on a seat.
pub struct Seated<'a> {
    board: &'a Board,
    seat: usize,
    reserved: Option<Ready>,
}

impl Seated<'_> {
    /// Claims the caller's first unit in the round that is about to be [posted](Board::post) with these arguments.
    ///
    /// # Safety
    ///
    /// As for that post, which must follow. This seat must then perform the round as a finisher.
    pub unsafe fn reserve(&mut self, last: Ticket, layout: usize, frames: usize) {
        let (board, ticket) = (self.board, last.next(layout, frames));
        let round = Round::new(board, &board.layouts[layout], &board.progress[layout], ticket, 0, Role::Finisher);
        self.reserved = round.reserve();
    }

    /// Takes part in the round of `ticket`. Returns the estimated nanoseconds of the work that this thread did.
    pub fn perform(&mut self, ticket: Ticket, role: Role) -> f64 {
        let (board, seat) = (self.board, self.seat);
        if !board.needs(ticket, seat) {
            return 0.0;
        }
        let layout = &board.layouts[ticket.layout()];
        let progress = &board.progress[ticket.layout()];
        if role == Role::Helper {
            prefetch(board.notice.work_address.load(Relaxed), WORK_BYTES, Intent::Read);
        }
        // Whoever waited for these in the last round still has copies, which each claim would have to wait for.
        for &unit in layout.seats[seat].iter().take(MOST_PREFETCHED) {
            prefetch(std::ptr::from_ref(&progress[unit]).addr(), 1, Intent::Write);
        }
        let mut round = Round::new(board, layout, progress, ticket, seat, role);
        if let Some(ready) = self.reserved.take() {
            round.run(ready);
        }
        match layout.scheme {
            Scheme::Layered => layered::perform(&mut round),
            Scheme::Stealing { .. } => board.seats[seat].queue.with_mut(|queue| {
                // SAFETY: this thread has taken the seat.
                stealing::perform(&mut round, unsafe { &mut *queue })
            }),
        }
        if role == Role::Finisher && seat == 0 {
            // The next round's work is likely to be written here, and helpers have copies of it.
            prefetch(board.notice.work_address.load(Relaxed), WORK_BYTES, Intent::Write);
        }
        round.effort
    }
}

impl Drop for Seated<'_> {
    fn drop(&mut self) {
        self.board.seats[self.seat].taken.store(false, Release);
    }
}

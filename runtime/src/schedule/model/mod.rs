//! Checks [`protocol`](super::protocol) with loom, which tries every interleaving and every weak-memory outcome.
//!
//! The protocol's own source is compiled here against loom's atomics. Loom does not see inside crossbeam's deque, whose
//! entries are only hints.

use std::ops::Range;
use std::sync::Arc;

use loom::thread;

use super::layout::{Layout, Scheme};
use super::{Task, Work};
use protocol::{Board, Mailbox, Role, Ticket};
use sync::UnsafeCell;

#[allow(clippy::duplicate_mod, dead_code, unused_imports)]
#[path = "../protocol/mod.rs"]
mod protocol;

mod networks;
mod pools;

mod sync {
    pub use loom::cell::UnsafeCell;
    pub use loom::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, fence};

    /// A wait with no patience: it looks at others' work after every pause, and a helper gives up after two.
    pub struct Wait(u64);

    impl Wait {
        pub fn yielding_every(_: u64) -> Wait {
            Wait(0)
        }

        pub fn reset(&mut self) {
            self.0 = 0;
        }

        pub fn pause(&mut self) -> bool {
            self.0 += 2_000_000;
            loom::thread::yield_now();
            true
        }

        pub fn waited(&self) -> u64 {
            self.0
        }
    }
}

const FRAMES: usize = 128;
const CHUNK: usize = 32;

/// What the rounds have computed. Loom fails the test if two threads touch a cell without synchronising.
struct Cells {
    tasks: Vec<Task>,
    /// The rounds that each chunk of each task has been through.
    chunks: Vec<[UnsafeCell<u32>; FRAMES / CHUNK]>,
    /// The frames that each task has been through.
    states: Vec<UnsafeCell<usize>>,
}

/// The work of one round. Its number is overwritten when the round is over, as a caller's stack would be.
struct Counting<'a> {
    cells: &'a Cells,
    round: UnsafeCell<u32>,
}

// SAFETY: loom runs its threads one at a time, and checks every access to the cells.
unsafe impl Sync for Counting<'_> {}

fn get<T: Copy>(cell: &UnsafeCell<T>) -> T {
    // SAFETY: loom panics before a racing access.
    cell.with(|value| unsafe { *value })
}

fn replace<T>(cell: &UnsafeCell<T>, new: T) -> T {
    // SAFETY: loom panics before a racing access.
    cell.with_mut(|value| unsafe { value.replace(new) })
}

impl Work for Counting<'_> {
    unsafe fn run(&self, _: usize, task: usize, frames: Range<usize>) {
        let (cells, round) = (self.cells, get(&self.round));
        if !cells.tasks[task].splittable {
            assert_eq!(replace(&cells.states[task], frames.end % FRAMES), frames.start);
        }
        for chunk in frames.start / CHUNK..frames.end / CHUNK {
            assert!(cells.tasks[task].after.iter().all(|&before| get(&cells.chunks[before][chunk]) == round));
            assert_eq!(replace(&cells.chunks[task][chunk], round), round - 1);
        }
    }
}

fn model(preemptions: usize, test: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.check(test);
}

/// Runs a round as a caller does, with its first unit claimed before the post.
fn lead(board: &Board, ticket: &mut Ticket, work: &dyn Work, layout: usize, frames: usize) {
    let mut seated = board.sit(0).expect("the seat is free");
    // SAFETY: the last round is over, and this thread finishes this one.
    unsafe {
        seated.reserve(*ticket, layout, frames);
        *ticket = board.post(*ticket, work, layout, frames);
    }
    seated.perform(*ticket, Role::Finisher);
}

/// Runs two rounds, with a second thread that reads the ticket at any time and may act on it at any later time.
fn check(tasks: &[(&[usize], bool)], schemes: [Scheme; 2]) {
    let task = |&(after, splittable): &(&[usize], bool)| Task {
        cost: 100.0,
        after: after.to_vec(),
        splittable,
        ..Task::default()
    };
    let tasks: Vec<Task> = tasks.iter().map(task).collect();
    let mut layouts = schemes.map(|scheme| Layout::new(&tasks, scheme, 2)).to_vec();
    layouts.dedup_by_key(|layout| layout.scheme);
    assert!(layouts.iter().all(|layout| layout.seats.len() == 2));
    model(2, move || {
        let board = Arc::new(Board::new(layouts.clone()));
        let cells = Cells {
            tasks: tasks.clone(),
            chunks: tasks.iter().map(|_| std::array::from_fn(|_| UnsafeCell::new(0))).collect(),
            states: tasks.iter().map(|_| UnsafeCell::new(0)).collect(),
        };
        let works = [1, 2].map(|round| Counting { cells: &cells, round: UnsafeCell::new(round) });
        let shared = board.clone();
        let helper = thread::spawn(move || {
            thread::yield_now();
            shared.sit(1).expect("the seat is free").perform(shared.ticket(), Role::Helper);
        });
        let mut ticket = Ticket::default();
        for (index, work) in works.iter().enumerate() {
            lead(&board, &mut ticket, work, index % layouts.len(), FRAMES);
            let round = replace(&work.round, 0);
            assert!(cells.chunks.iter().flatten().all(|chunk| get(chunk) == round));
        }
        helper.join().expect("the helper does not panic");
        assert!(!board.take_panic());
    });
}

const FORK_AND_JOIN: &[(&[usize], bool)] = &[(&[], false), (&[], false), (&[0, 1], false)];
const WHOLE: Scheme = Scheme::Stealing { slices: 1 };

#[test]
fn layers() {
    check(FORK_AND_JOIN, [Scheme::Layered; 2]);
}

#[test]
fn stealing() {
    check(FORK_AND_JOIN, [WHOLE; 2]);
}

#[test]
fn a_pipeline() {
    check(&[(&[], false), (&[0], false)], [Scheme::Stealing { slices: 2 }; 2]);
}

#[test]
fn a_split_task_and_a_change_of_layout() {
    check(&[(&[], true), (&[0], false)], [WHOLE, Scheme::Layered]);
}

#[test]
fn a_recalled_letter_is_not_being_read() {
    struct Page(UnsafeCell<bool>);
    // SAFETY: loom runs its threads one at a time, and checks every access to the cell.
    unsafe impl Sync for Page {}

    model(4, || {
        let mailbox = Arc::new(Mailbox::<Page>::new());
        let pages = [true; 2].map(|alive| Page(UnsafeCell::new(alive)));
        let shared = mailbox.clone();
        let reader = thread::spawn(move || {
            for _ in 0..2 {
                // SAFETY: the last letter has been dropped.
                if let Some(page) = unsafe { shared.open() } {
                    assert!(get(&page.0));
                }
            }
        });
        for page in &pages {
            // SAFETY: both are recalled below.
            unsafe { mailbox.post(page) };
        }
        for page in &pages {
            mailbox.recall(std::slice::from_ref(page));
            replace(&page.0, false);
        }
        reader.join().expect("the reader does not panic");
    });
}

//! The parts of a network read what each other wrote a stretch ago, and the caller has all their state in between.

use std::ops::Range;
use std::sync::Arc;

use loom::thread;

use super::protocol::{Board, Role, Ticket};
use super::sync::UnsafeCell;
use super::{get, lead, model, replace};
use crate::schedule::layout::{Layout, Scheme};
use crate::schedule::{Task, Work, in_stretches};

const STRETCH: usize = 64;
const STRETCHES: usize = 2;

struct Network {
    /// What each part has written in each stretch.
    rings: [[UnsafeCell<bool>; STRETCHES]; 2],
    /// The frames that each part has been through.
    states: [UnsafeCell<usize>; 2],
}

// SAFETY: loom runs its threads one at a time, and checks every access to the cells.
unsafe impl Sync for Network {}

impl Work for Network {
    unsafe fn run(&self, _: usize, task: usize, frames: Range<usize>) {
        let stretch = frames.start / STRETCH;
        assert!(stretch == 0 || get(&self.rings[1 - task][stretch - 1]));
        assert_eq!(replace(&self.states[task], frames.end), frames.start);
        replace(&self.rings[task][stretch], true);
    }

    unsafe fn stretch(&self, done: usize, frames: usize) -> Range<usize> {
        assert!(self.states.iter().all(|state| replace(state, done) == done));
        done..frames.min(done + STRETCH)
    }
}

#[test]
fn parts_meet_after_each_stretch() {
    let tasks = [0, 1].map(|seat| Task { cost: 100.0, place: Some((0, seat)), ..Task::default() });
    for scheme in [Scheme::Layered, Scheme::Stealing { slices: 1 }] {
        let layout = Layout::new(&tasks, scheme, 2);
        assert!(layout.opening.is_some() && layout.seats.len() == 2);
        model(2, move || {
            let board = Arc::new(Board::new(vec![layout.clone()]));
            let network = Network { rings: Default::default(), states: Default::default() };
            let shared = board.clone();
            let helper = thread::spawn(move || {
                let mut seated = shared.sit(1).expect("the seat is free");
                for _ in 0..STRETCHES {
                    thread::yield_now();
                    seated.perform(shared.ticket(), Role::Helper);
                }
            });
            let mut ticket = Ticket::default();
            in_stretches(&network, STRETCHES * STRETCH, |work, frames| {
                lead(&board, &mut ticket, work, 0, frames);
                0.0
            });
            assert!(network.states.iter().all(|state| get(state) == STRETCHES * STRETCH));
            helper.join().expect("the helper does not panic");
            assert!(!board.take_panic());
        });
    }
}

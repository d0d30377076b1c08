//! Checks who may work: one worker for each place, and none of a lower priority in a strict round.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use loom::sync::Notify;
use loom::thread;

use super::protocol::{Board, Caller, Place, Role, Ticket};
use super::sync::UnsafeCell;
use super::{FRAMES, get, model, replace};
use crate::schedule::layout::{Layout, Scheme};
use crate::schedule::{Task, Work};

#[test]
fn a_place_is_booked_by_one_caller_at_a_time_and_is_free_afterwards() {
    model(4, || {
        let (place, rounds) = (Arc::new(Place::default()), Rc::new(UnsafeCell::new(0)));
        let callers = [1, 2].map(|worker| {
            let (place, rounds) = (place.clone(), rounds.clone());
            thread::spawn(move || {
                for _ in (0..2).filter(|_| place.book()) {
                    place.give_to(worker);
                    replace(&rounds, get(&rounds) + 1);
                    assert!(place.is_held_by(worker));
                    place.release();
                }
            })
        });
        callers.into_iter().for_each(|caller| caller.join().expect("a caller does not panic"));
        assert!(get(&rounds) > 0 && place.book());
    });
}

/// A caller does not ring a tenant. So one that slept on, with no ring to come, would be lost for good.
#[test]
fn a_sleeping_worker_that_is_still_the_tenant_has_been_rung_since() {
    model(3, || {
        let (place, rings) = (Arc::new(Place::default()), Arc::new(loom::sync::Mutex::new([false; 2])));
        let workers = [1, 2].map(|worker: u64| {
            let (place, rings) = (place.clone(), rings.clone());
            thread::spawn(move || {
                // It wakes by its timer, and once more if it has been rung.
                for is_last in [false, true] {
                    place.move_in(worker);
                    place.move_out(worker);
                    if is_last || !std::mem::take(&mut rings.lock().unwrap()[worker as usize - 1]) {
                        break;
                    }
                }
            })
        });
        for worker in [1, 2] {
            if place.give_to(worker) {
                rings.lock().unwrap()[worker as usize - 1] = true;
            }
        }
        workers.into_iter().for_each(|worker| worker.join().expect("a worker does not panic"));
        let rings = *rings.lock().unwrap();
        assert!(!place.is_held_by(1) && (rings[1] || !place.is_held_by(2)));
    });
}

#[test]
fn a_worker_that_is_called_gets_the_place_whatever_the_timer_of_another_does() {
    model(4, || {
        let (place, bell) = (Arc::new(Place::default()), Arc::new(Notify::new()));
        let shared = place.clone();
        let other = thread::spawn(move || {
            shared.move_in(2);
            shared.move_out(2);
        });
        let (shared, rung) = (place.clone(), bell.clone());
        let called = thread::spawn(move || {
            // Loom reports a deadlock if this sleeps with no ring to come.
            while !shared.move_in(1) {
                rung.wait();
            }
        });
        if place.give_to(1) {
            bell.notify();
        }
        [other, called].into_iter().for_each(|worker| worker.join().expect("a worker does not panic"));
        assert!(place.is_held_by(1));
    });
}

struct Guarded {
    is_strict: bool,
}

impl Work for Guarded {
    unsafe fn run(&self, seat: usize, _: usize, _: Range<usize>) {
        assert!(seat == 0 || !self.is_strict);
    }
}

#[test]
fn a_worker_without_the_priority_runs_nothing_of_a_strict_round() {
    let tasks = vec![Task { cost: 100.0, ..Task::default() }; 2];
    for scheme in [Scheme::Layered, super::WHOLE] {
        let layout = Layout::new(&tasks, scheme, 2);
        model(2, move || {
            let board = Arc::new(Board::new(vec![layout.clone()]));
            let shared = board.clone();
            let helper = thread::spawn(move || {
                thread::yield_now();
                let ticket = shared.ticket();
                if !shared.caller().is_strict {
                    shared.sit(1).expect("the seat is free").perform(ticket, Role::Helper);
                }
            });
            let (works, mut ticket) = ([false, true, false].map(|is_strict| Guarded { is_strict }), Ticket::default());
            for work in &works {
                board.describe_caller(Caller { is_strict: work.is_strict, ..Caller::default() });
                // SAFETY: the last round is over, and this thread finishes this one.
                ticket = unsafe { board.post(ticket, work, 0, FRAMES) };
                board.sit(0).expect("the seat is free").perform(ticket, Role::Finisher);
            }
            helper.join().expect("the helper does not panic");
            assert!(!board.take_panic());
        });
    }
}

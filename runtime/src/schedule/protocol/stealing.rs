//! The `steal` scheduler: units run as soon as their inputs are there, and idle threads take them from busy ones.
//!
//! A thread gathers its own units into its deque as they become ready, and runs the newest first. Thieves take the
//! oldest. Moving a unit also moves its state to another core's cache, so a thread turns to the others' units only after
//! it has been idle for a moment. An entry in a deque is a hint, and the claim decides who runs the unit.

use crossbeam_deque::{Stealer, Worker};

use super::board::Role;
use super::round::{Ready, Round};

/// crossbeam's deque allocates when it grows past this.
const CAPACITY: usize = 64;

/// The nanoseconds for which a helper with nothing left of its own looks for something to steal.
const THIEF_GIVES_UP: u64 = 200_000;

/// The ready units of one seat.
pub(super) struct Queue {
    deque: Worker<usize>,
    /// For each unit, the spell in which it was pushed. It is not pushed twice in one spell.
    pushed_in: Vec<u64>,
    /// Counts the times that the deque was found empty, which is how its owner learns that the rest was stolen.
    spell: u64,
}

impl Queue {
    pub fn new(units: usize) -> Queue {
        Queue { deque: Worker::new_lifo(), pushed_in: vec![0; units], spell: 1 }
    }

    pub fn stealer(&self) -> Stealer<usize> {
        self.deque.stealer()
    }

    fn holds(&self, unit: usize) -> bool {
        self.pushed_in[unit] == self.spell
    }

    /// A unit that does not fit is gathered again later.
    fn push(&mut self, unit: usize) {
        if self.deque.len() < CAPACITY {
            self.deque.push(unit);
            self.pushed_in[unit] = self.spell;
        }
    }

    fn pop(&mut self) -> Option<usize> {
        let unit = self.deque.pop();
        match unit {
            Some(unit) => self.pushed_in[unit] = 0,
            None => self.spell += 1,
        }
        unit
    }
}

pub(super) fn perform(round: &mut Round, queue: &mut Queue) {
    while queue.pop().is_some() {}
    let layout = round.layout;
    let mut own = &layout.seats[round.seat][..];
    let mut wait = round.role.wait();
    let mut thief = Thief::default();
    // The unit that has just run gives the others a turn, so that each slice goes all the way down a pipeline.
    let mut just_ran = None;
    loop {
        own = &own[own.iter().take_while(|&&unit| round.has_finished(unit)).count()..];
        // With nothing to steal, a helper had better get ready for the next round.
        if own.is_empty() && round.role == Role::Helper && !layout.has_spares {
            return;
        }
        let resting = just_ran.take();
        if let Some(ready) = gather(round, queue, own, resting) {
            let unit = ready.unit;
            if round.claim_and_run(ready) {
                (just_ran, thief.last_run) = (Some(unit), Some(unit));
                wait.reset();
            }
        } else if round.role == Role::Finisher && round.is_over() {
            return;
        } else if resting.is_some() {
            continue;
        } else if thief.eager && thief.take_unclaimed(round) {
            wait.reset();
        } else if round.should_leave(&wait) {
            return;
        } else if wait.pause() {
            if thief.steal(round) || thief.take_unclaimed(round) {
                wait.reset();
            } else if round.role == Role::Helper
                && own.is_empty()
                && (wait.waited() > THIEF_GIVES_UP || round.is_over())
            {
                return;
            }
        }
    }
}

/// Pushes this thread's newly ready units, the most urgent last, and pops the top one that is still ready.
fn gather(round: &Round, queue: &mut Queue, own: &[usize], resting: Option<usize>) -> Option<Ready> {
    // A finisher adopts the units of empty seats, which also puts them within the thieves' reach.
    let seats = if round.role == Role::Finisher { &round.layout.seats[..] } else { &[] };
    let empty = seats.iter().enumerate().filter(|&(seat, _)| seat != round.seat && !round.board.is_taken(seat));
    // The top of the deque is kept in hand, so a thread with one ready unit never touches the deque.
    let mut top: Option<Ready> = None;
    for &unit in empty.flat_map(|(_, units)| units.iter().rev()).chain(own.iter().rev()) {
        if Some(unit) != resting
            && !queue.holds(unit)
            && let Some(ready) = round.ready(unit)
            && let Some(below) = top.replace(ready)
        {
            queue.push(below.unit);
        }
    }
    top.or_else(|| std::iter::from_fn(|| queue.pop()).find_map(|unit| round.ready(unit)))
}

/// An idle thread's search among the units of others.
#[derive(Default)]
struct Thief {
    last_run: Option<usize>,
    /// What was ready at the last look. If it still is at the next, its own thread is busy or has lost its core.
    spotted: Option<Ready>,
    /// Whether to take units at first sight, as a finisher does once it has been let down.
    eager: bool,
}

impl Thief {
    /// Runs the oldest unit in another seat's deque.
    fn steal(&mut self, round: &mut Round) -> bool {
        if round.role != Role::Helper {
            return false;
        }
        let (board, seat, seats) = (round.board, round.seat, round.layout.seats.len());
        for victim in (seat + 1..seats).chain(0..seat).map(|victim| &board.stealers[victim]) {
            while !victim.is_empty()
                && let Some(unit) = victim.steal().success()
            {
                // The entry may be left from a round with another layout.
                if unit < round.layout.units.len() && round.try_run(unit) {
                    self.last_run = Some(unit);
                    return true;
                }
            }
        }
        false
    }

    /// Runs a unit that its own thread has left lying: any unit for a finisher, and for a helper one that it has fed.
    fn take_unclaimed(&mut self, round: &mut Round) -> bool {
        let units = &round.layout.units;
        let found = match (round.role, self.last_run) {
            (Role::Finisher, _) => (0..units.len()).find_map(|unit| round.ready(unit)),
            (Role::Helper, Some(last)) => units[last].feeds.iter().chain([&last]).find_map(|&unit| round.ready(unit)),
            (Role::Helper, None) => None,
        };
        let seen_before = std::mem::replace(&mut self.spotted, found.clone());
        let Some(ready) = found.filter(|ready| self.eager || seen_before.is_some_and(|seen| seen.is_unmoved(ready)))
        else {
            return false;
        };
        let unit = ready.unit;
        let ran = round.claim_and_run(ready);
        if ran {
            self.last_run = Some(unit);
            self.eager = round.role == Role::Finisher;
        }
        ran
    }
}

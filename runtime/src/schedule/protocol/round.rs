//! One thread's view of a round: which units are ready, claiming them, and running them.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::board::{Board, Role, Ticket};
use super::sync::{AtomicU64, Wait};
use crate::schedule::layout::{Layout, PART_FRAMES};

/// The lowest bit of a progress word. Ten bits of position follow, and then the round's number.
const HELD: u64 = 1;
const ROUND_SHIFT: u32 = 11;

/// The nanoseconds after which a helper that can do nothing leaves the round to the others.
const HELPER_GIVES_UP: u64 = 3_000_000;

/// A unit that was seen free, with frames that could run.
#[derive(Clone)]
pub(super) struct Ready {
    pub unit: usize,
    word: u64,
    frames: Range<usize>,
}

impl Ready {
    /// Whether `later` is the same unit, and nobody has run any of it in between.
    pub fn is_unmoved(&self, later: &Ready) -> bool {
        (self.unit, self.word) == (later.unit, later.word)
    }
}

pub(super) struct Round<'a> {
    pub board: &'a Board,
    pub layout: &'a Layout,
    pub seat: usize,
    pub role: Role,
    /// The estimated nanoseconds of the work that this thread has done.
    pub effort: f64,
    progress: &'a [CachePadded<AtomicU64>],
    ticket: Ticket,
}

impl<'a> Round<'a> {
    pub fn new(
        board: &'a Board,
        layout: &'a Layout,
        progress: &'a [CachePadded<AtomicU64>],
        ticket: Ticket,
        seat: usize,
        role: Role,
    ) -> Self {
        Round { board, layout, seat, role, effort: 0.0, progress, ticket }
    }

    fn word(&self, position: usize) -> u64 {
        self.ticket.round() << ROUND_SHIFT | (position as u64) << 1
    }

    /// The frames that `unit` still has to run in this round, if its word is `word`.
    fn remaining(&self, unit: usize, word: u64) -> Range<usize> {
        let range = self.layout.units[unit].range(self.ticket.frames());
        let position = word.saturating_sub(self.word(0)) >> 1;
        position.clamp(range.start as u64, range.end as u64) as usize..range.end
    }

    pub fn has_finished(&self, unit: usize) -> bool {
        self.remaining(unit, self.progress[unit].load(Acquire)).is_empty()
    }

    pub fn is_over(&self) -> bool {
        self.layout.sinks.iter().all(|&sink| self.has_finished(sink))
    }

    /// Whether this thread is a helper that has no reason to go on waiting.
    pub fn should_leave(&self, wait: &Wait) -> bool {
        self.role == Role::Helper && (self.board.ticket() != self.ticket || wait.waited() > HELPER_GIVES_UP)
    }

    /// The first of `wanted` frames that all predecessors of `unit` have passed.
    fn available(&self, unit: usize, wanted: Range<usize>) -> Range<usize> {
        let unit = &self.layout.units[unit];
        let mut end = wanted.end;
        for &before in unit.after.iter().rev() {
            if end <= wanted.start {
                break;
            }
            let missing = self.remaining(before, self.progress[before].load(Acquire));
            if !missing.is_empty() && missing.end > wanted.start {
                end = end.min(missing.start);
            }
        }
        if unit.streams {
            end = end.min(wanted.start + self.layout.slice(self.ticket.frames()));
        } else if unit.parts > 1 && end < wanted.end {
            end -= end % PART_FRAMES;
        }
        wanted.start..end
    }

    /// Looks whether `unit` could be claimed now.
    pub fn ready(&self, unit: usize) -> Option<Ready> {
        let word = self.progress[unit].load(Relaxed);
        if word & HELD != 0 {
            return None;
        }
        let frames = self.available(unit, self.remaining(unit, word));
        (!frames.is_empty()).then_some(Ready { unit, word, frames })
    }

    /// Runs `unit` as far as it can go, if it is ready and this thread wins it.
    pub fn try_run(&mut self, unit: usize) -> bool {
        self.ready(unit).is_some_and(|ready| self.claim_and_run(ready))
    }

    /// Runs a unit as far as it can go, unless another thread has claimed it since it was seen.
    pub fn claim_and_run(&mut self, ready: Ready) -> bool {
        let held = self.word(ready.frames.start) | HELD;
        let is_won = self.progress[ready.unit].compare_exchange(ready.word, held, Acquire, Relaxed).is_ok();
        if is_won {
            self.run(ready);
        }
        is_won
    }

    /// Claims the unit that this seat begins with, in a round that is not posted yet. Nobody else can, so a plain store
    /// does it. A compare-and-swap after the post would wait until the post had reached the other cores.
    pub fn reserve(&self) -> Option<Ready> {
        let unit = self.layout.opening?;
        let frames = self.available(unit, self.layout.units[unit].range(self.ticket.frames()));
        let word = self.word(frames.start) | HELD;
        (!frames.is_empty()).then(|| {
            self.progress[unit].store(word, Relaxed);
            Ready { unit, word, frames }
        })
    }

    /// Runs a unit that this thread has claimed, as far as it can go.
    pub fn run(&mut self, Ready { unit: index, mut frames, .. }: Ready) {
        let (progress, unit) = (&self.progress[index], &self.layout.units[index]);
        let end = unit.range(self.ticket.frames()).end;
        loop {
            // SAFETY: the claim makes these frames this thread's alone, and the predecessors have passed them.
            let run = || unsafe { self.board.work().run(self.seat, unit.task, frames.clone()) };
            // Unwinding would leave the claim held for ever, or free the work under the other threads.
            if catch_unwind(AssertUnwindSafe(run)).is_err() {
                self.board.panicked.store(true, Relaxed);
            }
            self.effort += unit.cost * frames.len() as f64;
            let position = frames.end;
            frames = self.available(index, position..end);
            if frames.is_empty() || unit.takes_turns {
                return progress.store(self.word(position), Release);
            }
            // Keeping the claim saves a compare-and-swap, which would stall until the readers' copies are gone.
            progress.store(self.word(position) | HELD, Release);
        }
    }
}

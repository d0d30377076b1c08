//! Keeps `auto` from risking a deadline on a thread that the system may set aside.
//!
//! The caller must wait for a task that a worker holds, for as long as that worker is kept from its core. So while it
//! plays, and could meet its deadline alone:
//!
//! - Its rounds are *strict*: a worker that does not hold the caller's priority stays out of them.
//! - After a stall that threatens the deadline it plays alone for a *spell*, which grows with each relapse.

use super::rhythm::Pace;

const SECOND: u64 = 1_000_000_000;
/// The first spell and the longest, and how much longer each is than the last.
const SPELL: (u64, u64) = (15 * SECOND, 960 * SECOND);
const SPELL_GROWS: u64 = 4;
/// Real-time threads mostly stall with the whole machine, which playing alone would not help. So it takes a second
/// stall within this time, and their first spell is only as long.
const PROBATION: u64 = SECOND;
/// A caller needs help once it would take this share of real time alone.
const NEEDS_HELP: f64 = 0.9;
/// It manages again below these shares: as it has measured alone, or as estimated from a shared round.
const MANAGES: (f64, f64) = (0.8, 0.5);
/// The most that one shared round raises the estimate by, since a stall makes a round look heavy.
const SHARED_RISE: f64 = 1.03;
/// A shorter part of a block is mostly overhead, and says little of the load.
const TELLING_FRAMES: usize = 32;

/// What one round tells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    pub ended: u64,
    pub nanoseconds: u64,
    pub frames: usize,
    /// The estimated share of the work that the caller did, or `None` if the round was not shared.
    pub own_share: Option<f64>,
    pub is_real_time: bool,
}

pub(super) struct Caution {
    /// The nanoseconds a frame that the caller needs alone, and what the last round made of that.
    alone: f64,
    last_alone: f64,
    needs_help: bool,
    /// The length of the last spell, and its end.
    spell: u64,
    spell_ends: u64,
    /// Until when a stall among real-time threads is a relapse.
    on_probation_until: u64,
}

impl Caution {
    /// For a program of about `cost` nanoseconds a frame.
    pub fn new(cost: f64) -> Caution {
        Caution { alone: cost, last_alone: cost, needs_help: false, spell: 0, spell_ends: 0, on_probation_until: 0 }
    }

    /// Whether only workers that hold the caller's priority may help.
    pub fn is_strict(&self, pace: Pace) -> bool {
        !self.needs_help && !pace.is_racing
    }

    /// The most threads for the next round, if so many can have the caller's priority.
    pub fn most_threads(&self, now: u64, pace: Pace, fit_threads: usize) -> usize {
        match (self.is_strict(pace), now < self.spell_ends) {
            (false, _) => usize::MAX,
            (true, false) => fit_threads,
            (true, true) => 1,
        }
    }

    /// Learns from another instance's stall, since ten plugins should not each need a drop-out of their own.
    pub fn heed(&mut self, now: u64, pace: Pace) {
        if pace.block.is_some() && !pace.is_racing {
            self.back_off(now, SPELL.0);
        }
    }

    /// Learns from a round. Returns whether it stalled so badly that a spell has begun.
    pub fn record(&mut self, round: Outcome, pace: Pace) -> bool {
        let expected = self.alone;
        if round.frames >= TELLING_FRAMES.min(pace.block.unwrap_or(usize::MAX)) {
            self.weigh(round, pace);
        }
        let Some(block) = pace.block.filter(|_| round.own_share.is_some() && self.is_strict(pace)) else {
            return false;
        };
        let lost = round.nanoseconds as f64 - expected * round.frames as f64;
        let slack = (pace.frame - expected).max((1.0 - NEEDS_HELP) * pace.frame) * block as f64;
        if lost < slack / 2.0 {
            return false;
        }
        let is_relapse = round.ended < std::mem::replace(&mut self.on_probation_until, round.ended + PROBATION);
        let counts = is_relapse || !round.is_real_time;
        if counts {
            self.back_off(round.ended, if round.is_real_time { PROBATION } else { SPELL.0 });
        }
        counts
    }

    /// Begins a spell, unless one is under way.
    fn back_off(&mut self, now: u64, shortest: u64) {
        if now >= self.spell_ends {
            let is_forgotten = now > self.spell_ends + SPELL.1;
            self.spell = if is_forgotten { shortest } else { (SPELL_GROWS * self.spell).clamp(shortest, SPELL.1) };
            self.spell_ends = now + self.spell;
        }
    }

    /// Follows how long the caller needs alone. One slow round proves nothing, since any thread has one now and then.
    fn weigh(&mut self, round: Outcome, pace: Pace) {
        let alone = round.nanoseconds as f64 / (round.frames as f64 * round.own_share.unwrap_or(1.0));
        let last = std::mem::replace(&mut self.last_alone, alone);
        let (is_shared, is_settled) = (round.own_share.is_some(), pace.block.is_some());
        self.alone = alone.min(if is_shared && is_settled { SHARED_RISE * self.alone.max(1.0) } else { last });
        let manages = if is_shared { MANAGES.1 } else { MANAGES.0 };
        self.needs_help = self.alone > pace.frame * if self.needs_help { manages } else { NEEDS_HELP };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Blocks of 2 ms.
    const PLAYING: Pace = Pace { frame: 20_000.0, block: Some(100), is_racing: false };
    const RACING: Pace = Pace { is_racing: true, ..PLAYING };

    fn lone(microseconds: u64) -> Outcome {
        Outcome { ended: 0, nanoseconds: 1_000 * microseconds, frames: 100, own_share: None, is_real_time: false }
    }

    fn shared(microseconds: u64, ended: u64) -> Outcome {
        Outcome { ended, own_share: Some(0.5), ..lone(microseconds) }
    }

    impl Caution {
        fn stays_alone(&self, now: u64, pace: Pace) -> bool {
            self.most_threads(now, pace, 2) == 1
        }
    }

    /// For a program that takes 0.4 ms a block alone.
    fn caution() -> Caution {
        Caution::new(4_000.0)
    }

    #[test]
    fn a_stall_that_takes_half_of_the_slack_begins_a_spell_and_each_relapse_a_longer_one() {
        let (mut caution, mut now) = (caution(), SECOND);
        assert!(!caution.record(shared(1_100, now), PLAYING) && !caution.stays_alone(now, PLAYING));
        for (seconds, calm) in [(15, 0), (60, 0), (240, 900), (960, 0), (960, 1_000), (15, 0)] {
            caution.record(shared(200, now), PLAYING);
            assert!(caution.record(shared(1_300, now), PLAYING));
            now += seconds * SECOND;
            assert!(caution.stays_alone(now - 1, PLAYING) && !caution.stays_alone(now, PLAYING));
            assert!(!caution.stays_alone(now - 1, RACING));
            now += calm * SECOND;
        }
    }

    #[test]
    fn no_spell_follows_a_stall_without_a_deadline_or_without_a_worker() {
        let unknown = Pace { block: None, ..PLAYING };
        for (round, pace) in [(shared(9_000, 0), RACING), (shared(9_000, 0), unknown), (lone(9_000), PLAYING)] {
            let mut caution = caution();
            assert!(!caution.record(round, pace) && !caution.stays_alone(0, PLAYING));
        }
        assert!(caution().is_strict(unknown) && !caution().is_strict(RACING));
    }

    #[test]
    fn the_stall_of_another_counts_once_and_only_while_playing() {
        let mut caution = caution();
        caution.heed(0, RACING);
        assert!(!caution.stays_alone(0, PLAYING));
        (1..3).for_each(|now| caution.heed(now, PLAYING));
        assert!(caution.stays_alone(SPELL.0, PLAYING) && !caution.stays_alone(SPELL.0 + 1, PLAYING));
    }

    #[test]
    fn real_time_threads_are_forgiven_a_stall_but_not_a_second_one_soon_after() {
        let mut caution = caution();
        let mut stall = |ended| caution.record(Outcome { is_real_time: true, ..shared(5_000, ended) }, PLAYING);
        assert_eq!([0, 2 * SECOND, 2 * SECOND + 1].map(&mut stall), [false, false, true]);
        assert!(caution.stays_alone(3 * SECOND, PLAYING) && !caution.stays_alone(4 * SECOND, PLAYING));
    }

    #[test]
    fn a_caller_that_would_miss_its_deadline_alone_takes_any_help_until_it_manages() {
        let mut caution = caution();
        caution.heed(0, PLAYING);
        let mut is_careful_after = |round| {
            caution.record(round, PLAYING);
            assert_eq!(caution.is_strict(PLAYING), caution.stays_alone(0, PLAYING));
            caution.is_strict(PLAYING)
        };
        assert_eq!([2_500, 400, 2_500, 2_500].map(lone).map(&mut is_careful_after), [true, true, true, false]);
        assert!(!is_careful_after(shared(700, 0)) && !is_careful_after(shared(9_000, 0)));
        assert!(is_careful_after(shared(400, 0)));
        assert!((0..10).all(|_| is_careful_after(Outcome { frames: 1, ..lone(60) })), "overhead is not load");
        assert!((0..10).all(|_| is_careful_after(shared(9_000, 0))), "stalls are not load");
    }
}

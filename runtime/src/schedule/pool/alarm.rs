//! When an idle worker spins and when it sleeps.
//!
//! Waking a thread takes longer than many a block, so a worker sets a timer for just before each instance's next block.
//! If that block does not come, it sleeps until it is called: an idle instance costs nothing.

use crate::schedule::rhythm::BLOCK_GAP;

/// The least and the most nanoseconds to be awake before a block is due. Windows' best timer can be 0.5 ms late.
const LEAD: (u64, u64) = (40_000, if cfg!(windows) { 600_000 } else { 300_000 });
/// The nanoseconds to wait for a block that is late.
const GRACE: u64 = 250_000;

/// How long to sleep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rest {
    Until(u64),
    UntilCalled,
}

pub(super) struct Alarm {
    last_worked: u64,
    /// The instances whose blocks are due soonest, each with that time.
    agenda: [(usize, u64); 8],
    /// About the 90th percentile of how late the timer wakes this thread.
    lateness: u64,
}

impl Alarm {
    pub fn new() -> Alarm {
        Alarm { last_worked: 0, agenda: [(0, 0); 8], lateness: 60_000 }
    }

    /// Notes a round of `instance`, whose next block is `due`.
    pub fn worked(&mut self, now: u64, instance: usize, due: u64) {
        self.last_worked = now;
        let replaceable = |&&mut (other, time): &&mut (usize, u64)| (other == instance, time + GRACE < now, time);
        if let Some(entry) = self.agenda.iter_mut().max_by_key(replaceable) {
            *entry = (instance, due);
        }
    }

    /// Whether the block that it last worked on seems to be over.
    pub fn is_between_blocks(&self, now: u64) -> bool {
        now >= self.last_worked + BLOCK_GAP
    }

    /// How long to sleep, or `None` to go on spinning.
    pub fn rest(&self, now: u64) -> Option<Rest> {
        if !self.is_between_blocks(now) {
            return None;
        }
        self.timer(now)
    }

    /// The sleep until the next block, or `None` if that is too near.
    pub fn timer(&self, now: u64) -> Option<Rest> {
        let expected = self.agenda.iter().map(|&(_, due)| due).filter(|&due| due != 0 && now < due + GRACE);
        let Some(due) = expected.min() else { return Some(Rest::UntilCalled) };
        let wake = due.saturating_sub((LEAD.0 + self.lateness).min(LEAD.1));
        (now + BLOCK_GAP < wake).then_some(Rest::Until(wake))
    }

    /// Learns from a sleep that has just ended.
    pub fn woke(&mut self, now: u64, rest: Rest) {
        if let Rest::Until(time) = rest
            && let Some(late) = now.checked_sub(time)
        {
            // Nine steps down balance one step up where a tenth of the wake-ups are later.
            let step = self.lateness / 64 + 100;
            self.lateness =
                if late > self.lateness { self.lateness + 9 * step } else { self.lateness.saturating_sub(step) };
            self.lateness = self.lateness.min(LEAD.1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    #[test]
    fn lingers_then_sleeps_until_just_before_the_next_block() {
        let mut alarm = Alarm::new();
        alarm.worked(10 * MS, 1, 13 * MS);
        assert_eq!(alarm.rest(10 * MS + 1_000), None);
        let Some(Rest::Until(wake)) = alarm.rest(11 * MS) else { panic!("no timer") };
        assert!((13 * MS - LEAD.1..=13 * MS - LEAD.0).contains(&wake));
        assert_eq!(alarm.rest(wake), None);
        assert_eq!(alarm.rest(13 * MS + GRACE / 2), None);
        assert_eq!(alarm.rest(13 * MS + GRACE), Some(Rest::UntilCalled));
    }

    #[test]
    fn wakes_for_the_earliest_instance_and_forgets_blocks_that_came() {
        let mut alarm = Alarm::new();
        alarm.worked(10 * MS, 1, 13 * MS);
        alarm.worked(11 * MS, 2, 15 * MS);
        assert!(matches!(alarm.rest(12 * MS), Some(Rest::Until(wake)) if wake < 13 * MS));
        alarm.worked(13 * MS, 1, 16 * MS);
        assert!(matches!(alarm.rest(13 * MS + BLOCK_GAP), Some(Rest::Until(wake)) if wake / MS == 14));
    }

    #[test]
    fn a_late_timer_is_set_earlier() {
        let mut alarm = Alarm::new();
        alarm.worked(10 * MS, 1, 13 * MS);
        (0..50).for_each(|_| alarm.woke(MS + 200_000, Rest::Until(MS)));
        assert!(matches!(alarm.rest(11 * MS), Some(Rest::Until(wake)) if wake < 13 * MS - 200_000));
    }
}

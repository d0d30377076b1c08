//! Learns when the host's next block is due from when its last ones came.

/// Rounds that are fewer nanoseconds apart than this belong to one block, and workers spin from one to the next.
pub(super) const BLOCK_GAP: u64 = 40_000;

const HISTORY: usize = 7;
/// A host that plays in real time has no longer blocks than this, and allows no fewer nanoseconds a frame.
const LONGEST_BLOCK: usize = 16_384;
const LEAST_BUDGET: f64 = 1e9 / 400_000.0;

/// A caller that computes this much faster than it could play is rendering.
const RACING_SPEED: f64 = 1.25;
/// The fewest blocks that make a beat.
const BEAT: usize = 3;

/// How the calls go with the clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pace {
    /// The nanoseconds that a frame lasts.
    pub frame: f64,
    /// The frames in a block, once blocks are seen to come one at a time.
    pub block: Option<usize>,
    /// Whether the caller has shown that it has no deadline: it never pauses, or it is far ahead of the clock.
    pub is_racing: bool,
}

#[derive(Default)]
pub(super) struct Rhythm {
    /// The nanoseconds that a frame lasts.
    frame: f64,
    /// The frames that the caller had computed ahead of [`RACING_SPEED`] when this block began.
    ahead: usize,
    usual_block: usize,
    block_began: Option<u64>,
    round_ended: u64,
    frames_in_block: usize,
    /// The nanoseconds from each recent block to the next, and its frames. The latest is first.
    blocks: [(u64, usize); HISTORY],
    known: usize,
    due: u64,
    budget: Option<f64>,
}

impl Rhythm {
    pub fn new(rate: u32) -> Rhythm {
        Rhythm { frame: 1e9 / f64::from(rate), ..Rhythm::default() }
    }

    pub fn begin_round(&mut self, now: u64, frames: usize) {
        if self.block_began.is_none() || now >= self.round_ended + BLOCK_GAP {
            self.begin_block(now);
        }
        self.frames_in_block = self.frames_in_block.saturating_add(frames);
    }

    pub fn end_round(&mut self, now: u64) {
        self.round_ended = now;
    }

    fn begin_block(&mut self, now: u64) {
        let frames = std::mem::take(&mut self.frames_in_block);
        let Some(last) = self.block_began.replace(now) else { return };
        let played = (RACING_SPEED * now.saturating_sub(last) as f64 / self.frame) as usize;
        // The limit is how soon playing is noticed after a render.
        self.ahead = self.ahead.saturating_add(frames).saturating_sub(played).min(LONGEST_BLOCK + LONGEST_BLOCK / 8);
        self.blocks.rotate_right(1);
        self.blocks[0] = (now.saturating_sub(last), frames);
        self.known = HISTORY.min(self.known + 1);
        let mut sorted = self.blocks;
        sorted[..self.known].sort_unstable();
        let (period, frames) = sorted[(self.known - 1) / 2];
        self.usual_block = frames;
        self.budget = (frames <= LONGEST_BLOCK).then(|| period as f64 / frames.max(1) as f64);
        // A host is often late and never early, so one late block does not move the beat.
        let on_the_beat = last + 2 * period;
        self.due = if on_the_beat > now { on_the_beat.min(now + period) } else { now + period };
    }

    /// When the next block is expected, or 0.
    pub fn due(&self) -> u64 {
        self.due
    }

    /// The nanoseconds that the host allows for a frame, if it seems to be playing in real time.
    pub fn budget(&self) -> Option<f64> {
        self.budget.filter(|&budget| budget >= LEAST_BUDGET && self.frames_in_block <= LONGEST_BLOCK)
    }

    pub fn pace(&self) -> Pace {
        Pace {
            frame: self.frame,
            block: (self.known >= BEAT).then_some(self.usual_block.max(self.frames_in_block)),
            is_racing: self.ahead.max(self.frames_in_block) > LONGEST_BLOCK,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PERIOD: u64 = 2_000_000;

    /// Plays a block of two rounds.
    fn block(rhythm: &mut Rhythm, start: u64) {
        for start in [start, start + 101_000] {
            rhythm.begin_round(start, 50);
            rhythm.end_round(start + 100_000);
        }
    }

    #[test]
    fn finds_the_period_and_keeps_the_beat_through_a_late_block() {
        let mut rhythm = Rhythm::new(50_000);
        (1..10).for_each(|n| block(&mut rhythm, n * PERIOD));
        assert_eq!((rhythm.due(), rhythm.budget()), (10 * PERIOD, Some(20_000.0)));
        block(&mut rhythm, 10 * PERIOD + 700_000);
        assert_eq!(rhythm.due(), 11 * PERIOD);
        block(&mut rhythm, 500 * PERIOD + 5);
        assert_eq!(rhythm.due(), 501 * PERIOD + 5);
    }

    #[test]
    fn expects_nothing_of_a_caller_that_never_pauses() {
        let mut rhythm = Rhythm::new(50_000);
        (1..100).for_each(|n| block(&mut rhythm, n * 202_000));
        assert_eq!((rhythm.due(), rhythm.budget()), (0, None));
    }

    #[test]
    fn tells_playing_from_rendering_even_if_that_pauses_between_blocks() {
        let (mut rhythm, mut now) = (Rhythm::new(50_000), 0);
        let mut pace_after = |blocks, period| {
            for _ in 0..blocks {
                now += period;
                block(&mut rhythm, now);
            }
            let Pace { block, is_racing, .. } = rhythm.pace();
            (block.filter(|_| !is_racing), is_racing)
        };
        let (playing, racing) = ((Some(100), false), (None, true));
        assert_eq!(pace_after(2, PERIOD), (None, false));
        assert_eq!(pace_after(10_000, PERIOD), playing);
        assert_eq!(pace_after(10_000, PERIOD / 4), racing);
        assert_eq!(pace_after(100, PERIOD), playing);
        assert_eq!(pace_after(200, 202_000), racing);
        assert_eq!(pace_after(1, 500 * PERIOD), playing);
    }
}

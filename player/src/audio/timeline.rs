//! Moves the host's transport on with the audio, and gives the MIDI clock that it implies.

use crate::patch::midi::{CLOCK, START, STOP};
use crate::patch::transport::Transport;

const TICKS_A_BEAT: f64 = 24.0;

pub struct Timeline {
    rate: f64,
    /// The last transport that was given.
    given: Option<Transport>,
    /// The frames since then.
    elapsed: u64,
    /// The number of the next tick of the clock, while the song plays.
    tick: Option<f64>,
    /// Set by a real MIDI clock, which then stands in place of ours.
    pub is_clocked: bool,
}

impl Timeline {
    pub fn new(rate: u32) -> Timeline {
        Timeline { rate: rate.into(), given: None, elapsed: 0, tick: None, is_clocked: false }
    }

    /// Returns the status of the MIDI message that a start or a stop implies.
    pub fn set(&mut self, transport: Transport) -> Option<u8> {
        if !(0.001..=10_000.0).contains(&transport.bpm) || !(-1e12..=1e12).contains(&transport.beat) {
            return None;
        }
        let was_playing = self.tick.is_some();
        (self.given, self.elapsed) = (Some(transport), 0);
        let ticks = transport.beat * TICKS_A_BEAT;
        // Unless the song has jumped, counting on neither drops nor repeats a tick, however the host rounds.
        let counted = self.tick.filter(|next| (-0.5..1.5).contains(&(next - ticks)));
        self.tick = transport.playing.then(|| counted.unwrap_or((ticks - 1e-6).ceil()));
        (transport.playing != was_playing && !self.is_clocked).then_some(if was_playing { STOP } else { START })
    }

    pub fn now(&self) -> Option<Transport> {
        let given = self.given?;
        let moved = if given.playing { self.elapsed as f64 * given.bpm / (60.0 * self.rate) } else { 0.0 };
        Some(Transport { beat: given.beat + moved, ..given })
    }

    /// The frames until the next tick.
    pub fn until_tick(&self) -> Option<usize> {
        let (given, tick) = self.given.zip(self.tick).filter(|_| !self.is_clocked)?;
        let frame = ((tick / TICKS_A_BEAT - given.beat) * 60.0 * self.rate / given.bpm).round();
        Some((frame as u64).saturating_sub(self.elapsed) as usize)
    }

    /// The status of a tick that is due.
    pub fn take_tick(&mut self) -> Option<u8> {
        (self.until_tick()? == 0).then(|| {
            self.tick = self.tick.map(|tick| tick + 1.0);
            CLOCK
        })
    }

    #[inline]
    pub fn advance(&mut self, frames: usize) {
        self.elapsed += frames as u64;
    }
}

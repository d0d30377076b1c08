//! The host's tempo and position, the controls that `[host:…]` ties to them, and the MIDI clock that they imply.

use divisi_compiler::Widget;

use crate::metadata::lookup;
use crate::midi::{CLOCK, START, STOP};

const TICKS_A_BEAT: f64 = 24.0;

/// Where a song is. A beat is a quarter note.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transport {
    /// Whether the song is moving.
    pub playing: bool,
    /// The beats in a minute.
    pub bpm: f64,
    /// The beats since the start of the song.
    pub beat: f64,
    /// The beat at which some bar of this time signature starts.
    pub bar_start: f64,
    /// The time signature, such as `(6, 8)`.
    pub signature: (u32, u32),
}

impl Default for Transport {
    fn default() -> Self {
        Transport { playing: false, bpm: 120.0, beat: 0.0, bar_start: 0.0, signature: (4, 4) }
    }
}

/// What a control takes from the transport.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Field {
    Playing,
    Bpm,
    Beat,
    BeatInBar,
    Numerator,
    Denominator,
}

impl Field {
    pub fn of(widget: &Widget) -> Option<Field> {
        Some(match lookup(&widget.meta, "host")?.trim() {
            "playing" => Field::Playing,
            "bpm" => Field::Bpm,
            "beat" => Field::Beat,
            "barbeat" => Field::BeatInBar,
            "numerator" => Field::Numerator,
            "denominator" => Field::Denominator,
            _ => return None,
        })
    }

    pub fn value(self, transport: &Transport) -> f64 {
        let (numerator, denominator) = (f64::from(transport.signature.0), f64::from(transport.signature.1));
        match self {
            Field::Playing => f64::from(u8::from(transport.playing)),
            Field::Bpm => transport.bpm,
            Field::Beat => transport.beat,
            Field::BeatInBar => (transport.beat - transport.bar_start).rem_euclid(4.0 * numerator / denominator),
            Field::Numerator => numerator,
            Field::Denominator => denominator,
        }
    }
}

/// Moves the last transport that was given on with the audio.
pub(crate) struct Timeline {
    rate: f64,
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

    pub fn advance(&mut self, frames: usize) {
        self.elapsed += frames as u64;
    }
}

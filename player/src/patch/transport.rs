//! The host's tempo and position, and the controls that `[host:…]` ties to them.

use divisi_compiler::Widget;

use super::metadata::lookup;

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

//! MIDI messages, and the controls that `[midi:…]` ties to them.

use std::ops::RangeInclusive;

use divisi_compiler::Widget;

use super::knob::Curve;
use super::parameter::Scale;

pub const CLOCK: u8 = 0xf8;
pub const START: u8 = 0xfa;
pub const STOP: u8 = 0xfc;
const CONTINUE: u8 = 0xfb;

// The controllers that act on notes.
pub const SUSTAIN: u8 = 64;
pub const ALL_SOUND_OFF: u8 = 120;
pub const RESET_CONTROLLERS: u8 = 121;
pub const ALL_NOTES_OFF: u8 = 123;
// Those that choose a parameter, and give it a value.
pub const DATA: u8 = 6;
pub const DATA_FINE: u8 = 38;
pub const OTHER_NUMBER_FINE: u8 = 98;
pub const OTHER_NUMBER: u8 = 99;
pub const REGISTERED_FINE: u8 = 100;
pub const REGISTERED: u8 = 101;
const PEDALS: RangeInclusive<u8> = SUSTAIN..=69;

/// What a message is about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    KeyOn(u8),
    KeyOff(u8),
    /// The last note that held a key down has let go of it. It is not a message of MIDI's own.
    KeyUp(u8),
    KeyPressure(u8),
    Controller(u8),
    Program,
    ChannelPressure,
    PitchWheel,
    Clock,
    Start,
    Stop,
}

#[derive(Clone, Copy, Debug)]
pub struct Message {
    pub subject: Subject,
    /// From 0.
    pub channel: u8,
    /// Of 14 bits for the pitch wheel, and otherwise of 7.
    pub value: u16,
    /// The semitones that the channel's wheel reaches, if it has been given a range.
    pub range: Option<f64>,
}

/// A wheel's position, from -1 to 1. At rest it is exactly 0, though it has one more step below than above.
pub fn deflection(value: u16) -> f64 {
    (f64::from(value) - 8192.0) / if value < 8192 { 8192.0 } else { 8191.0 }
}

impl Message {
    pub fn new(subject: Subject, channel: u8, value: u16) -> Message {
        Message { subject, channel, value, range: None }
    }

    pub fn parse([status, first, second]: [u8; 3]) -> Option<Message> {
        let (first, second) = (first & 0x7f, u16::from(second & 0x7f));
        let (subject, value) = match status {
            0x90..0xa0 if second > 0 => (Subject::KeyOn(first), second),
            0x80..0xa0 => (Subject::KeyOff(first), second),
            0xa0..0xb0 => (Subject::KeyPressure(first), second),
            0xb0..0xc0 => (Subject::Controller(first), second),
            0xc0..0xd0 => (Subject::Program, first.into()),
            0xd0..0xe0 => (Subject::ChannelPressure, first.into()),
            0xe0..0xf0 => (Subject::PitchWheel, second << 7 | u16::from(first)),
            CLOCK => (Subject::Clock, 0),
            START | CONTINUE => (Subject::Start, 0),
            STOP => (Subject::Stop, 0),
            _ => return None,
        };
        Some(Message::new(subject, status & 0x0f, value))
    }
}

/// A control that follows one subject.
pub struct Binding {
    pub control: usize,
    pub subject: Subject,
    /// `None` for every channel.
    pub channel: Option<u8>,
    min: f64,
    max: f64,
    scale: Scale,
}

impl Binding {
    /// The bindings of these controls. Metadata that cannot be read gives a notice.
    pub fn all(controls: &[Widget], notices: &mut Vec<String>) -> Vec<Binding> {
        let mut bindings = Vec::new();
        for (control, widget) in controls.iter().enumerate() {
            for (_, text) in widget.meta.iter().filter(|(key, _)| key == "midi") {
                let Some((subjects, channel)) = parse(text) else {
                    notices.push(format!("[midi:{text}] of {} is not understood, and is ignored", widget.address));
                    continue;
                };
                let (min, max, scale) = (widget.min, widget.max, Scale::of(widget));
                bindings.extend(subjects.into_iter().map(|subject| Binding {
                    control,
                    subject,
                    channel,
                    min,
                    max,
                    scale,
                }));
            }
        }
        bindings
    }

    /// Whether it follows something that a player is doing, and not a setting that is to outlast the performance.
    pub fn is_passing(&self) -> bool {
        match self.subject {
            Subject::Controller(number) => PEDALS.contains(&number),
            subject => subject != Subject::Program,
        }
    }

    /// Whether the controller that resets controllers acts on it.
    pub fn is_reset(&self) -> bool {
        let is_pedal = matches!(self.subject, Subject::Controller(_)) && self.is_passing();
        is_pedal || matches!(self.subject, Subject::PitchWheel | Subject::ChannelPressure | Subject::KeyPressure(_))
    }

    /// The value that a message gives the control. `now` is the value that it has, and `kept` the one that it would
    /// have without any performance.
    pub fn value(&self, message: Message, now: f64, kept: impl FnOnce() -> f64) -> Option<f64> {
        if self.channel.is_some_and(|channel| channel != message.channel) {
            return None;
        }
        let value = f64::from(message.value);
        Some(match self.subject {
            subject if subject != message.subject => {
                let resets = message.subject == Subject::Controller(RESET_CONTROLLERS) && self.is_reset();
                return resets.then(|| if subject == Subject::PitchWheel { self.bent(0.0, None) } else { kept() });
            }
            Subject::Program => return (self.min..=self.max).contains(&value).then_some(value),
            Subject::Clock => f64::from(u8::from(now == 0.0)),
            Subject::Start => 1.0,
            Subject::Stop => 0.0,
            Subject::PitchWheel => self.bent(deflection(message.value), message.range),
            _ => self.scaled(value / 127.0),
        })
    }

    /// A wheel rests at 0 if that is in the range, and each half of its travel spans one side. It has no scale.
    fn bent(&self, deflection: f64, semitones: Option<f64>) -> f64 {
        let Binding { min, max, .. } = *self;
        let rest = if (min..=max).contains(&0.0) { 0.0 } else { min.midpoint(max) };
        match semitones.filter(|_| min < 0.0 && max > 0.0) {
            Some(semitones) => deflection * semitones,
            None => rest + deflection * if deflection < 0.0 { rest - min } else { max - rest },
        }
    }

    /// The value at a position from 0 to 1. It is even in the logarithm or in the exponential, as in Faust, where that
    /// leaves the control any travel. Otherwise it follows the knob.
    fn scaled(&self, position: f64) -> f64 {
        let Binding { min, max, scale, .. } = *self;
        let between = |from: f64, to: f64| from * (1.0 - position) + to * position;
        let logarithm = |end: f64| end.max(f64::EPSILON).ln();
        match scale {
            _ if position == 0.0 && (scale != Scale::Log || min >= 0.0) => min,
            _ if position == 1.0 => max,
            Scale::Log if max > f64::EPSILON => between(logarithm(min), logarithm(max)).exp(),
            Scale::Exp if max.exp().is_normal() => between(min.exp(), max.exp()).ln(),
            _ => min + (max - min) * Curve::of(min, max, scale).fraction(position),
        }
    }
}

/// Reads `ctrl 7`, `ctrl 7 2` and the like, where the last number is a channel from 1, or 0 for all. As in Faust, the
/// first space is optional, and reading stops without complaint at whatever is not a number.
fn parse(text: &str) -> Option<(Vec<Subject>, Option<u8>)> {
    let text = text.trim();
    let (kind, mut rest) = text.split_at(text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let mut number = || {
        let text = rest.trim_start();
        let digits;
        (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(u8::MAX))
    };
    let mut data = || number().filter(|&number| number < 128);
    let subjects = match kind {
        "ctrl" => vec![Subject::Controller(data()?)],
        "key" => data().map(|key| vec![Subject::KeyOn(key), Subject::KeyUp(key)])?,
        "keyon" => vec![Subject::KeyOn(data()?)],
        "keyoff" => vec![Subject::KeyOff(data()?)],
        "keypress" => vec![Subject::KeyPressure(data()?)],
        "pgm" => vec![Subject::Program],
        "chanpress" => vec![Subject::ChannelPressure],
        "pitchwheel" | "pitchbend" => vec![Subject::PitchWheel],
        "clock" => return Some((vec![Subject::Clock], None)),
        "start" => return Some((vec![Subject::Start], None)),
        "stop" => return Some((vec![Subject::Stop], None)),
        // It asks Faust for what is always so here: that messages take effect at their frames.
        "timestamp" => Vec::new(),
        _ => return None,
    };
    let channel = number().unwrap_or(0);
    (channel <= 16).then_some((subjects, channel.checked_sub(1)))
}

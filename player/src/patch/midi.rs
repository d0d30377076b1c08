//! MIDI messages, and the controls that `[midi:…]` ties to them.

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

/// What a message is about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    KeyOn(u8),
    KeyOff(u8),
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
}

impl Message {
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
        Some(Message { subject, channel: status & 0x0f, value })
    }
}

/// A control that follows one subject.
pub struct Binding {
    pub control: usize,
    pub subject: Subject,
    /// `None` for every channel.
    pub channel: Option<u8>,
    /// Whether a message sets the least value whatever it carries, as the release of a `[midi:key]` does.
    releases: bool,
    min: f64,
    max: f64,
    curve: Curve,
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
                let (min, max) = (widget.min, widget.max);
                let curve = if min < max { Curve::of(min, max, Scale::of(widget)) } else { Curve::Straight };
                for (index, subject) in subjects.into_iter().enumerate() {
                    bindings.push(Binding { control, subject, channel, releases: index > 0, min, max, curve });
                }
            }
        }
        bindings
    }

    /// The value that a message gives the control, whose value is `now`.
    pub fn value(&self, message: Message, now: impl FnOnce() -> f64) -> Option<f64> {
        if message.subject != self.subject || self.channel.is_some_and(|channel| channel != message.channel) {
            return None;
        }
        let value = f64::from(message.value);
        let position = match self.subject {
            _ if self.releases => 0.0,
            Subject::Program => return (self.min..=self.max).contains(&value).then_some(value),
            Subject::Clock => return Some(if now() == 0.0 { 1.0 } else { 0.0 }),
            Subject::Start => return Some(1.0),
            Subject::Stop => return Some(0.0),
            // A wheel at rest is exactly in the middle, though it has one more step below than above.
            Subject::PitchWheel => 0.5 + (value - 8192.0) / if value < 8192.0 { 16384.0 } else { 16382.0 },
            _ => value / 127.0,
        };
        Some(self.min + (self.max - self.min) * self.curve.fraction(position))
    }
}

/// Reads `ctrl 7`, `ctrl 7 2` and the like, where the last number is a channel from 1, or 0 for all.
fn parse(text: &str) -> Option<(Vec<Subject>, Option<u8>)> {
    let mut words = text.split_whitespace();
    let kind = words.next()?;
    let mut number = || words.next()?.parse().ok().filter(|&number: &u8| number < 128);
    let subjects = match kind {
        "ctrl" => vec![Subject::Controller(number()?)],
        "key" => number().map(|key| vec![Subject::KeyOn(key), Subject::KeyOff(key)])?,
        "keyon" => vec![Subject::KeyOn(number()?)],
        "keyoff" => vec![Subject::KeyOff(number()?)],
        "keypress" => vec![Subject::KeyPressure(number()?)],
        "pgm" => vec![Subject::Program],
        "chanpress" => vec![Subject::ChannelPressure],
        "pitchwheel" | "pitchbend" => vec![Subject::PitchWheel],
        "clock" => return Some((vec![Subject::Clock], None)),
        "start" => return Some((vec![Subject::Start], None)),
        "stop" => return Some((vec![Subject::Stop], None)),
        _ => return None,
    };
    let channel = words.next().map_or(Some(0), |word| word.parse().ok().filter(|&channel: &u8| channel <= 16))?;
    Some((subjects, channel.checked_sub(1)))
}

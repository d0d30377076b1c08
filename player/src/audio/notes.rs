//! Which notes are held, by a key or by the sustain pedal. It outlasts programs, so a reload keeps a chord.

use super::channels::Channels;
use crate::patch::midi::{ALL_NOTES_OFF, ALL_SOUND_OFF, Message, RESET_CONTROLLERS, SUSTAIN, Subject};

/// With more, the oldest is released.
const MOST_HELD: usize = 16 * 128;

/// The notes that a host's event is about. `None` stands for any.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Notes {
    /// From 0 to 15.
    pub channel: Option<u8>,
    /// From 0 to 127.
    pub key: Option<u8>,
    /// What the host called a note when it began.
    pub id: Option<u32>,
}

/// What a host does to [`Notes`]. Velocities and pressures go up to 127, and tunings are in semitones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    /// Begins a note, whose channel and key are given, with this velocity and this much out of tune.
    Press(u8, f64),
    /// Lets go, with this velocity.
    Release(u8),
    /// Ends the sound, whatever the pedal or the program's release.
    Choke,
    /// Adds to the pitch that the note began with.
    Tune(f64),
    /// The pressure on the key.
    Lean(u8),
}

impl Notes {
    pub(super) fn has(self, note: &Note) -> bool {
        let has_id = match (self.id, note.id) {
            (Some(id), Some(own)) => id == own,
            (Some(_), None) => self.key.is_some(),
            (None, _) => true,
        };
        has_id && self.channel.is_none_or(|it| it == note.channel) && self.key.is_none_or(|it| it == note.key)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Note {
    /// Tells it from all other notes.
    pub serial: u64,
    pub id: Option<u32>,
    pub channel: u8,
    pub key: u8,
    /// From 1 to 127.
    pub velocity: u8,
    /// The semitones that it began out of tune, that its host has added since, and that its channel's wheel adds.
    pub detune: f64,
    pub tuning: f64,
    pub bend: f64,
}

impl Note {
    /// As a key, with a fraction.
    pub fn pitch(&self) -> f64 {
        f64::from(self.key) + self.detune + self.tuning + self.bend
    }
}

/// What the voices are to do.
#[derive(Clone, Copy, Debug)]
pub enum Stroke {
    Press(Note),
    /// The second note is the latest of those that are still held.
    Release(Note, Option<Note>),
    /// A held note has another pitch.
    Bend(Note),
    /// Gives a tuning to notes that have been released.
    Tune(Notes, f64),
    /// Fades out the voices of these notes, held or not.
    Choke(Notes),
}

/// What follows from a message or an action: for the voices, or for the controls.
pub enum Effect {
    Stroke(Stroke),
    Message(Message),
}

type Out<'a> = &'a mut dyn FnMut(Effect);

pub struct HeldNotes {
    /// Oldest first, each with whether its key is down.
    held: Vec<(Note, bool)>,
    pedals: [bool; 16],
    pub channels: Channels,
    pressed: u64,
}

impl HeldNotes {
    pub fn new() -> HeldNotes {
        HeldNotes { held: Vec::with_capacity(MOST_HELD), pedals: [false; 16], channels: Channels::new(), pressed: 0 }
    }

    pub fn clear(&mut self) {
        self.held.clear();
        self.pedals = [false; 16];
        self.channels.centre_wheels();
    }

    pub fn held(&self) -> impl Iterator<Item = Note> {
        self.held.iter().map(|&(note, _)| note)
    }

    pub fn follow(&mut self, message: Message, out: Out) {
        let Message { subject, channel, value, .. } = message;
        let on = |channel, key| Notes { channel: Some(channel), key, id: None };
        match subject {
            Subject::KeyOn(key) => return self.act(on(channel, Some(key)), Action::Press(value as u8, 0.0), out),
            Subject::KeyOff(key) => return self.act(on(channel, Some(key)), Action::Release(value as u8), out),
            Subject::Controller(_) | Subject::PitchWheel => self.channels.follow(message),
            _ => return out(Effect::Message(message)),
        }
        for channel in self.channels.scope(channel) {
            match subject {
                Subject::Controller(SUSTAIN) => self.pedals[usize::from(channel)] = value >= 64,
                Subject::Controller(RESET_CONTROLLERS) => self.pedals[usize::from(channel)] = false,
                Subject::Controller(ALL_NOTES_OFF..) => self.lift(on(channel, None), usize::MAX, out),
                Subject::Controller(ALL_SOUND_OFF) => self.act(on(channel, None), Action::Choke, out),
                _ => {}
            }
        }
        self.release_unheld(out);
        // Once its key is up, a note's channel may be bent for the next one.
        for (note, _) in self.held.iter_mut().filter(|(_, is_down)| *is_down) {
            let bend = self.channels.bend(note.channel);
            if std::mem::replace(&mut note.bend, bend) != bend {
                out(Effect::Stroke(Stroke::Bend(*note)));
            }
        }
        let is_for_notes = matches!(subject, Subject::PitchWheel | Subject::Controller(RESET_CONTROLLERS));
        if !(is_for_notes && self.channels.is_member(channel)) {
            out(Effect::Message(Message { range: self.channels.range(channel), ..message }));
        }
    }

    pub fn act(&mut self, notes: Notes, action: Action, out: Out) {
        let place = notes.channel.zip(notes.key);
        if notes.channel >= Some(16) || notes.key >= Some(128) {
            return;
        }
        // The controls hear of a key that the event names, or else of each that it finds down.
        let mut tell = |subject: fn(u8) -> Subject, value: u8| {
            let found = self.held.iter().filter(|(note, is_down)| *is_down && place.is_none() && notes.has(note));
            for (channel, key) in found.map(|(note, _)| (note.channel, note.key)).chain(place) {
                out(Effect::Message(Message::new(subject(key), channel, value.min(127).into())));
            }
        };
        match (action, place) {
            (Action::Press(velocity, detune), Some((channel, key))) => {
                let velocity = velocity.clamp(1, 127);
                tell(Subject::KeyOn, velocity);
                self.pressed += 1;
                let (detune, bend) = (if detune.is_finite() { detune } else { 0.0 }, self.channels.bend(channel));
                let Notes { id, .. } = notes;
                self.press(Note { serial: self.pressed, id, channel, key, velocity, detune, tuning: 0.0, bend }, out);
            }
            (Action::Release(velocity), _) => {
                tell(Subject::KeyOff, velocity);
                // A key that is down twice is let go of twice, and the older note ends first.
                self.lift(notes, if place.is_some() || notes.id.is_some() { 1 } else { usize::MAX }, out);
                self.release_unheld(out);
            }
            (Action::Choke, _) => {
                self.lift(notes, usize::MAX, out);
                self.release(|note, _| notes.has(note), out);
                out(Effect::Stroke(Stroke::Choke(notes)));
            }
            (Action::Tune(tuning), _) if tuning.is_finite() => {
                for (note, _) in self.held.iter_mut().filter(|(note, _)| notes.has(note)) {
                    note.tuning = tuning;
                    out(Effect::Stroke(Stroke::Bend(*note)));
                }
                // Without an id, it is meant for the note that has the key now.
                if notes.id.is_some() {
                    out(Effect::Stroke(Stroke::Tune(notes, tuning)));
                }
            }
            (Action::Lean(pressure), _) => tell(Subject::KeyPressure, pressure),
            _ => {}
        }
    }

    fn press(&mut self, note: Note, out: Out) {
        let oldest = self.held.first().filter(|_| self.held.len() == MOST_HELD).map(|(oldest, _)| oldest.serial);
        // A string that is struck again under the pedal does not sound twice.
        let is_same = |other: &Note| (other.channel, other.key) == (note.channel, note.key);
        self.release(|other, is_down| !is_down && is_same(other) || Some(other.serial) == oldest, out);
        self.held.push((note, true));
        out(Effect::Stroke(Stroke::Press(note)));
    }

    /// Lifts the keys of up to so many notes.
    fn lift(&mut self, notes: Notes, most: usize, out: Out) {
        let mut tell_if_up = |held: &[(Note, bool)], (channel, key)| {
            if !held.iter().any(|&(note, is_down)| is_down && (note.channel, note.key) == (channel, key)) {
                out(Effect::Message(Message::new(Subject::KeyUp(key), channel, 0)));
            }
        };
        for lifted in 0..most {
            let Some((note, is_down)) = self.held.iter_mut().find(|(note, is_down)| *is_down && notes.has(note)) else {
                // A reset forgets notes, but not what they have done to controls.
                let place = notes.channel.zip(notes.key).filter(|_| lifted == 0);
                return place.into_iter().for_each(|place| tell_if_up(&self.held, place));
            };
            *is_down = false;
            let place = (note.channel, note.key);
            tell_if_up(&self.held, place);
        }
    }

    fn release_unheld(&mut self, out: Out) {
        let pedals = self.pedals;
        self.release(|note, is_down| !is_down && !pedals[usize::from(note.channel)], out);
    }

    fn release(&mut self, ends: impl Fn(&Note, bool) -> bool, out: Out) {
        let staying = self.held.iter().filter(|(note, is_down)| !ends(note, *is_down));
        // A key that is down goes before one that only the pedal holds.
        let latest = staying.max_by_key(|(_, is_down)| is_down).map(|&(note, _)| note);
        self.held.retain(|&(note, is_down)| {
            let ends = ends(&note, is_down);
            if ends {
                out(Effect::Stroke(Stroke::Release(note, latest)));
            }
            !ends
        });
    }
}

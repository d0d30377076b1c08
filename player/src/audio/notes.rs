//! Which notes are held, by a key or by the sustain pedal. It outlasts programs, so a reload keeps a chord.

use crate::patch::midi::{ALL_NOTES_OFF, ALL_SOUND_OFF, Message, RESET_CONTROLLERS, SUSTAIN, Subject};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Note {
    pub channel: u8,
    pub key: u8,
    /// From 1 to 127.
    pub velocity: u8,
}

/// What the voices are to do.
#[derive(Clone, Copy, Debug)]
pub enum Stroke {
    Press(Note),
    /// The second note is the latest of those that are still held.
    Release(Note, Option<Note>),
    /// Fades out a channel's voices.
    Silence(u8),
}

pub struct HeldNotes {
    /// Oldest first, each with whether its key is down. There is room for every key of every channel.
    held: Vec<(Note, bool)>,
    pedals: [bool; 16],
}

impl HeldNotes {
    pub fn new() -> HeldNotes {
        HeldNotes { held: Vec::with_capacity(16 * 128), pedals: [false; 16] }
    }

    pub fn clear(&mut self) {
        self.held.clear();
        self.pedals = [false; 16];
    }

    pub fn held(&self) -> impl Iterator<Item = Note> {
        self.held.iter().map(|&(note, _)| note)
    }

    pub fn follow(&mut self, Message { subject, channel, value }: Message, play: &mut dyn FnMut(Stroke)) {
        let pedal = &mut self.pedals[usize::from(channel)];
        let mut lift = |key: Option<u8>| {
            let lifted = |note: &Note| note.channel == channel && key.is_none_or(|key| key == note.key);
            self.held.iter_mut().filter(|(note, _)| lifted(note)).for_each(|(_, down)| *down = false);
        };
        match subject {
            Subject::KeyOn(key) => {
                // One release ends a key however often it was pressed, so no note can hang.
                self.release(|note, _| (note.channel, note.key) == (channel, key), play);
                let note = Note { channel, key, velocity: value as u8 };
                self.held.push((note, true));
                return play(Stroke::Press(note));
            }
            Subject::KeyOff(key) => lift(Some(key)),
            Subject::Controller(SUSTAIN) => *pedal = value >= 64,
            Subject::Controller(RESET_CONTROLLERS) => *pedal = false,
            Subject::Controller(ALL_NOTES_OFF..) => lift(None),
            Subject::Controller(ALL_SOUND_OFF) => {
                self.release(|note, _| note.channel == channel, play);
                return play(Stroke::Silence(channel));
            }
            _ => return,
        }
        let pedals = self.pedals;
        self.release(|note, down| !down && !pedals[usize::from(note.channel)], play);
    }

    fn release(&mut self, ends: impl Fn(Note, bool) -> bool, play: &mut dyn FnMut(Stroke)) {
        let staying = self.held.iter().filter(|&&(note, down)| !ends(note, down));
        // A key that is down goes before one that only the pedal holds.
        let latest = staying.max_by_key(|(_, down)| down).map(|&(note, _)| note);
        self.held.retain(|&(note, down)| {
            let ends = ends(note, down);
            if ends {
                play(Stroke::Release(note, latest));
            }
            !ends
        });
    }
}

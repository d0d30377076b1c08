//! Gives notes to voices, and opens and closes their gates.
//!
//! Every decision goes by the count of frames and never by blocks, so the sound does not depend on their lengths.

use std::ops::Range;

use super::notes::{HeldNotes, Note, Stroke};
use crate::patch::role::Tone;

/// How long a stolen voice takes to fade out, and to fade in again, in seconds.
const FADE: f64 = 0.004;
/// The frames between the steps by which a legato note takes on its velocity.
const GLIDE_STEP: u64 = 4;
/// A released voice can take a new note after so many seconds of silence.
const FREE_AFTER: f64 = 0.02;
/// It stops after so many. The wait lets an echo inside it come back.
const STOP_AFTER: f64 = 0.5;

#[derive(Clone, Default)]
pub struct Voice {
    /// The latest note that it was given.
    note: Note,
    /// Whether that note has yet to start.
    waits: bool,
    /// Whether that note is still held.
    is_held: bool,
    /// Counts up with each press and release, so the least is the oldest.
    order: u64,
    tone: Tone,
    /// The tone that the program has.
    told: Tone,
    /// The first frame at which the gate may change, so that the program sees each state for a frame at least.
    gate_free: u64,
    /// The frame at which the velocity has become the note's.
    glide_end: u64,
    /// Whether the level rises or falls, by 1 each frame.
    pub is_open: bool,
    /// From 0 to the length of a fade.
    pub level: usize,
    /// Whether it has to be computed.
    pub rings: bool,
    /// The frames for which it has been released and silent.
    silence: usize,
}

impl Voice {
    pub fn is_released(&self) -> bool {
        !self.tone.gate && !self.waits
    }

    fn holds(&self, note: Note) -> bool {
        self.is_held && self.note.serial == note.serial
    }

    fn retune(&mut self, note: Note) {
        self.note = note;
        // One that waits still has the pitch of the note before.
        if self.is_open && !self.waits {
            self.tone.pitch = note.pitch();
        }
    }

    fn is_silent(&self, rate: f64) -> bool {
        self.is_released() && (!self.rings || self.silence as f64 > FREE_AFTER * rate)
    }
}

pub struct VoiceAssigner {
    pub voices: Vec<Voice>,
    /// The most notes that sound. Any further voices let a note start while the one that it steals from fades.
    limit: usize,
    /// The voice of the latest note.
    pub latest: usize,
    pub fade: usize,
    pub now: u64,
    rate: f64,
    strokes: u64,
    /// The next frame at which a voice needs attention.
    due: u64,
}

impl VoiceAssigner {
    pub fn new(voices: usize, limit: usize, rate: u32) -> VoiceAssigner {
        let (voices, rate) = (vec![Voice::default(); voices], f64::from(rate));
        VoiceAssigner {
            voices,
            limit,
            latest: 0,
            fade: (FADE * rate) as usize + 1,
            now: 0,
            rate,
            strokes: 0,
            due: u64::MAX,
        }
    }

    pub fn clear(&mut self) {
        self.voices.fill(Voice::default());
        (self.latest, self.now, self.due) = (0, 0, u64::MAX);
    }

    /// Takes over the voices of the program before, if it had any. Those of the `held` notes that it had no way to play,
    /// or whose voices are gone, start again.
    pub fn carry_on(&mut self, earlier: Option<&VoiceAssigner>, held: &HeldNotes) {
        let (count, earlier) = (self.voices.len(), earlier.filter(|earlier| !earlier.voices.is_empty()));
        if count == 0 {
            return;
        }
        if let Some(earlier) = earlier {
            self.voices.iter_mut().zip(&earlier.voices).for_each(|(voice, earlier)| voice.clone_from(earlier));
            (self.now, self.strokes, self.due) = (earlier.now, earlier.strokes, earlier.due);
            self.latest = earlier.latest.min(count - 1);
        }
        let is_lost =
            |note: &Note| earlier.is_none_or(|it| it.voices.iter().skip(count).any(|voice| voice.holds(*note)));
        held.held().filter(is_lost).for_each(|note| self.play(Stroke::Press(note)));
    }

    /// Each voice that has had a note, with the tone that its program has.
    pub fn tones(&self) -> impl Iterator<Item = (usize, Tone)> {
        self.voices.iter().map(|voice| voice.told).enumerate().filter(|(_, tone)| *tone != Tone::default())
    }

    pub fn play(&mut self, stroke: Stroke) {
        self.strokes += 1;
        self.due = self.now;
        match stroke {
            // The same key again is struck again, since a slur to it would not be heard.
            Stroke::Press(note) if self.limit == 1 && self.voices[0].is_held && self.voices[0].note.key != note.key => {
                self.slur(note)
            }
            Stroke::Press(note) => {
                self.latest = if self.limit == 1 { 0 } else { self.choose() };
                let voice = &mut self.voices[self.latest];
                (voice.note, voice.waits, voice.is_held, voice.order) = (note, true, true, self.strokes);
            }
            Stroke::Release(note, still_held) => {
                let Some(voice) = self.voices.iter_mut().find(|voice| voice.holds(note)) else { return };
                match still_held {
                    Some(earlier) if self.limit == 1 => self.slur(earlier),
                    _ => (voice.is_held, voice.order) = (false, self.strokes),
                }
            }
            Stroke::Bend(note) => self.voices.iter_mut().filter(|it| it.holds(note)).for_each(|it| it.retune(note)),
            Stroke::Tune(notes, tuning) => {
                for voice in self.voices.iter_mut().filter(|voice| !voice.is_held && notes.has(&voice.note)) {
                    voice.retune(Note { tuning, ..voice.note });
                }
            }
            Stroke::Choke(notes) => {
                for voice in self.voices.iter_mut().filter(|voice| notes.has(&voice.note)) {
                    (voice.waits, voice.is_held, voice.is_open) = (false, false, false);
                }
            }
        }
    }

    /// Moves the only voice to another note, with its gate still open.
    fn slur(&mut self, note: Note) {
        let voice = &mut self.voices[0];
        (voice.note, voice.glide_end) = (note, self.now + self.fade as u64);
    }

    /// The voice for a new note. If too many would sound, the longest released fades out, or else the longest held.
    fn choose(&mut self) -> usize {
        let rate = self.rate;
        let is_silent = |voice: &Voice| voice.is_silent(rate);
        let sounds = |voice: &Voice| voice.waits || voice.is_open && !is_silent(voice);
        if self.voices.iter().filter(|voice| sounds(voice)).count() >= self.limit {
            let sounding = self.voices.iter_mut().filter(|voice| sounds(voice));
            if let Some(voice) = sounding.min_by_key(|voice| (voice.is_held, voice.order)) {
                (voice.waits, voice.is_held, voice.is_open) = (false, false, false);
            }
        }
        // Taking the first of equals keeps the notes in the first banks, and lets the others sleep.
        let free = self.voices.iter().enumerate().filter(|(_, voice)| !sounds(voice));
        let wait = |voice: &Voice| (!is_silent(voice)).then_some(voice.level);
        let index = free.min_by_key(|(_, voice)| wait(voice)).map_or(0, |(index, _)| index);
        if is_silent(&self.voices[index]) {
            (self.voices[index].is_open, self.voices[index].level) = (true, self.fade);
        }
        index
    }

    /// Moves a note that would wake the voice `alone` to a silent one of `others`, if those hold a note anyway.
    pub fn join(&mut self, alone: usize, mut others: Range<usize>) {
        let Voice { note, waits: true, is_held, order, rings: false, .. } = self.voices[alone] else { return };
        if others.clone().any(|other| self.voices[other].is_held)
            && let Some(other) = others.find(|&other| self.voices[other].is_silent(self.rate))
        {
            let voice = &mut self.voices[other];
            (voice.note, voice.waits, voice.is_held, voice.order) = (note, true, is_held, order);
            (voice.is_open, voice.level) = (true, self.fade);
            let voice = &mut self.voices[alone];
            (voice.waits, voice.is_held, voice.is_open, voice.level) = (false, false, false, 0);
            self.latest = if self.latest == alone { other } else { self.latest };
        }
    }

    /// Does what is due, tells of each voice whose tone has changed, and returns the frames until more is due.
    pub fn settle(&mut self, mut tell: impl FnMut(usize, Tone)) -> usize {
        let now = self.now;
        if now >= self.due {
            self.due = u64::MAX;
            for (index, voice) in self.voices.iter_mut().enumerate() {
                self.due = self.due.min(settle(voice, now, self.fade));
                if voice.tone != voice.told {
                    voice.told = voice.tone;
                    tell(index, voice.tone);
                }
            }
        }
        usize::try_from(self.due - now).unwrap_or(usize::MAX)
    }

    /// Whether a bend would do the same if the frames since the last [`VoiceAssigner::advance`] were not counted. It
    /// adds a step to a glide.
    #[inline]
    pub fn can_lag(&self) -> bool {
        self.is_idle() || self.voices[0].glide_end == 0
    }

    /// Whether no voice needs attention until the next stroke.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.due == u64::MAX
    }

    #[inline]
    pub fn advance(&mut self, frames: usize) {
        self.now += frames as u64;
        for voice in &mut self.voices {
            voice.level =
                if voice.is_open { self.fade.min(voice.level + frames) } else { voice.level.saturating_sub(frames) };
        }
    }

    /// Says whether a voice was silent in the last `frames`.
    pub fn hear(&mut self, index: usize, is_silent: bool, frames: usize) {
        let voice = &mut self.voices[index];
        let was_released = voice.is_released() && voice.gate_free + frames as u64 <= self.now + 1;
        voice.silence = if is_silent && was_released { voice.silence + frames } else { 0 };
        if voice.silence as f64 > STOP_AFTER * self.rate {
            (voice.rings, voice.is_open, voice.level) = (false, false, 0);
        }
    }

    /// Forgets the voices that are not held, and has the others start again, for programs that have been cleared.
    pub fn restart(&mut self) {
        for voice in &mut self.voices {
            let Voice { note, is_held, order, .. } = *voice;
            *voice = Voice { note, is_held, order, waits: is_held, ..Voice::default() };
        }
        self.due = self.now;
    }
}

/// Returns the frame at which the voice next needs attention.
fn settle(voice: &mut Voice, now: u64, fade: usize) -> u64 {
    let must_close = |voice: &Voice| voice.tone.gate && (voice.waits || !voice.is_held);
    // A stolen voice keeps its tone until nobody hears it.
    if !voice.is_open && voice.level > 0 {
        return now + voice.level as u64;
    }
    if now >= voice.gate_free {
        if must_close(voice) {
            (voice.tone.gate, voice.gate_free) = (false, now + 1);
        } else if voice.waits {
            voice.tone = Tone { pitch: voice.note.pitch(), velocity: voice.note.velocity.into(), gate: true };
            voice.level = if voice.rings { voice.level } else { fade };
            (voice.waits, voice.is_open, voice.rings, voice.silence) = (false, true, true, 0);
            (voice.gate_free, voice.glide_end) = (now + 1, 0);
        }
    }
    if voice.waits || must_close(voice) {
        return voice.gate_free;
    }
    if voice.glide_end == 0 || !voice.tone.gate {
        return u64::MAX;
    }
    let (goal, left) = (f64::from(voice.note.velocity), voice.glide_end.saturating_sub(now));
    voice.tone.pitch = voice.note.pitch();
    if left <= GLIDE_STEP || goal == voice.tone.velocity {
        (voice.tone.velocity, voice.glide_end) = (goal, 0);
        return u64::MAX;
    }
    voice.tone.velocity += (goal - voice.tone.velocity) * GLIDE_STEP as f64 / left as f64;
    now + GLIDE_STEP
}

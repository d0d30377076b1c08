//! Keeps a program that has run away from the outputs.
//!
//! A large value alone is no fault, since an output can carry a frequency or a count. What hurts ears is a signal that
//! swings between large values of both signs, so that is what counts as too loud.

use divisi_runtime::Survey;

use super::buffer::{CHUNK, Chunk, flush_denormals};
use crate::shared::runaways::Runaways;

/// The seconds in which a swing is fast enough to be heard: half a cycle at 20 Hz.
const SWING: f64 = 0.025;
/// The seconds for which a program has to behave before it counts as well again.
const RECOVERY: f64 = 1.0;
/// One that runs away again sooner rests for so many, since clearing it can take long.
const REST: f64 = 0.1;
/// The seconds in which one that was too loud then fades in.
const FADE: f64 = 0.01;

pub struct Guard {
    limit: f32,
    rate: f64,
    /// Whether the outputs can hold denormals, as when a wire or a delay passes on those of an input.
    flushes: bool,
    /// The frames that have been checked.
    now: u64,
    /// For each output, the last frames at which it was above the limit and below its negative.
    excesses: Vec<[Option<u64>; 2]>,
    /// The frame at which it counts as well again.
    well_at: u64,
    /// Whether it is not heard until then.
    is_muted: bool,
    /// The frames for which it is not to be computed.
    pub resting: usize,
    /// A bit for each frame of the coming chunk at which a control may change.
    changes: [u64; CHUNK / 64],
}

fn each<'a>(outputs: &'a mut [impl AsMut<[f32]>], chunk: Chunk<'a>) -> impl Iterator<Item = &'a mut [f32]> {
    outputs.iter_mut().map(move |output| chunk.of(output))
}

impl Guard {
    pub fn new(limit: f32, outputs: usize, rate: u32, flushes: bool) -> Guard {
        let excesses = vec![[None; 2]; outputs];
        Guard {
            limit,
            rate: rate.into(),
            flushes,
            now: 0,
            excesses,
            well_at: 0,
            is_muted: false,
            resting: 0,
            changes: [0; _],
        }
    }

    pub fn clear(&mut self) {
        self.excesses.fill([None; 2]);
        (self.well_at, self.is_muted, self.resting) = (0, false, 0);
    }

    /// Whether it has behaved for long enough since it last ran away.
    pub fn is_well(&self) -> bool {
        self.now >= self.well_at && !self.is_muted
    }

    fn frames(&self, seconds: f64) -> u64 {
        (seconds * self.rate).round() as u64
    }

    /// Has the stretches before and after this frame of the coming chunk judged apart.
    #[inline]
    pub fn divide(&mut self, frame: usize) {
        self.changes[frame / 64] |= 1 << (frame % 64);
    }

    /// Silences what is not to be heard, and returns whether the program has run away and has to be cleared. Nobody
    /// listens to what is not live, so that may be as loud as it likes.
    #[inline(always)]
    pub fn check(&mut self, outputs: &mut [impl AsMut<[f32]>], chunk: Chunk, runaways: &Runaways) -> bool {
        let is_well = self.survey(outputs, chunk).to_bits() < self.limit.min(f32::MAX).to_bits() && !self.is_muted;
        let has_run_away = !is_well && self.judge_each(outputs, chunk, runaways);
        self.now += if is_well { chunk.frames as u64 } else { 0 };
        self.changes = [0; _];
        has_run_away
    }

    /// Clears any denormals, and gives the greatest magnitude.
    #[inline(always)]
    fn survey(&self, outputs: &mut [impl AsMut<[f32]>], chunk: Chunk) -> f32 {
        let peak = |samples: &mut [f32]| {
            if !self.flushes {
                return Survey::peak(samples);
            }
            let survey = Survey::of(samples);
            if survey.has_denormals {
                flush_denormals(samples);
            }
            survey.peak
        };
        f32::from_bits(each(outputs, chunk).map(peak).fold(0, |most, peak| peak.to_bits().max(most)))
    }

    #[inline(never)]
    fn judge_each(&mut self, outputs: &mut [impl AsMut<[f32]>], chunk: Chunk, runaways: &Runaways) -> bool {
        let (changes, mut first, mut has_run_away) = (self.changes, 0, false);
        for end in (1..=chunk.frames).filter(|&end| end == chunk.frames || changes[end / 64] >> (end % 64) & 1 == 1) {
            let stretch = Chunk { start: chunk.start + first, frames: end - first, ..chunk };
            let peak = self.survey(outputs, stretch);
            if !has_run_away {
                has_run_away = self.judge(peak, outputs, stretch, runaways);
            } else if self.is_muted || !peak.is_finite() || chunk.is_live && peak > self.limit {
                // The program has not been cleared yet, so this is still the same fault.
                each(outputs, stretch).for_each(|samples| samples.fill(0.0));
            }
            self.now += stretch.frames as u64;
            first = end;
        }
        has_run_away
    }

    fn judge(&mut self, peak: f32, outputs: &mut [impl AsMut<[f32]>], chunk: Chunk, runaways: &Runaways) -> bool {
        let Chunk { frames, is_live, .. } = chunk;
        let is_too_loud = is_live && peak.is_finite() && peak > self.limit && self.swings(each(outputs, chunk));
        let has_run_away = is_too_loud || !peak.is_finite();
        self.is_muted = is_live && (self.is_muted || is_too_loud);
        if has_run_away {
            runaways.count(is_too_loud);
            each(outputs, chunk).for_each(|samples| samples.fill(0.0));
            self.excesses.fill([None; 2]);
            self.resting = if self.now < self.well_at { self.frames(REST) as usize } else { 0 };
            self.well_at = self.now + frames as u64 + self.frames(RECOVERY);
        } else if self.is_muted {
            self.mute(each(outputs, chunk));
        }
        has_run_away
    }

    fn swings<'a>(&mut self, outputs: impl Iterator<Item = &'a mut [f32]>) -> bool {
        let swing = self.frames(SWING);
        for (output, excesses) in outputs.zip(&mut self.excesses) {
            for (frame, sample) in (self.now..).zip(&*output).filter(|(_, it)| it.abs() > self.limit) {
                let side = usize::from(*sample < 0.0);
                excesses[side] = Some(frame);
                if excesses[1 - side].is_some_and(|other| frame - other <= swing) {
                    return true;
                }
            }
        }
        false
    }

    fn mute<'a>(&mut self, outputs: impl Iterator<Item = &'a mut [f32]>) {
        let fade = self.frames(FADE).max(1);
        for output in outputs {
            for (frame, sample) in (self.now..).zip(output) {
                *sample *= frame.saturating_sub(self.well_at).min(fade) as f32 / fade as f32;
            }
        }
        self.is_muted = self.now < self.well_at + fade;
    }
}

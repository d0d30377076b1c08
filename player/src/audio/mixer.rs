//! Adds up the voices that ring, with their fades, and notes which released ones can still be heard.

use std::ops::Range;

use divisi_runtime::Survey;

use super::assigner::VoiceAssigner;
use super::buffer::{Buffer, add, buffers};

/// A voice is silent below this: -100 dB.
const SILENCE: f32 = 1e-5;

pub struct Mixer {
    /// Which of a voice's distinct outputs each channel is.
    channels: Vec<usize>,
    /// The sum of each of those over all voices.
    sums: Vec<Buffer>,
    /// Whether each released voice has been heard since the last whole chunk.
    pub heard: Vec<bool>,
}

impl Mixer {
    pub fn new(channels: &[usize], voices: usize) -> Mixer {
        let sums = buffers(channels.iter().max().map_or(0, |last| last + 1));
        Mixer { channels: channels.to_vec(), sums, heard: vec![false; voices] }
    }

    /// Starts a chunk.
    pub fn begin(&mut self, frames: usize) {
        self.sums.iter_mut().for_each(|sum| sum.0[..frames].fill(0.0));
    }

    /// Adds some frames of a bank's voices. `output` gives just those frames of each of its outputs.
    pub fn add<'a>(
        &mut self,
        VoiceAssigner { voices, fade, .. }: &VoiceAssigner,
        bank: Range<usize>,
        frames: Range<usize>,
        output: impl Fn(usize) -> &'a [f32],
    ) {
        let distinct = self.sums.len();
        for (lane, index) in bank.enumerate().filter(|&(_, index)| voices[index].rings) {
            let (voice, heard) = (&voices[index], &mut self.heard[index]);
            for (at, sum) in self.sums.iter_mut().enumerate() {
                let (sum, samples) = (&mut sum.0[frames.clone()], output(lane * distinct + at));
                *heard = *heard || voice.is_released() && Survey::peak(samples).total_cmp(&SILENCE).is_gt();
                match (voice.is_open, voice.level) {
                    (false, 0) => {}
                    (true, level) if level == *fade => add(sum, samples),
                    (true, level) => add_fading(sum, samples, true, level + frames.start, *fade),
                    (false, level) => add_fading(sum, samples, false, level.saturating_sub(frames.start), *fade),
                }
            }
        }
    }

    /// The sum of the voices on a channel.
    pub fn output(&self, channel: usize) -> &[f32] {
        &self.sums[self.channels[channel]].0
    }

    /// Some frames of one of an effect's `inputs`, into which the channels are split or merged.
    pub fn feed(&self, input: usize, inputs: usize, frames: Range<usize>, to: &mut [f32]) {
        to.fill(0.0);
        for source in (input % self.channels.len()..self.channels.len()).step_by(inputs) {
            add(to, &self.output(source)[frames.clone()]);
        }
    }
}

fn add_fading(sum: &mut [f32], samples: &[f32], rises: bool, level: usize, fade: usize) {
    for (frame, (sum, sample)) in sum.iter_mut().zip(samples).enumerate() {
        let level = if rises { fade.min(level + frame) } else { level.saturating_sub(frame) };
        if level > 0 {
            *sum += sample * (level as f32 / fade as f32);
        }
    }
}

//! Runs voices in banks. A bank is computed only while one of its voices rings, and the others in it stand still.

use std::ops::Range;

use divisi_runtime::{Dsp, FlushDenormals, Instance, Survey};

use super::assigner::{Voice, VoiceAssigner};
use super::buffer::{Buffer, CHUNK, add, buffers};
use crate::patch::banks::BankPlans;
use crate::patch::role::Role;

/// A voice is silent below this: -100 dB.
const SILENCE: f32 = 1e-5;

struct Bank {
    instance: Instance,
    voices: Range<usize>,
}

impl Bank {
    fn rings(&self, voices: &[Voice]) -> bool {
        voices[self.voices.clone()].iter().any(|voice| voice.rings)
    }
}

pub struct Banks {
    pub assigner: VoiceAssigner,
    banks: Vec<Bank>,
    channels: Vec<usize>,
    roles: Vec<(Role, f64)>,
    counts: (usize, usize),
    /// The distinct outputs of each voice of one bank.
    outputs: Vec<Buffer>,
    /// Their sums over all voices.
    sums: Vec<Buffer>,
    /// Whether each released voice has been heard since the last whole chunk.
    heard: Vec<bool>,
}

impl Banks {
    pub fn new(plans: &BankPlans) -> Banks {
        let mut count = 0;
        let bank = |(size, dsp): &(usize, Dsp)| {
            count += size;
            Bank { instance: dsp.instance(), voices: count - size..count }
        };
        let banks = plans.banks.iter().map(bank).collect();
        let outputs = plans.banks.iter().map(|(_, dsp)| dsp.description().outputs).max().unwrap_or(0);
        Banks {
            assigner: VoiceAssigner::new(count, plans.limit, plans.rate),
            banks,
            channels: plans.channels.clone(),
            roles: plans.roles.clone(),
            counts: plans.counts,
            outputs: buffers(outputs),
            sums: buffers(plans.channels.iter().max().map_or(0, |last| last + 1)),
            heard: vec![false; count],
        }
    }

    pub fn instances(&mut self) -> impl Iterator<Item = &mut Instance> {
        self.banks.iter_mut().map(|bank| &mut bank.instance)
    }

    /// Clears the programs, and puts each voice's controls at rest.
    pub fn clear(&mut self) {
        self.heard.fill(false);
        for Bank { instance, voices } in &mut self.banks {
            for (offset, &(_, rest)) in self.roles.iter().cycle().take(voices.len() * self.roles.len()).enumerate() {
                instance.set_control(self.counts.0 + offset, rest);
            }
            instance.clear();
        }
    }

    /// A meter of the latest note's voice.
    pub fn meter(&self, index: usize) -> f64 {
        let voice = self.assigner.latest;
        let bank = self.banks.iter().find(|bank| bank.voices.contains(&voice));
        bank.map_or(0.0, |bank| bank.instance.meter((voice - bank.voices.start) * self.counts.1 + index))
    }

    /// Gives the voices their tones, and returns the most frames that [`Banks::process`] may be asked for next.
    pub fn settle(&mut self) -> usize {
        if let Some(wide) = self.banks.get(1) {
            self.assigner.join(0, wide.voices.clone());
        }
        let until_due = self.assigner.settle(|voice, tone| {
            let Some(bank) = self.banks.iter_mut().find(|bank| bank.voices.contains(&voice)) else { return };
            let first = self.counts.0 + (voice - bank.voices.start) * self.roles.len();
            for (offset, (role, _)) in self.roles.iter().enumerate() {
                bank.instance.set_control(first + offset, role.value(tone));
            }
        });
        // Silence is judged at fixed frames, wherever the host's blocks end.
        until_due.min(CHUNK - (self.assigner.now % CHUNK as u64) as usize)
    }

    /// See [`Instance::defer`]. The assigner's clock stands still meanwhile.
    pub fn defer(&mut self, frame: usize, mode: &FlushDenormals) -> bool {
        let mut ringing = self.banks.iter_mut().filter(|bank| bank.rings(&self.assigner.voices));
        self.assigner.can_lag() && ringing.all(|bank| bank.instance.defer(frame, mode))
    }

    pub fn outputs(&self) -> usize {
        self.channels.len()
    }

    /// The sum of the voices on a channel, in the last chunk.
    pub fn output(&self, channel: usize) -> &[f32] {
        &self.sums[self.channels[channel]].0
    }

    pub fn process<'a>(&mut self, frames: usize, input: &dyn Fn(usize) -> &'a [f32], mode: &FlushDenormals) {
        let VoiceAssigner { voices, fade, .. } = &self.assigner;
        let distinct = self.sums.len();
        self.sums.iter_mut().for_each(|sum| sum.0[..frames].fill(0.0));
        for bank in self.banks.iter_mut().filter(|bank| bank.rings(voices)) {
            bank.instance.rest_copies(|lane| !voices[bank.voices.start + lane].rings);
            bank.instance.process_at(0, frames, input, &mut self.outputs, mode);
            for (lane, index) in bank.voices.clone().enumerate().filter(|&(_, index)| voices[index].rings) {
                let voice = &voices[index];
                for (sum, output) in self.sums.iter_mut().zip(&self.outputs[lane * distinct..]) {
                    let samples = &output.0[..frames];
                    self.heard[index] =
                        self.heard[index] || voice.is_released() && Survey::peak(samples).total_cmp(&SILENCE).is_gt();
                    match (voice.is_open, voice.level) {
                        (false, 0) => {}
                        (true, level) if level == *fade => add(&mut sum.0, samples),
                        (is_open, level) => add_fading(&mut sum.0, samples, is_open, level, *fade),
                    }
                }
            }
        }
        self.assigner.advance(frames);
        if self.assigner.now.is_multiple_of(CHUNK as u64) {
            for (index, heard) in self.heard.iter_mut().enumerate() {
                if self.assigner.voices[index].rings {
                    self.assigner.hear(index, !std::mem::take(heard), CHUNK);
                }
            }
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

//! Runs voices in banks. A bank is computed only while one of its voices rings, and the others in it stand still.

use std::ops::Range;

use divisi_runtime::{Dsp, FlushDenormals, Instance, Rows};

use super::assigner::{Voice, VoiceAssigner};
use super::buffer::{Buffer, CHUNK, Chunk, buffers};
use super::mixer::Mixer;
use super::notes::HeldNotes;
use crate::patch::banks::BankPlans;
use crate::patch::role::{Role, Tone};

/// What the sum of the voices goes through.
pub struct Effect {
    pub instance: Instance,
    inputs: Vec<Buffer>,
}

impl Effect {
    pub fn new(dsp: &Dsp) -> Effect {
        Effect { instance: dsp.instance(), inputs: buffers(dsp.description().inputs) }
    }
}

struct Bank {
    instance: Instance,
    voices: Range<usize>,
}

impl Bank {
    fn rings(&self, voices: &[Voice]) -> bool {
        voices[self.voices.clone()].iter().any(|voice| voice.rings)
    }
}

/// Sets a voice's own controls, which come after so many that voices share.
fn tell(banks: &mut [Bank], shared: usize, roles: &[(Role, f64)], voice: usize, tone: Tone) {
    let Some(bank) = banks.iter_mut().find(|bank| bank.voices.contains(&voice)) else { return };
    let first = shared + (voice - bank.voices.start) * roles.len();
    for (offset, (role, _)) in roles.iter().enumerate() {
        bank.instance.set_control(first + offset, role.value(tone));
    }
}

pub struct Banks {
    pub assigner: VoiceAssigner,
    banks: Vec<Bank>,
    roles: Vec<(Role, f64)>,
    counts: (usize, usize),
    /// The distinct outputs of each voice of one bank.
    outputs: Vec<Buffer>,
    pub mixer: Mixer,
}

impl Banks {
    pub fn new(plans: &BankPlans, effect: Option<&Dsp>) -> Banks {
        let mut count = 0;
        let bank = |(size, dsp): &(usize, Dsp)| {
            count += size;
            let mut instance = dsp.instance();
            effect.into_iter().for_each(|effect| instance.lead(effect));
            Bank { instance, voices: count - size..count }
        };
        let banks = plans.banks.iter().map(bank).collect();
        let outputs = plans.banks.iter().map(|(_, dsp)| dsp.description().outputs).max().unwrap_or(0);
        Banks {
            assigner: VoiceAssigner::new(count, plans.limit, plans.rate),
            banks,
            roles: plans.roles.clone(),
            counts: plans.counts,
            outputs: buffers(outputs),
            mixer: Mixer::new(&plans.channels, count),
        }
    }

    pub fn instances(&mut self) -> impl Iterator<Item = &mut Instance> {
        self.banks.iter_mut().map(|bank| &mut bank.instance)
    }

    pub fn ringing(&self) -> impl Iterator<Item = &Instance> {
        self.banks.iter().filter(|bank| bank.rings(&self.assigner.voices)).map(|bank| &bank.instance)
    }

    /// See [`VoiceAssigner::carry_on`].
    pub fn carry_on(&mut self, earlier: Option<&Banks>, held: &HeldNotes) {
        self.assigner.carry_on(earlier.map(|earlier| &earlier.assigner), held);
        self.assigner.tones().for_each(|(voice, tone)| tell(&mut self.banks, self.counts.0, &self.roles, voice, tone));
        let heard = earlier.iter().flat_map(|earlier| &earlier.mixer.heard);
        self.mixer.heard.iter_mut().zip(heard).for_each(|(own, earlier)| *own = *earlier);
    }

    /// Clears the programs, and puts each voice's controls at rest.
    pub fn clear(&mut self) {
        self.mixer.heard.fill(false);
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
        let until_due =
            self.assigner.settle(|voice, tone| tell(&mut self.banks, self.counts.0, &self.roles, voice, tone));
        // Silence is judged at fixed frames, wherever the host's blocks end.
        until_due.min(CHUNK - (self.assigner.now % CHUNK as u64) as usize)
    }

    /// See [`Instance::defer`]. The assigner's clock stands still meanwhile.
    pub fn defer(&mut self, frame: usize, mode: &FlushDenormals) -> bool {
        let mut ringing = self.banks.iter_mut().filter(|bank| bank.rings(&self.assigner.voices));
        self.assigner.can_lag() && ringing.all(|bank| bank.instance.defer(frame, mode))
    }

    /// Computes a chunk of the voices, for [`Mixer::output`] to give.
    pub fn process<'a>(&mut self, frames: usize, input: &dyn Fn(usize) -> &'a [f32], mode: &FlushDenormals) {
        self.mix(self.banks.len(), frames, input, mode);
        self.advance(frames);
    }

    /// The same, and of `effect` into the outputs. It may follow the last bank that rings on another thread.
    pub fn process_into<'a>(
        &mut self,
        effect: &mut Effect,
        Chunk { start, frames, mode, .. }: Chunk,
        input: &dyn Fn(usize) -> &'a [f32],
        outputs: &mut [impl AsMut<[f32]>],
    ) {
        let last = self.banks.iter().rposition(|bank| bank.rings(&self.assigner.voices));
        let Some(last) = last.filter(|&last| self.banks[last].instance.leads(&effect.instance)) else {
            self.process(frames, input, mode);
            let count = effect.inputs.len();
            for (channel, input) in effect.inputs.iter_mut().enumerate() {
                self.mixer.feed(channel, count, 0..frames, &mut input.0[..frames]);
            }
            return effect.instance.process_at(start, frames, |channel| &effect.inputs[channel].0, outputs, mode);
        };
        self.mix(last, frames, input, mode);
        let (Bank { instance, voices }, assigner, mixer) = (&mut self.banks[last], &self.assigner, &mut self.mixer);
        instance.rest_copies(|lane| !assigner.voices[voices.start + lane].rings);
        let mut link = |frames: Range<usize>, from: &Rows, to: &mut Rows| {
            mixer.add(assigner, voices.clone(), frames.clone(), |output| from.get(output));
            let count = to.channels();
            (0..count).for_each(|channel| mixer.feed(channel, count, frames.clone(), to.get_mut(channel)));
        };
        instance.process_into((&mut effect.instance, &mut link), (start, frames), input, outputs, mode);
        self.advance(frames);
    }

    /// Starts the sums with so many banks.
    fn mix<'a>(&mut self, banks: usize, frames: usize, input: &dyn Fn(usize) -> &'a [f32], mode: &FlushDenormals) {
        let voices = &self.assigner.voices;
        self.mixer.begin(frames);
        for bank in self.banks[..banks].iter_mut().filter(|bank| bank.rings(voices)) {
            bank.instance.rest_copies(|lane| !voices[bank.voices.start + lane].rings);
            bank.instance.process_at(0, frames, input, &mut self.outputs, mode);
            self.mixer.add(&self.assigner, bank.voices.clone(), 0..frames, |output| &self.outputs[output].0[..frames]);
        }
    }

    fn advance(&mut self, frames: usize) {
        self.assigner.advance(frames);
        if self.assigner.now.is_multiple_of(CHUNK as u64) {
            for (index, heard) in self.mixer.heard.iter_mut().enumerate() {
                if self.assigner.voices[index].rings {
                    self.assigner.hear(index, !std::mem::take(heard), CHUNK);
                }
            }
        }
    }
}

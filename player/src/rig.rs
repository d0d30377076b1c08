//! The running instances of one patch: its process or its voices, and then its effect.

use divisi_runtime::{Dsp, Error, Instance, Settings};

use crate::Patch;
use crate::buffer::{Buffer, add, buffers};
use crate::interface::Part;
use crate::keys::Stroke;
use crate::voices::{BankPlans, Banks};

/// A patch planned for one rate.
pub struct Plans {
    process: Process<Dsp, BankPlans>,
    effect: Option<Dsp>,
}

enum Process<A, B> {
    AsWritten(A),
    Voices(B),
}

impl Plans {
    pub fn new(patch: &Patch, rate: u32, settings: &Settings) -> Result<Plans, Error> {
        let process = match patch.voices() {
            0 => Process::AsWritten(Dsp::new(&patch.0.process, rate, settings)?),
            limit => Process::Voices(BankPlans::new(&patch.0.process, limit, rate, settings)?),
        };
        if let Process::Voices(plans) = &process {
            let (bytes, limit) =
                (plans.banks.iter().map(|(_, dsp)| dsp.instance_bytes() as u64).sum::<u64>(), patch.0.memory_limit);
            if bytes > limit {
                let (voices, [bytes, limit]) = (patch.voices(), [bytes, limit].map(|bytes| bytes.div_ceil(1 << 20)));
                return Err(Error::plain(format!(
                    "{voices} voices would take {bytes} MiB, and the limit is {limit} MiB"
                )));
            }
        }
        let effect = patch.0.effect.as_ref().map(|effect| Dsp::new(effect, rate, settings)).transpose()?;
        Ok(Plans { process, effect })
    }

    /// The process, or the widest bank of its voices.
    pub fn main(&self) -> Option<&Dsp> {
        match &self.process {
            Process::AsWritten(dsp) => Some(dsp),
            Process::Voices(plans) => plans.banks.iter().max_by_key(|(size, _)| size).map(|(_, dsp)| dsp),
        }
    }
}

pub struct Rig {
    process: Process<Instance, Banks>,
    effect: Option<Effect>,
}

struct Effect {
    instance: Instance,
    /// The sum of the voices.
    voices: Vec<Buffer>,
    inputs: Vec<Buffer>,
}

impl Rig {
    pub fn new(plans: &Plans, patch: &Patch) -> Rig {
        let process = match &plans.process {
            Process::AsWritten(dsp) => Process::AsWritten(dsp.instance()),
            Process::Voices(plans) => Process::Voices(Banks::new(plans)),
        };
        let effect = plans.effect.as_ref().map(|dsp| Effect {
            instance: dsp.instance(),
            voices: buffers(patch.0.process.description().outputs),
            inputs: buffers(dsp.description().inputs),
        });
        Rig { process, effect }
    }

    pub fn each_instance(&mut self, mut visit: impl FnMut(Part, &mut Instance)) {
        match &mut self.process {
            Process::AsWritten(instance) => visit(Part::Process, instance),
            Process::Voices(banks) => banks.instances().for_each(|instance| visit(Part::Process, instance)),
        }
        if let Some(effect) = &mut self.effect {
            visit(Part::Effect, &mut effect.instance);
        }
    }

    /// Clears all state. Notes that are held start again, or else are forgotten.
    pub fn clear(&mut self, keep_notes: bool) {
        match &mut self.process {
            Process::AsWritten(instance) => instance.clear(),
            Process::Voices(banks) => {
                if keep_notes {
                    banks.keyboard.restart()
                } else {
                    banks.keyboard.clear()
                }
                banks.clear();
            }
        }
        if let Some(effect) = &mut self.effect {
            effect.instance.clear();
        }
    }

    pub fn play(&mut self, stroke: Stroke) {
        if let Process::Voices(banks) = &mut self.process {
            banks.keyboard.play(stroke);
        }
    }

    pub fn meter(&self, part: Part, index: usize) -> f64 {
        match (part, &self.process) {
            (Part::Effect, _) => self.effect.as_ref().map_or(0.0, |effect| effect.instance.meter(index)),
            (Part::Process, Process::AsWritten(instance)) => instance.meter(index),
            (Part::Process, Process::Voices(banks)) => banks.meter(index),
        }
    }

    /// The most frames that [`Rig::process`] may be asked for next.
    pub fn settle(&mut self) -> usize {
        if let Process::Voices(banks) = &mut self.process { banks.settle() } else { usize::MAX }
    }

    pub fn process(&mut self, frames: usize, inputs: &[Buffer], outputs: &mut [Buffer]) {
        match (&mut self.process, &mut self.effect) {
            (Process::AsWritten(instance), _) => instance.process(frames, inputs, outputs),
            (Process::Voices(banks), None) => banks.process(frames, inputs, outputs),
            (Process::Voices(banks), Some(Effect { instance, voices, inputs: fed })) => {
                banks.process(frames, inputs, voices);
                let count = fed.len();
                for (channel, input) in fed.iter_mut().enumerate() {
                    input.0[..frames].fill(0.0);
                    let sources = voices.iter().skip(channel % voices.len()).step_by(count);
                    sources.for_each(|source| add(&mut input.0, &source.0[..frames]));
                }
                instance.process(frames, fed, outputs);
            }
        }
    }
}

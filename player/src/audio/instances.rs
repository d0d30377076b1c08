//! The running instances of one patch: its process or its voices, and then its effect.

use divisi_runtime::Instance;

use super::banks::Banks;
use super::buffer::{Buffer, add, buffers};
use super::notes::Stroke;
use crate::patch::merged::Part;
use crate::patch::plans::{PatchPlans, Voicing};

pub struct Instances {
    process: Voicing<Instance, Banks>,
    effect: Option<Effect>,
}

struct Effect {
    instance: Instance,
    /// The sum of the voices.
    voices: Vec<Buffer>,
    inputs: Vec<Buffer>,
}

impl Instances {
    pub fn new(plans: &PatchPlans) -> Instances {
        let (process, outputs) = match &plans.process {
            Voicing::AsWritten(dsp) => (Voicing::AsWritten(dsp.instance()), dsp.description().outputs),
            Voicing::Voices(plans) => (Voicing::Voices(Banks::new(plans)), plans.channels.len()),
        };
        let effect = plans.effect.as_ref().map(|dsp| Effect {
            instance: dsp.instance(),
            voices: buffers(outputs),
            inputs: buffers(dsp.description().inputs),
        });
        Instances { process, effect }
    }

    pub fn each_instance(&mut self, mut visit: impl FnMut(Part, &mut Instance)) {
        match &mut self.process {
            Voicing::AsWritten(instance) => visit(Part::Process, instance),
            Voicing::Voices(banks) => banks.instances().for_each(|instance| visit(Part::Process, instance)),
        }
        if let Some(effect) = &mut self.effect {
            visit(Part::Effect, &mut effect.instance);
        }
    }

    /// Clears all state. Notes that are held start again, or else are forgotten.
    pub fn clear(&mut self, keep_notes: bool) {
        match &mut self.process {
            Voicing::AsWritten(instance) => instance.clear(),
            Voicing::Voices(banks) => {
                if keep_notes {
                    banks.assigner.restart()
                } else {
                    banks.assigner.clear()
                }
                banks.clear();
            }
        }
        if let Some(effect) = &mut self.effect {
            effect.instance.clear();
        }
    }

    pub fn play(&mut self, stroke: Stroke) {
        if let Voicing::Voices(banks) = &mut self.process {
            banks.assigner.play(stroke);
        }
    }

    pub fn meter(&self, part: Part, index: usize) -> f64 {
        match (part, &self.process) {
            (Part::Effect, _) => self.effect.as_ref().map_or(0.0, |effect| effect.instance.meter(index)),
            (Part::Process, Voicing::AsWritten(instance)) => instance.meter(index),
            (Part::Process, Voicing::Voices(banks)) => banks.meter(index),
        }
    }

    /// The most frames that [`Instances::process`] may be asked for next.
    pub fn settle(&mut self) -> usize {
        if let Voicing::Voices(banks) = &mut self.process { banks.settle() } else { usize::MAX }
    }

    pub fn process(&mut self, frames: usize, inputs: &[Buffer], outputs: &mut [Buffer]) {
        match (&mut self.process, &mut self.effect) {
            (Voicing::AsWritten(instance), _) => instance.process(frames, inputs, outputs),
            (Voicing::Voices(banks), None) => banks.process(frames, inputs, outputs),
            (Voicing::Voices(banks), Some(Effect { instance, voices, inputs: fed })) => {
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

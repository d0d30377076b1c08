//! The running instances of one patch: its process or its voices, and then its effect.

use divisi_runtime::{FlushDenormals, Instance};

use super::banks::{Banks, Effect};
use super::buffer::{Chunk, copy};
use super::notes::{HeldNotes, Stroke};
use crate::patch::merged::Part;
use crate::patch::plans::{PatchPlans, Voicing};

pub struct Instances {
    process: Voicing<Instance, Banks>,
    effect: Option<Effect>,
}

/// One of them.
#[derive(Clone, Copy, PartialEq)]
pub enum Seat {
    Process,
    Bank(usize),
    Effect,
}

impl Instances {
    pub fn new(plans: &PatchPlans) -> Instances {
        let process = match &plans.process {
            Voicing::AsWritten(dsp) => Voicing::AsWritten(dsp.instance()),
            Voicing::Voices(banks) => Voicing::Voices(Banks::new(banks, plans.effect.as_ref())),
        };
        let effect = plans.effect.as_ref().map(Effect::new);
        let mut instances = Instances { process, effect };
        instances.each_instance(|_, instance| instance.allow_deferring());
        instances
    }

    #[inline]
    pub fn each_instance(&mut self, mut visit: impl FnMut(Part, &mut Instance)) {
        match &mut self.process {
            Voicing::AsWritten(instance) => visit(Part::Process, instance),
            Voicing::Voices(banks) => banks.instances().for_each(|instance| visit(Part::Process, instance)),
        }
        if let Some(effect) = &mut self.effect {
            visit(Part::Effect, &mut effect.instance);
        }
    }

    pub fn instance(&mut self, seat: Seat) -> Option<&mut Instance> {
        match (seat, &mut self.process) {
            (Seat::Process, Voicing::AsWritten(instance)) => Some(instance),
            (Seat::Bank(bank), Voicing::Voices(banks)) => banks.instances().nth(bank),
            (Seat::Effect, _) => self.effect.as_mut().map(|effect| &mut effect.instance),
            _ => None,
        }
    }

    /// Gives the voices the notes of those before them, or else the `held` ones.
    pub fn carry_notes(&mut self, earlier: Option<&Instances>, held: &HeldNotes) {
        if let Voicing::Voices(banks) = &mut self.process {
            let earlier =
                earlier.and_then(|it| if let Voicing::Voices(banks) = &it.process { Some(banks) } else { None });
            banks.carry_on(earlier, held);
        }
    }

    /// Those whose schedulers are at work: neither a bank that rests, nor an effect that a bank leads.
    pub fn scheduled(&self) -> impl Iterator<Item = &Instance> {
        let (own, banks) = match &self.process {
            Voicing::AsWritten(instance) => (Some(instance), None),
            Voicing::Voices(banks) => (None, Some(banks)),
        };
        let ringing = || banks.into_iter().flat_map(Banks::ringing);
        let effect = self.effect.as_ref().map(|effect| &effect.instance);
        ringing().chain(own).chain(effect.filter(|effect| ringing().last().is_none_or(|bank| !bank.leads(effect))))
    }

    /// The only instance, if there are no voices.
    #[inline(always)]
    pub fn as_written(&mut self) -> Option<&mut Instance> {
        if let Voicing::AsWritten(instance) = &mut self.process { Some(instance) } else { None }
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

    #[inline]
    pub fn meter(&self, part: Part, index: usize) -> f64 {
        match (part, &self.process) {
            (Part::Effect, _) => self.effect.as_ref().map_or(0.0, |effect| effect.instance.meter(index)),
            (Part::Process, Voicing::AsWritten(instance)) => instance.meter(index),
            (Part::Process, Voicing::Voices(banks)) => banks.meter(index),
        }
    }

    /// The most frames that [`Instances::process`] may be asked for next.
    #[inline]
    pub fn settle(&mut self) -> usize {
        if let Voicing::Voices(banks) = &mut self.process { banks.settle() } else { usize::MAX }
    }

    /// See [`Instance::defer`].
    #[inline]
    pub fn defer(&mut self, frame: usize, mode: &FlushDenormals) -> bool {
        let is_possible = match &mut self.process {
            Voicing::AsWritten(instance) => instance.defer(frame, mode),
            Voicing::Voices(banks) => banks.defer(frame, mode),
        };
        is_possible && self.effect.as_mut().is_none_or(|effect| effect.instance.defer(frame, mode))
    }

    /// Computes a chunk of the outputs.
    #[inline]
    pub fn process<'a>(
        &mut self,
        chunk @ Chunk { start, frames, mode, .. }: Chunk,
        input: impl Fn(usize) -> &'a [f32],
        outputs: &mut [impl AsMut<[f32]>],
    ) {
        match (&mut self.process, &mut self.effect) {
            (Voicing::AsWritten(instance), _) => instance.process_at(start, frames, input, outputs, mode),
            (Voicing::Voices(banks), None) => {
                banks.process(frames, &input, mode);
                for (channel, output) in outputs.iter_mut().enumerate() {
                    copy(chunk.of(output), banks.mixer.output(channel));
                }
            }
            (Voicing::Voices(banks), Some(effect)) => banks.process_into(effect, chunk, &input, outputs),
        }
    }
}

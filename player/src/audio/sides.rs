//! A program's instances between their inputs and their guard: once, or once for each side of a mono effect.

use divisi_runtime::{FlushDenormals, Instance};

use super::buffer::{Chunk, from};
use super::feeds::Feeds;
use super::guard::Guard;
use super::instances::{Instances, Seat};
use super::notes::{HeldNotes, Stroke};
use super::output::Output;
use crate::patch::Patch;
use crate::patch::merged::Part;
use crate::patch::plans::{PatchPlans, Voicing};
use crate::shared::runaways::Runaways;

pub struct Sides {
    sides: Vec<Instances>,
    /// The outputs of all sides.
    pub outputs: usize,
    feeds: Feeds,
    guard: Guard,
    /// Whether it is one instance on the host's inputs as they are, like most effects.
    is_direct: bool,
}

impl Sides {
    pub fn new(patch: &Patch, plans: &PatchPlans, output: &Output) -> Sides {
        let feeds = Feeds::new(patch, output);
        let outputs = feeds.sides * patch.description().outputs;
        let is_direct = feeds.are_direct() && matches!(plans.process, Voicing::AsWritten(_));
        let is_flushed = matches!(&plans.process, Voicing::AsWritten(dsp) if dsp.plan().computes_outputs);
        let guard = Guard::new(patch.output_limit(), outputs, output.rate, !(is_flushed && FlushDenormals::WORKS));
        let mut sides = Sides {
            sides: (0..feeds.sides).map(|_| Instances::new(plans)).collect(),
            outputs,
            feeds,
            guard,
            is_direct,
        };
        if output.threads.is_some() {
            sides.each_instance(|_, instance| instance.lend_threads(output.threads.clone()));
        }
        sides
    }

    #[inline]
    pub fn each_instance(&mut self, mut visit: impl FnMut(Part, &mut Instance)) {
        self.sides.iter_mut().for_each(|side| side.each_instance(&mut visit));
    }

    pub fn count(&self) -> usize {
        self.sides.len()
    }

    pub fn instance(&mut self, side: usize, seat: Seat) -> Option<&mut Instance> {
        self.sides.get_mut(side)?.instance(seat)
    }

    /// See [`Instances::carry_notes`].
    pub fn carry_notes(&mut self, earlier: Option<&Sides>, held: &HeldNotes) {
        for (index, side) in self.sides.iter_mut().enumerate() {
            side.carry_notes(earlier.and_then(|earlier| earlier.sides.get(index)), held);
        }
    }

    pub fn is_fed_like(&self, other: &Sides) -> bool {
        self.feeds.are_like(&other.feeds)
    }

    /// See [`Guard::is_well`].
    pub fn is_well(&self) -> bool {
        self.guard.is_well()
    }

    /// The instances whose schedulers are at work.
    pub fn scheduled(&self) -> impl Iterator<Item = &Instance> {
        self.sides.iter().flat_map(Instances::scheduled)
    }

    pub fn clear(&mut self) {
        self.sides.iter_mut().for_each(|side| side.clear(false));
        self.guard.clear();
    }

    pub fn play(&mut self, stroke: Stroke) {
        self.sides.iter_mut().for_each(|side| side.play(stroke));
    }

    /// A meter of the first side.
    #[inline]
    pub fn meter(&self, part: Part, index: usize) -> f64 {
        self.sides[0].meter(part, index)
    }

    /// Whether it is direct, and is not resting after a runaway.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.is_direct && self.guard.resting == 0
    }

    /// The most frames that [`Sides::process`] may be asked for next.
    #[inline]
    pub fn settle(&mut self) -> usize {
        match self.guard.resting {
            0 => self.sides.iter_mut().map(Instances::settle).fold(usize::MAX, usize::min),
            resting => resting,
        }
    }

    /// See [`Instance::defer`].
    #[inline]
    pub fn defer(&mut self, frame: usize, mode: &FlushDenormals) -> bool {
        if self.guard.resting > 0 {
            return true;
        }
        self.guard.divide(frame);
        self.sides.iter_mut().all(|side| side.defer(frame, mode))
    }

    /// Computes up to a chunk from the frame `first` of the inputs. All the outputs are there, with the whole chunk.
    #[inline(always)]
    pub fn process(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        first: usize,
        outputs: &mut [impl AsMut<[f32]>],
        chunk: Chunk,
        runaways: &Runaways,
    ) {
        if self.is_plain()
            && let Some(instance) = self.sides[0].as_written()
        {
            instance.process_at(
                chunk.start,
                chunk.frames,
                move |index| from(inputs, index, first),
                outputs,
                chunk.mode,
            );
        } else if self.guard.resting > 0 {
            self.guard.resting -= chunk.frames;
            return outputs.iter_mut().for_each(|output| chunk.of(output).fill(0.0));
        } else {
            self.process_each(inputs, first, outputs, chunk);
        }
        if self.guard.check(outputs, chunk, runaways) {
            self.sides.iter_mut().for_each(|side| side.clear(true));
        }
    }

    #[inline(never)]
    fn process_each(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        first: usize,
        outputs: &mut [impl AsMut<[f32]>],
        chunk: Chunk,
    ) {
        self.feeds.fill(inputs, first, chunk.frames);
        // Only a program with one output has two sides.
        let width = if self.sides.len() == 1 { outputs.len() } else { 1 };
        for (index, side) in self.sides.iter_mut().enumerate() {
            let input = |channel| self.feeds.input(index, channel, inputs, first);
            side.process(chunk, input, &mut outputs[index * width..][..width]);
        }
    }
}

//! A program's instances between their inputs and their guard: once, or once for each side of a mono effect.

use divisi_runtime::{FlushDenormals, Instance};

use super::buffer::Chunk;
use super::feeds::Feeds;
use super::guard::Guard;
use super::instances::Instances;
use super::notes::Stroke;
use super::output::Output;
use crate::patch::Patch;
use crate::patch::merged::Part;
use crate::patch::plans::PatchPlans;
use crate::shared::runaways::Runaways;

pub struct Sides {
    sides: Vec<Instances>,
    /// The outputs of all sides.
    pub outputs: usize,
    feeds: Feeds,
    guard: Guard,
}

impl Sides {
    pub fn new(patch: &Patch, plans: &PatchPlans, output: &Output) -> Sides {
        let feeds = Feeds::new(patch, output);
        let outputs = feeds.sides * patch.description().outputs;
        let guard = Guard::new(patch.output_limit(), outputs, output.rate);
        let mut sides =
            Sides { sides: (0..feeds.sides).map(|_| Instances::new(plans)).collect(), outputs, feeds, guard };
        if output.threads.is_some() {
            sides.each_instance(|_, instance| instance.lend_threads(output.threads.clone()));
        }
        sides
    }

    #[inline]
    pub fn each_instance(&mut self, mut visit: impl FnMut(Part, &mut Instance)) {
        self.sides.iter_mut().for_each(|side| side.each_instance(&mut visit));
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
        self.guard.resting > 0 || self.sides.iter_mut().all(|side| side.defer(frame, mode))
    }

    /// Computes up to a chunk from the frame `first` of the inputs. All the outputs are there, with the whole chunk.
    #[inline]
    pub fn process(
        &mut self,
        inputs: &[impl AsRef<[f32]>],
        first: usize,
        outputs: &mut [impl AsMut<[f32]>],
        chunk: Chunk,
        runaways: &Runaways,
    ) {
        if self.guard.resting > 0 {
            self.guard.resting -= chunk.frames;
            return outputs.iter_mut().for_each(|output| chunk.of(output).fill(0.0));
        }
        self.feeds.fill(inputs, first, chunk.frames);
        // Only a program with one output has two sides.
        let width = if self.sides.len() == 1 { outputs.len() } else { 1 };
        for (index, side) in self.sides.iter_mut().enumerate() {
            let input = |channel| self.feeds.input(index, channel, inputs, first);
            side.process(chunk, input, &mut outputs[index * width..][..width]);
        }
        if self.guard.check(outputs, chunk, runaways) {
            self.sides.iter_mut().for_each(|side| side.clear(true));
        }
    }
}

//! Which of a host's inputs each of a program's hears.

use super::buffer::{Buffer, copy, from};
use super::output::Output;
use crate::patch::Patch;

/// One of the host's channels, or one of the means.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    One(usize),
    Mean(usize),
}

pub struct Feeds {
    /// The copies of the program: one, or one for each side of a mono effect.
    pub sides: usize,
    /// For each input of each side.
    sources: Vec<Source>,
    /// The inputs of one side.
    width: usize,
    /// Each is that of one of the host's channels and the next.
    means: Vec<(usize, Buffer)>,
    /// Whether a host that has only one channel feeds both sides.
    shares_mono: bool,
}

impl Feeds {
    pub fn new(patch: &Patch, output: &Output) -> Feeds {
        let own = patch.description();
        let side_chain = patch.side_chain().ok().filter(|_| output.side_chain > 0).unwrap_or(0);
        let main = own.inputs - side_chain;
        let sides = if output.stereo && !output.is_mono && (main, own.outputs) == (1, 1) { 2 } else { 1 };
        let (mut sources, mut means) = (Vec::new(), Vec::new());
        for side in 0..sides {
            let keys = (output.main_inputs.max(main), side_chain, output.side_chain == 2);
            for (first, width, is_pair) in [(0, main, output.stereo && !output.is_mono), keys] {
                sources.extend((0..width).map(|channel| match (width == 1 && is_pair, sides) {
                    (true, 1) => {
                        means.push((first, Buffer::SILENT));
                        Source::Mean(means.len() - 1)
                    }
                    (true, _) => Source::One(first + side),
                    (false, _) => Source::One(first + channel),
                }));
            }
        }
        Feeds { sides, sources, width: own.inputs, means, shares_mono: output.stereo && own.inputs == 1 }
    }

    /// Whether there is one side, and each of its inputs is the host's with the same number.
    pub fn are_direct(&self) -> bool {
        self.sides == 1 && self.sources.iter().enumerate().all(|(index, &source)| source == Source::One(index))
    }

    pub fn are_like(&self, other: &Feeds) -> bool {
        (self.sides, &self.sources) == (other.sides, &other.sources)
    }

    /// Works out the means for up to a chunk.
    #[inline]
    pub fn fill(&mut self, inputs: &[impl AsRef<[f32]>], start: usize, frames: usize) {
        for (channel, mean) in &mut self.means {
            let samples = &mut mean.0[..frames];
            copy(samples, from(inputs, *channel, start));
            let pairs = samples.iter_mut().zip(from(inputs, *channel + 1, start));
            pairs.for_each(|(left, right)| *left = 0.5 * (*left + right));
        }
    }

    /// One input of a side, for the chunk that begins at `start`. It is short where the host's is.
    #[inline]
    pub fn input<'a>(&'a self, side: usize, index: usize, inputs: &'a [impl AsRef<[f32]>], start: usize) -> &'a [f32] {
        match self.sources[side * self.width + index] {
            Source::One(_) if self.shares_mono && inputs.len() == 1 => from(inputs, 0, start),
            Source::One(channel) => from(inputs, channel, start),
            Source::Mean(mean) => &self.means[mean].1.0,
        }
    }
}

//! Which of a host's inputs each of a program's hears.

use super::buffer::{Buffer, Host, buffers, copy};
use super::output::Output;
use crate::patch::Patch;

/// One of the host's channels, or the mean of it and the next.
#[derive(Clone, Copy)]
enum Source {
    One(usize),
    Mean(usize),
}

pub struct Feeds {
    /// The copies of the program: one, or one for each side of a mono effect.
    pub sides: usize,
    /// For each input of each side.
    sources: Vec<Source>,
    pub inputs: Vec<Buffer>,
    /// Whether a host that has only one channel feeds both sides.
    shares_mono: bool,
}

impl Feeds {
    pub fn new(patch: &Patch, output: &Output) -> Feeds {
        let own = patch.description();
        let side_chain = patch.side_chain().ok().filter(|_| output.side_chain > 0).unwrap_or(0);
        let main = own.inputs - side_chain;
        let sides = if output.stereo && (main, own.outputs) == (1, 1) { 2 } else { 1 };
        let port = |side: usize, first: usize, width: usize, is_pair: bool| {
            (0..width).map(move |channel| match (width == 1 && is_pair, sides) {
                (true, 1) => Source::Mean(first),
                (true, _) => Source::One(first + side),
                (false, _) => Source::One(first + channel),
            })
        };
        let ports = |side| {
            let keys = port(side, output.main_inputs.max(main), side_chain, output.side_chain == 2);
            port(side, 0, main, output.stereo).chain(keys)
        };
        let sources: Vec<_> = (0..sides).flat_map(ports).collect();
        Feeds { sides, inputs: buffers(sources.len()), sources, shares_mono: output.stereo && own.inputs == 1 }
    }

    /// Fills the inputs with up to a chunk.
    pub fn fill(&mut self, host: &dyn Host, start: usize, frames: usize) {
        for (input, &source) in self.inputs.iter_mut().zip(&self.sources) {
            let (Source::One(channel) | Source::Mean(channel)) = source;
            let samples = &mut input.0[..frames];
            copy(samples, host.input(if self.shares_mono && host.inputs() == 1 { 0 } else { channel }, start));
            if let Source::Mean(_) = source {
                let pairs = samples.iter_mut().zip(host.input(channel + 1, start));
                pairs.for_each(|(left, right)| *left = 0.5 * (*left + right));
            }
        }
    }
}

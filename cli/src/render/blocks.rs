//! Cuts a render into blocks, each with its part of the input and the changes of controls that fall in it.

use anyhow::Result;
use divisi_runtime::Description;

use super::performer::Performer;
use crate::changes::Change;
use crate::input::Input;

/// What the program hears: the input, cut or padded to the length, and then the silent tail.
pub struct Source {
    pub input: Option<Input>,
    /// The frames before the tail, or `None` until an input that decides the length has ended.
    pub left: Option<u64>,
    pub tail: u64,
}

impl Source {
    /// Fills `channels` with up to `block` frames, and returns how many.
    fn read(&mut self, channels: &mut [Vec<f32>], block: usize) -> Result<usize> {
        let mut frames = self.left.map_or(block, |left| left.min(block as u64) as usize);
        let heard = self.input.as_mut().map_or(Ok(0), |input| input.read(channels, frames))?;
        match &mut self.left {
            Some(left) => *left -= frames as u64,
            None if heard < frames => (frames, self.left) = (heard, Some(0)),
            None => {}
        }
        let silent = self.tail.min((block - frames) as u64);
        self.tail -= silent;
        for channel in channels {
            channel[heard..].fill(0.0);
        }
        Ok(frames + silent as usize)
    }
}

/// A render in progress.
pub struct Render<'a> {
    /// The copies of the program, which take the channels in turn.
    pub performers: Vec<Performer>,
    pub source: Source,
    /// Those still to come, in order.
    pub changes: &'a [Change],
    block: usize,
    pub now: u64,
    inputs: Vec<Vec<f32>>,
    pub outputs: Vec<Vec<f32>>,
}

impl<'a> Render<'a> {
    pub fn new(
        performers: Vec<Performer>,
        description: &Description,
        source: Source,
        changes: &'a [Change],
        block: usize,
    ) -> Self {
        let inputs = vec![vec![0.0; block]; performers.len() * description.inputs];
        let outputs = vec![vec![0.0; block]; performers.len() * description.outputs];
        Render { performers, source, changes, block, now: 0, inputs, outputs }
    }

    /// Computes one block into `outputs`, and returns its length.
    pub fn next_block(&mut self) -> Result<Option<usize>> {
        let frames = self.source.read(&mut self.inputs, self.block)?;
        let changes;
        let due = self.changes.partition_point(|change| change.frame < self.now + frames as u64);
        (changes, self.changes) = self.changes.split_at(due);
        let [inputs, outputs] = [&self.inputs, &self.outputs].map(|channels| channels.len() / self.performers.len());
        for (copy, (performer, outputs)) in self.performers.iter_mut().zip(self.outputs.chunks_mut(outputs)).enumerate()
        {
            performer.process(self.now, frames, changes, &self.inputs[copy * inputs..][..inputs], outputs);
        }
        self.now += frames as u64;
        Ok((frames > 0).then_some(frames))
    }
}

//! Audio between the stages of a player.

use divisi_runtime::FlushDenormals;

/// The most frames that are computed at a time: one of the runtime's rounds.
pub const CHUNK: usize = 512;

/// The frames of a block that are computed next.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub start: usize,
    pub frames: usize,
    /// Whether anyone may be listening.
    pub is_live: bool,
    pub mode: &'a FlushDenormals,
}

impl Chunk<'_> {
    /// What an output has of it.
    #[inline]
    pub fn of(self, output: &mut impl AsMut<[f32]>) -> &mut [f32] {
        within(output, self.start, self.frames)
    }
}

/// One channel of a chunk. The padding keeps a row of channels from competing for the same sets of the cache.
#[derive(Clone)]
#[repr(align(64))]
pub struct Buffer(pub [f32; CHUNK + 16]);

impl Buffer {
    pub const SILENT: Buffer = Buffer([0.0; _]);
}

pub fn buffers(channels: usize) -> Vec<Buffer> {
    vec![Buffer::SILENT; channels]
}

impl AsRef<[f32]> for Buffer {
    fn as_ref(&self) -> &[f32] {
        &self.0
    }
}

impl AsMut<[f32]> for Buffer {
    fn as_mut(&mut self) -> &mut [f32] {
        &mut self.0
    }
}

pub fn add(sum: &mut [f32], samples: &[f32]) {
    sum.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
}

/// One of the inputs from a frame on, as far as it goes.
#[inline]
pub fn from(inputs: &[impl AsRef<[f32]>], channel: usize, start: usize) -> &[f32] {
    inputs.get(channel).and_then(|samples| samples.as_ref().get(start..)).unwrap_or_default()
}

/// Up to `frames` of an output, from a frame on.
#[inline]
pub fn within(output: &mut impl AsMut<[f32]>, start: usize, frames: usize) -> &mut [f32] {
    let rest = output.as_mut().get_mut(start..).unwrap_or_default();
    let frames = frames.min(rest.len());
    &mut rest[..frames]
}

/// A host's inputs and outputs for one block. Any of them may be missing or short.
pub struct Host<'a, I, O> {
    pub inputs: &'a [I],
    pub outputs: &'a mut [O],
}

/// Copies what there is, and fills the rest with silence.
pub fn copy(to: &mut [f32], from: &[f32]) {
    let (given, missing) = to.split_at_mut(from.len().min(to.len()));
    given.copy_from_slice(&from[..given.len()]);
    missing.fill(0.0);
}

/// Denormals would slow whatever comes next in a host.
pub fn flush_denormals(samples: &mut [f32]) {
    samples.iter_mut().for_each(|sample| *sample = if sample.abs() < f32::MIN_POSITIVE { 0.0 } else { *sample });
}

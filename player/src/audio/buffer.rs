//! Audio between the stages of a player.

/// The most frames that are computed at a time: one of the runtime's rounds.
pub const CHUNK: usize = 512;

/// One channel of a chunk. The padding keeps a row of channels from competing for the same sets of the cache.
#[derive(Clone)]
#[repr(align(64))]
pub struct Buffer(pub [f32; CHUNK + 16]);

pub fn buffers(channels: usize) -> Vec<Buffer> {
    vec![Buffer([0.0; _]); channels]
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

/// The greatest magnitude, which is not finite if any sample is not.
pub fn peak(samples: &[f32]) -> f32 {
    // Compared as integers, NaN and infinity are above every number.
    f32::from_bits(samples.iter().fold(0, |peak, sample| peak.max(sample.to_bits() as i32 & i32::MAX)) as u32)
}

pub fn add(sum: &mut [f32], samples: &[f32]) {
    sum.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
}

/// A host's channels for one block. Any of them may be missing or short.
pub trait Host {
    fn inputs(&self) -> usize;

    /// An input from a frame on.
    fn input(&self, channel: usize, start: usize) -> &[f32];

    fn outputs(&self) -> usize;

    /// Up to `frames` of an output, from a frame on.
    fn output(&mut self, channel: usize, start: usize, frames: usize) -> &mut [f32];
}

impl<I: AsRef<[f32]>, O: AsMut<[f32]>> Host for (&[I], &mut [O]) {
    fn inputs(&self) -> usize {
        self.0.len()
    }

    fn input(&self, channel: usize, start: usize) -> &[f32] {
        self.0.get(channel).and_then(|samples| samples.as_ref().get(start..)).unwrap_or_default()
    }

    fn outputs(&self) -> usize {
        self.1.len()
    }

    fn output(&mut self, channel: usize, start: usize, frames: usize) -> &mut [f32] {
        let rest = self.1.get_mut(channel).and_then(|samples| samples.as_mut().get_mut(start..)).unwrap_or_default();
        let frames = frames.min(rest.len());
        &mut rest[..frames]
    }
}

/// Copies what there is, and fills the rest with silence.
pub fn copy(to: &mut [f32], from: &[f32]) {
    let (given, missing) = to.split_at_mut(from.len().min(to.len()));
    given.copy_from_slice(&from[..given.len()]);
    missing.fill(0.0);
}

/// The same, with zero for the denormals that mixing can leave. They would slow whatever comes next in a host.
pub fn deliver(to: &mut [f32], from: &[f32]) {
    let (given, missing) = to.split_at_mut(from.len().min(to.len()));
    given.iter_mut().zip(from).for_each(|(to, &from)| *to = if from.abs() < f32::MIN_POSITIVE { 0.0 } else { from });
    missing.fill(0.0);
}

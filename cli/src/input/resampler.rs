//! Converts a stream of interleaved samples to another rate, with its length kept and with no delay.

use std::collections::VecDeque;

use anyhow::{Context, Result};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// The filter's least length, in frames of the lower rate. It is then flat to 98 % of what that rate can hold.
const LEAST_FRAMES: u64 = 1024;
/// The most frames in a chunk, and the most samples in all its channels.
const MOST_FRAMES: u64 = 1 << 20;
const MOST_SAMPLES: u64 = 1 << 24;

pub struct Resampler {
    filter: Fft<f64>,
    channels: usize,
    waiting: Vec<f64>,
    chunk: Vec<f64>,
    /// The frames still to be dropped from the start.
    delay: usize,
    taken: u64,
    given: u64,
    has_all: bool,
}

impl Resampler {
    pub fn new(from: u32, to: u32, channels: usize) -> Result<Resampler> {
        let (low, high) = (u64::from(from.min(to)), u64::from(from.max(to)));
        // The delay is half a chunk, so it is a whole number of frames only if a chunk is even at both rates.
        let mut lengths = (LEAST_FRAMES..)
            .step_by(2)
            .take_while(|frames| frames * high / low <= MOST_FRAMES.min(MOST_SAMPLES / channels as u64));
        let frames = lengths.find(|frames| (frames * high).is_multiple_of(2 * low));
        let frames = frames.context("the ratio is too large or too fine")? * u64::from(from) / low;
        let (from, to, window) = (from as usize, to as usize, WindowFunction::BlackmanHarris2);
        let filter = Fft::new_custom(from, to, frames as usize, 1, channels, window, FixedSync::Both)?;
        let (chunk, delay) = (vec![0.0; filter.fft_size_out() * channels], filter.output_delay());
        Ok(Resampler { filter, channels, waiting: Vec::new(), chunk, delay, taken: 0, given: 0, has_all: false })
    }

    /// Takes the next samples, or `None` at their end.
    pub fn take(&mut self, samples: Option<&[f32]>) {
        self.has_all = samples.is_none();
        let samples = samples.unwrap_or_default();
        self.waiting.extend(samples.iter().copied().map(f64::from));
        self.taken += (samples.len() / self.channels) as u64;
    }

    /// Whether it has what it needs to give a chunk.
    pub fn is_ready(&self) -> bool {
        self.has_all || self.waiting.len() >= self.filter.fft_size_in() * self.channels
    }

    /// Adds a chunk to `samples`, and returns whether more is to come.
    pub fn give(&mut self, samples: &mut VecDeque<f32>) -> Result<bool> {
        let (before, after, channels) = (self.filter.fft_size_in(), self.filter.fft_size_out(), self.channels);
        self.waiting.resize(self.waiting.len().max(before * channels), 0.0);
        let input = InterleavedSlice::new(&self.waiting, channels, before)?;
        let mut output = InterleavedSlice::new_mut(&mut self.chunk, channels, after)?;
        self.filter.process_into_buffer(&input, &mut output, None)?;
        self.waiting.drain(..before * channels);

        let length = (self.taken as f64 * after as f64 / before as f64).round() as u64;
        let skipped = std::mem::take(&mut self.delay);
        let frames = (length - self.given).min((after - skipped) as u64);
        samples.extend(self.chunk[skipped * channels..][..frames as usize * channels].iter().map(|&real| real as f32));
        self.given += frames;
        Ok(!self.has_all || self.given < length)
    }
}

//! Writes a WAV file a block at a time, and warns of samples that it cannot do justice to.

use std::fs::File;
use std::io::BufWriter;

use anyhow::{Result, ensure};
use hound::{SampleFormat, WavSpec, WavWriter};

use crate::output::{self, count};

/// A WAV file's sizes have 32 bits, and count its header too.
const MOST_BYTES: u64 = u32::MAX as u64 - 128;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Bits {
    /// Integers, clipped at full scale
    #[value(name = "16")]
    Int16,
    /// Integers, clipped at full scale
    #[value(name = "24")]
    Int24,
    /// Floating point, never clipped
    #[value(name = "32")]
    Float32,
}

/// A kind of WAV file that can be written.
#[derive(Clone, Copy)]
pub struct Format {
    spec: WavSpec,
    most_frames: u64,
}

impl Format {
    pub fn new(channels: usize, rate: u32, bits: Bits) -> Result<Format> {
        let (bits_per_sample, sample_format) = match bits {
            Bits::Int16 => (16, SampleFormat::Int),
            Bits::Int24 => (24, SampleFormat::Int),
            Bits::Float32 => (32, SampleFormat::Float),
        };
        let frame_bytes = channels as u64 * u64::from(bits_per_sample / 8);
        let fits = frame_bytes <= u16::MAX.into() && frame_bytes * u64::from(rate) <= u32::MAX.into();
        ensure!(fits, "a WAV file cannot hold {channels} channels at {rate} Hz");
        let spec = WavSpec { channels: channels as u16, sample_rate: rate, bits_per_sample, sample_format };
        Ok(Format { spec, most_frames: MOST_BYTES / frame_bytes })
    }

    pub fn check_length(&self, frames: u64) -> Result<()> {
        ensure!(
            frames <= self.most_frames,
            "the output would pass 4 GiB, the most that a WAV file holds: in this format, {} frames or {} seconds",
            self.most_frames,
            self.most_frames / u64::from(self.spec.sample_rate)
        );
        Ok(())
    }
}

pub struct Wav<'a> {
    writer: WavWriter<BufWriter<&'a File>>,
    format: Format,
    frames: u64,
    clipped: usize,
    first_not_finite: Option<u64>,
}

impl<'a> Wav<'a> {
    pub fn new(file: &'a File, format: Format) -> Result<Self> {
        let writer = WavWriter::new(BufWriter::with_capacity(1 << 16, file), format.spec)?;
        Ok(Wav { writer, format, frames: 0, clipped: 0, first_not_finite: None })
    }

    pub fn write(&mut self, channels: &[Vec<f32>], frames: usize) -> Result<()> {
        self.format.check_length(self.frames + frames as u64)?;
        let full_scale = (1_u32 << (self.format.spec.bits_per_sample - 1)) as f32;
        for frame in 0..frames {
            for sample in channels.iter().map(|channel| channel[frame]) {
                if !sample.is_finite() {
                    self.first_not_finite.get_or_insert(self.frames);
                }
                if self.format.spec.sample_format == SampleFormat::Float {
                    self.writer.write_sample(sample)?;
                } else {
                    self.clipped += usize::from(sample.abs() > 1.0);
                    self.writer
                        .write_sample((sample * full_scale).round().clamp(-full_scale, full_scale - 1.0) as i32)?;
                }
            }
            self.frames += 1;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        if let Some(frame) = self.first_not_finite {
            output::warn(format_args!("the program gave NaN or infinity, first at frame {frame}"));
        }
        if self.clipped > 0 {
            output::warn(format_args!("clipped {}; --bits 32 does not clip", count(self.clipped, "sample")));
        }
        Ok(self.writer.finalize()?)
    }
}

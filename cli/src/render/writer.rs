//! Writes the output a block at a time, and warns of samples that it cannot do justice to.

use std::fs::File;
use std::io::{BufWriter, Write};

use anyhow::{Result, ensure};
use flac_codec::encode::{FlacSampleWriter, Options};

use super::format::{Format, Kind};
use super::wav::Wav;
use crate::output::{self, count};

enum Encoder<'a> {
    Wav(Wav<'a>),
    Flac(Box<FlacSampleWriter<BufWriter<&'a File>>>),
    Text(BufWriter<&'a File>, char),
}

pub struct Writer<'a> {
    encoder: Encoder<'a>,
    format: Format,
    /// A block, interleaved: integers, or the bits of reals.
    samples: Vec<i32>,
    frames: u64,
    clipped: usize,
    pub first_not_finite: Option<u64>,
}

impl<'a> Writer<'a> {
    pub fn new(file: &'a File, format: Format) -> Result<Self> {
        let (file, Format { kind, channels, rate, bits }) = (BufWriter::with_capacity(1 << 16, file), format);
        let encoder = match kind {
            Kind::Wav(header) => Encoder::Wav(Wav::new(file, header)?),
            Kind::Flac => {
                let flac = FlacSampleWriter::new(file, Options::default(), rate, bits.into(), channels as u8, None)?;
                Encoder::Flac(Box::new(flac))
            }
            Kind::Text(separator) => Encoder::Text(file, separator),
        };
        Ok(Writer { encoder, format, samples: Vec::new(), frames: 0, clipped: 0, first_not_finite: None })
    }

    pub fn write(&mut self, channels: &[Vec<f32>], frames: usize) -> Result<()> {
        self.format.check_length(self.frames + frames as u64)?;
        let (is_real, full_scale) = (self.format.bits == 32, (1_u32 << (self.format.bits - 1)) as f32);
        self.samples.clear();
        for frame in 0..frames {
            for sample in channels.iter().map(|channel| channel[frame]) {
                if !sample.is_finite() {
                    self.first_not_finite.get_or_insert(self.frames);
                }
                self.clipped += usize::from(!is_real && sample.abs() > 1.0);
                self.samples.push(match is_real {
                    true => sample.to_bits() as i32,
                    false => (sample * full_scale).round().clamp(-full_scale, full_scale - 1.0) as i32,
                });
            }
            self.frames += 1;
        }
        match &mut self.encoder {
            Encoder::Wav(wav) => wav.write(&self.samples)?,
            Encoder::Flac(flac) => flac.write(&self.samples)?,
            Encoder::Text(file, separator) => {
                for (place, &sample) in (1_usize..).zip(&self.samples) {
                    let real = if is_real { f32::from_bits(sample as u32) } else { sample as f32 / full_scale };
                    write!(file, "{real:?}{}", if place.is_multiple_of(channels.len()) { '\n' } else { *separator })?;
                }
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        if self.clipped > 0 {
            let remedy = match self.encoder {
                Encoder::Flac(_) => "FLAC holds only integers, but a WAV file with --bits 32 does not clip",
                _ => "--bits 32 does not clip",
            };
            output::warn(format_args!("clipped {}; {remedy}", count(self.clipped, "sample")));
        }
        match self.encoder {
            Encoder::Wav(wav) => wav.finish()?,
            Encoder::Flac(flac) => {
                ensure!(self.frames > 0, "a FLAC file cannot be empty");
                flac.finalize()?;
            }
            Encoder::Text(mut file, _) => file.flush()?,
        }
        Ok(())
    }
}

//! Reads an audio file or a pipe a packet at a time, at its own rate or at another.

mod resampler;
mod spool;

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, Error, Result, ensure};
use divisi_compiler::AudioFile;

use self::resampler::Resampler;
use self::spool::Spool;
use crate::output;

pub struct Input {
    name: String,
    file: AudioFile,
    resampler: Option<Resampler>,
    rate: u32,
    /// What is ready and has not yet been read, interleaved.
    samples: VecDeque<f32>,
    frames_decoded: u64,
    has_warned: bool,
    ended: bool,
}

impl Input {
    /// Opens `path`, where `-` is standard input, to be read at `rate`, or else at its own.
    pub fn open(path: &Path, rate: Option<u32>) -> Result<Input> {
        let is_standard = path == Path::new("-");
        let name = if is_standard { "standard input".into() } else { path.display().to_string() };
        let open = || {
            ensure!(!is_standard || !io::stdin().is_terminal(), "it is a terminal: pipe an audio file into it");
            ensure!(is_standard || !path.is_dir(), "it is a folder");
            let file = match is_standard {
                true => AudioFile::open(Spool::new(io::stdin())?),
                false if path.is_file() => AudioFile::open(File::open(path)?),
                false => AudioFile::open(Spool::new(File::open(path)?)?),
            };
            file.map_err(Error::msg)
        };
        let file = open().with_context(|| format!("cannot read {name}"))?;
        let rate = rate.unwrap_or(file.rate);
        let resampler = (rate != file.rate).then(|| Resampler::new(file.rate, rate, file.channels)).transpose();
        let resampler = resampler.with_context(|| format!("cannot resample {name} from {} to {rate} Hz", file.rate))?;
        let samples = VecDeque::new();
        Ok(Input { name, file, resampler, rate, samples, frames_decoded: 0, has_warned: false, ended: false })
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn rate(&self) -> u32 {
        self.rate
    }

    pub fn channels(&self) -> usize {
        self.file.channels
    }

    /// The length that the file's header gives, which can be wrong.
    pub fn stated_frames(&self) -> Option<u64> {
        self.file.stated_frames.map(|frames| (frames as f64 * f64::from(self.rate) / f64::from(self.file.rate)) as u64)
    }

    /// Reads `frames` frames, or fewer at the end of the file, and returns how many. Mono fills every channel.
    pub fn read(&mut self, channels: &mut [Vec<f32>], frames: usize) -> Result<usize> {
        while self.samples.len() < frames * self.file.channels && !self.ended {
            self.advance().with_context(|| format!("cannot read {} past frame {}", self.name, self.frames_decoded))?;
        }
        let frames = frames.min(self.samples.len() / self.file.channels);
        for (index, channel) in channels.iter_mut().enumerate() {
            let samples = self.samples.iter().skip(index % self.file.channels).step_by(self.file.channels);
            channel[..frames].iter_mut().zip(samples).for_each(|(to, from)| *to = *from);
        }
        self.samples.drain(..frames * self.file.channels);
        Ok(frames)
    }

    /// Resamples a chunk, or else decodes a packet.
    fn advance(&mut self) -> Result<()> {
        if let Some(resampler) = self.resampler.as_mut().filter(|resampler| resampler.is_ready()) {
            self.ended = !resampler.give(&mut self.samples)?;
            return Ok(());
        }
        let channels = self.file.channels;
        let decoded = self.file.next_samples().map_err(Error::msg)?;
        self.frames_decoded += decoded.map_or(0, |samples| samples.len() / channels) as u64;
        match (&mut self.resampler, decoded) {
            (Some(resampler), decoded) => resampler.take(decoded),
            (None, Some(samples)) => self.samples.extend(samples),
            (None, None) => self.ended = true,
        }
        if let Some(loss) = self.file.loss.as_ref().filter(|_| !self.has_warned) {
            output::warn(format_args!("{} {loss}", self.name));
            self.has_warned = true;
        }
        Ok(())
    }
}

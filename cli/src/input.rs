//! Reads an audio file a packet at a time.

use std::collections::VecDeque;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Error, Result, ensure};
use divisi_compiler::AudioFile;

use crate::output;

pub struct Input {
    path: PathBuf,
    file: AudioFile,
    /// What has been decoded and not yet read, interleaved.
    samples: VecDeque<f32>,
    frames_read: u64,
    ended: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Input> {
        let open = || {
            ensure!(!path.is_dir(), "it is a folder");
            AudioFile::open(File::open(path)?).map_err(Error::msg)
        };
        let file = open().with_context(|| format!("cannot read {}", path.display()))?;
        Ok(Input { path: path.into(), file, samples: VecDeque::new(), frames_read: 0, ended: false })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn rate(&self) -> u32 {
        self.file.rate
    }

    pub fn channels(&self) -> usize {
        self.file.channels
    }

    /// The length that the file's header gives, which can be wrong.
    pub fn stated_frames(&self) -> Option<u64> {
        self.file.stated_frames
    }

    /// Reads `frames` frames, or fewer at the end of the file, and returns how many. Mono fills every channel.
    pub fn read(&mut self, channels: &mut [Vec<f32>], frames: usize) -> Result<usize> {
        while self.samples.len() < frames * self.file.channels && !self.ended {
            self.decode()
                .with_context(|| format!("cannot read {} past frame {}", self.path.display(), self.decoded()))?;
        }
        let frames = frames.min(self.samples.len() / self.file.channels);
        for (index, channel) in channels.iter_mut().enumerate() {
            let samples = self.samples.iter().skip(index % self.file.channels).step_by(self.file.channels);
            channel[..frames].iter_mut().zip(samples).for_each(|(to, from)| *to = *from);
        }
        self.samples.drain(..frames * self.file.channels);
        self.frames_read += frames as u64;
        Ok(frames)
    }

    fn decoded(&self) -> u64 {
        self.frames_read + (self.samples.len() / self.file.channels) as u64
    }

    fn decode(&mut self) -> Result<()> {
        match self.file.next_samples().map_err(Error::msg)? {
            Some(samples) => self.samples.extend(samples),
            None => self.ended = true,
        }
        if self.file.is_cut_short {
            let path = self.path.display();
            output::warn(format_args!("{path} ends after {} frames, sooner than its header says", self.decoded()));
        }
        Ok(())
    }
}

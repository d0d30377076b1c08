//! Reads an audio file a packet at a time.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;

use super::wide_wav;
use crate::output;

pub struct Input {
    path: PathBuf,
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    rate: u32,
    channels: usize,
    /// What has been decoded and not yet read, interleaved.
    samples: VecDeque<f32>,
    frames_read: u64,
    ended: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Input> {
        Input::probe(path).with_context(|| format!("cannot read {}", path.display()))
    }

    fn probe(path: &Path) -> Result<Input> {
        ensure!(!path.is_dir(), "it is a folder");
        let (source, hidden_channels) = wide_wav::disguise(File::open(path)?)?;
        let stream = MediaSourceStream::new(source, Default::default());
        let unknown = |error| anyhow!("it is not WAV, FLAC, AIFF, Ogg Vorbis or MP3, or it is damaged ({error})");
        let probe = symphonia::default::get_probe();
        let reader = probe.probe(&Hint::new(), stream, Default::default(), Default::default()).map_err(unknown)?;
        let track = reader.default_track(TrackType::Audio).context("it holds no audio")?;
        let codec = track.codec_params.as_ref().and_then(|codec| codec.audio()).context("it holds no audio")?;
        let decoder =
            symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default()).map_err(unknown)?;
        let rate = codec.sample_rate.filter(|&rate| rate > 0).context("it has no sample rate")?;
        let channels = hidden_channels.unwrap_or(codec.channels.as_ref().map_or(0, |channels| channels.count()));
        ensure!(channels > 0, "it has no channels");
        let (path, track, samples) = (path.into(), track.id, VecDeque::new());
        Ok(Input { path, reader, decoder, track, rate, channels, samples, frames_read: 0, ended: false })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn rate(&self) -> u32 {
        self.rate
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Reads `frames` frames, or fewer at the end of the file, and returns how many. Mono fills every channel.
    pub fn read(&mut self, channels: &mut [Vec<f32>], frames: usize) -> Result<usize> {
        while self.samples.len() < frames * self.channels && !self.ended {
            self.decode()
                .with_context(|| format!("cannot read {} past frame {}", self.path.display(), self.decoded()))?;
        }
        let frames = frames.min(self.samples.len() / self.channels);
        for (index, channel) in channels.iter_mut().enumerate() {
            let samples = self.samples.iter().skip(index % self.channels).step_by(self.channels);
            channel[..frames].iter_mut().zip(samples).for_each(|(to, from)| *to = *from);
        }
        self.samples.drain(..frames * self.channels);
        self.frames_read += frames as u64;
        Ok(frames)
    }

    fn decoded(&self) -> u64 {
        self.frames_read + (self.samples.len() / self.channels) as u64
    }

    fn decode(&mut self) -> Result<()> {
        match self.reader.next_packet() {
            Ok(Some(packet)) if packet.track_id == self.track => {
                let channels = self.decoder.codec_params().channels.as_ref().map(|channels| channels.count());
                let audio = self.decoder.decode(&packet)?;
                let same = Some(audio.spec().channels().count()) == channels && audio.spec().rate() == self.rate;
                ensure!(same, "its channels or its rate change there");
                let mut samples = Vec::<f32>::new();
                audio.copy_to_vec_interleaved(&mut samples);
                self.samples.extend(samples);
            }
            Ok(Some(_)) => {}
            Ok(None) => self.ended = true,
            // An interrupted recording ends like this, and so does a WAV file that was written to a pipe.
            Err(Error::IoError(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {
                let path = self.path.display();
                output::warn(format_args!("{path} ends after {} frames, sooner than its header says", self.decoded()));
                self.ended = true;
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}

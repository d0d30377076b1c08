//! Reads an audio file a packet at a time.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;

use crate::output;

pub struct Input {
    path: PathBuf,
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    rate: u32,
    channels: usize,
    /// The latest packet's samples, by channel, and how many frames of them have been read.
    packet: Vec<Vec<f32>>,
    taken: usize,
    decoded: u64,
    ended: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Input> {
        Input::probe(path).with_context(|| format!("cannot read {}", path.display()))
    }

    fn probe(path: &Path) -> Result<Input> {
        ensure!(!path.is_dir(), "it is a folder");
        let stream = MediaSourceStream::new(Box::new(File::open(path)?), Default::default());
        let unknown = |error| anyhow!("it is not WAV, FLAC, AIFF, Ogg Vorbis or MP3, or it is damaged ({error})");
        let probe = symphonia::default::get_probe();
        let reader = probe.probe(&Hint::new(), stream, Default::default(), Default::default()).map_err(unknown)?;
        let track = reader.default_track(TrackType::Audio).context("it holds no audio")?;
        let codec = track.codec_params.as_ref().and_then(|codec| codec.audio()).context("it holds no audio")?;
        let decoder =
            symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default()).map_err(unknown)?;
        let rate = codec.sample_rate.filter(|&rate| rate > 0).context("it has no sample rate")?;
        let channels = codec.channels.as_ref().map_or(0, |channels| channels.count());
        ensure!(channels > 0, "it has no channels");
        let (path, track, packet) = (path.into(), track.id, vec![Vec::new(); channels]);
        Ok(Input { path, reader, decoder, track, rate, channels, packet, taken: 0, decoded: 0, ended: false })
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
        let mut done = 0;
        while done < frames && !self.ended {
            let length = (self.packet[0].len() - self.taken).min(frames - done);
            for (to, from) in channels.iter_mut().zip(self.packet.iter().cycle()) {
                to[done..][..length].copy_from_slice(&from[self.taken..][..length]);
            }
            self.taken += length;
            done += length;
            if done < frames {
                self.decode()
                    .with_context(|| format!("cannot read {} past frame {}", self.path.display(), self.decoded))?;
            }
        }
        Ok(done)
    }

    fn decode(&mut self) -> Result<()> {
        match self.reader.next_packet() {
            Ok(Some(packet)) if packet.track_id == self.track => {
                let audio = self.decoder.decode(&packet)?;
                let same = audio.spec().channels().count() == self.channels && audio.spec().rate() == self.rate;
                ensure!(same, "its channels or its rate change there");
                audio.copy_to_vecs_planar(&mut self.packet);
                self.decoded += audio.frames() as u64;
                self.taken = 0;
            }
            Ok(Some(_)) => {}
            Ok(None) => self.ended = true,
            // An interrupted recording ends like this, and so does a WAV file that was written to a pipe.
            Err(Error::IoError(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {
                let path = self.path.display();
                output::warn(format_args!("{path} ends after {} frames, sooner than its header says", self.decoded));
                self.ended = true;
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}

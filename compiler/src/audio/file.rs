//! Decodes an audio file a packet at a time, through all its parts.

use std::fmt::Display;
use std::io::{Read, Seek};

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_VORBIS};
use symphonia::core::errors::Error;
use symphonia::core::packet::Packet;

use super::bytes::Bytes;
use super::guard::guarded;
use super::part::{Next, Part, damaged, refusal};
use super::search::{self, Found};
use super::surround::Surround;

const UNKNOWN: &str = "it is not WAV, FLAC, AIFF, CAF, Ogg Vorbis, MP3 or M4A, or it is damaged";
const HIGHEST_RATE: u32 = 10_000_000;

/// An open audio file. Its errors are phrases that call the file "it".
pub struct AudioFile {
    /// Frames a second.
    pub rate: u32,
    /// At least one.
    pub channels: usize,
    /// The length that the first header gives, which can be wrong.
    pub stated_frames: Option<u64>,
    /// Set once audio is found missing from a file that can be used all the same: a phrase to follow its name.
    pub loss: Option<String>,
    bytes: Bytes,
    /// `None` once the file has ended.
    decoding: Option<Decoding>,
    frames: u64,
    samples: Vec<f32>,
}

/// A part, and how far it has been decoded.
struct Decoding {
    part: Part,
    decoder: Box<dyn AudioDecoder>,
    /// Takes the decoder's place.
    surround: Option<Surround>,
    rate: u32,
    channels: usize,
    frames: u64,
}

impl AudioFile {
    /// Reads the header of a file, or of a cursor over its bytes.
    pub fn open(source: impl Read + Seek + Send + 'static) -> Result<AudioFile, String> {
        guarded(|| {
            let bytes = Bytes::new(source);
            let Found { part, loss, .. } = search::find(&bytes, 0)?;
            let first = Decoding::new(part.ok_or(UNKNOWN)?)?;
            let (rate, channels) = (first.rate, first.channels);
            let stated_frames = Some(*first.part.packets.frames().start()).filter(|&frames| frames > 0);
            let (decoding, samples) = (Some(first), Vec::new());
            Ok(AudioFile { rate, channels, stated_frames, loss, bytes, decoding, frames: 0, samples })
        })
    }

    /// The next frames, interleaved, which can be none. `None` is the end.
    pub fn next_samples(&mut self) -> Result<Option<&[f32]>, String> {
        self.samples.clear();
        guarded(|| self.step())?;
        self.frames += (self.samples.len() / self.channels) as u64;
        Ok(self.decoding.is_some().then_some(&self.samples))
    }

    fn step(&mut self) -> Result<(), String> {
        let Some(decoding) = &mut self.decoding else { return Ok(()) };
        let end = match decoding.part.packets.next()? {
            Next::Packet(packet) => return decoding.decode(&packet, &mut self.samples),
            Next::End(end) => Some(end),
            Next::CutShort => None,
        };
        let next = end.map(|end| search::find(&self.bytes, end)).transpose()?.unwrap_or_default();
        let (frames, least) = (self.frames, *decoding.part.packets.frames().start());
        // A writer that cannot go back puts the finished header after the audio.
        let is_repeated = decoding.frames == 0 && least == frames;
        let is_short = end.is_none() || decoding.frames < least && !is_repeated;
        // Without a stated length, only the stray bytes tell of a hole.
        let loss = match next.part {
            Some(_) if is_short || least == 0 && next.follows_stray_bytes => {
                Some(format!("is damaged after {frames} frames, where some are missing"))
            }
            None if is_short => Some(format!("ends after {frames} frames, sooner than its header says")),
            _ => None,
        };
        match loss {
            Some(loss) if !decoding.part.is_salvaged || frames == 0 && next.part.is_none() => {
                return Err(format!("it {loss}"));
            }
            loss => self.loss = self.loss.take().or(loss).or(next.loss),
        }
        self.decoding = next.part.map(Decoding::new).transpose()?;
        match &self.decoding {
            Some(next) if next.rate != self.rate => Err(change("rate in Hz", self.rate, next.rate)),
            Some(next) if next.channels != self.channels => Err(change("channel count", self.channels, next.channels)),
            _ => Ok(()),
        }
    }
}

fn change(what: &str, from: impl Display, to: impl Display) -> String {
    format!("its {what} changes from {from} to {to}, so it is damaged or joins files that have to be converted first")
}

impl Decoding {
    fn new(part: Part) -> Result<Decoding, String> {
        let decoder = symphonia::default::get_codecs().make_audio_decoder(&part.codec, &Default::default());
        let decoder = decoder.map_err(|error| match error {
            Error::Unsupported(_) if part.codec.codec == CODEC_ID_AAC => {
                refusal("HE-AAC, or another AAC than AAC-LC in mono or stereo")
            }
            error => damaged(error),
        })?;
        let codec = decoder.codec_params();
        let rate = codec.sample_rate.unwrap_or(0);
        if !(1..=HIGHEST_RATE).contains(&rate) {
            return Err(format!("its sample rate of {rate} Hz is not between 1 and {HIGHEST_RATE}"));
        }
        let channels = codec.channels.as_ref().map(|channels| channels.count());
        let channels = channels.filter(|&count| count > 0).ok_or("it has no channels")?;
        let surround = (codec.codec == CODEC_ID_VORBIS && channels > 2).then(|| Surround::new(codec)).transpose()?;
        Ok(Decoding { part, decoder, surround, rate, channels, frames: 0 })
    }

    /// Gives a packet's samples, without the encoder's delay and padding.
    fn decode(&mut self, packet: &Packet, samples: &mut Vec<f32>) -> Result<(), String> {
        if let Some(surround) = &mut self.surround {
            surround.decode(packet, samples)?;
        } else {
            let audio = self.decoder.decode(packet).map_err(damaged)?;
            if audio.spec().channels().count() != self.channels || audio.spec().rate() != self.rate {
                return Err("its channels or its rate change".into());
            }
            audio.copy_to_vec_interleaved(samples);
        }
        let frames = (samples.len() / self.channels) as u64;
        let skipped = self.part.delay.min(frames);
        let kept = (frames - skipped).min(self.part.packets.frames().end().saturating_sub(self.frames));
        samples.drain(..skipped as usize * self.channels);
        samples.truncate(kept as usize * self.channels);
        self.part.delay -= skipped;
        self.frames += kept;
        Ok(())
    }
}

//! Decodes an audio file a packet at a time.

use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream};

use super::wide_wav;

const UNKNOWN: &str = "it is not WAV, FLAC, AIFF, Ogg Vorbis or MP3, or it is damaged";

/// An open audio file. Its errors are phrases that call the file "it".
pub struct AudioFile {
    /// Frames a second.
    pub rate: u32,
    /// At least one.
    pub channels: usize,
    /// The length that the header gives, which can be wrong.
    pub stated_frames: Option<u64>,
    /// Whether it has ended sooner than its header says, as an interrupted recording or a WAV file from a pipe does.
    pub is_cut_short: bool,
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    samples: Vec<f32>,
}

impl AudioFile {
    /// Reads the header of a file, or of a cursor over its bytes.
    pub fn open(source: impl MediaSource + 'static) -> Result<AudioFile, String> {
        guarded(|| {
            let (source, hidden_channels) = wide_wav::disguise(source).map_err(|error| error.to_string())?;
            let stream = MediaSourceStream::new(source, Default::default());
            let probe = symphonia::default::get_probe();
            let reader = probe.probe(&Hint::new(), stream, Default::default(), Default::default()).map_err(unknown)?;
            let track = reader.default_track(TrackType::Audio).ok_or("it holds no audio")?;
            let codec = track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or("it holds no audio")?;
            let decoder =
                symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default()).map_err(unknown)?;
            let rate = codec.sample_rate.filter(|&rate| rate > 0).ok_or("it has no sample rate")?;
            let channels = hidden_channels.or(codec.channels.as_ref().map(|channels| channels.count()));
            let channels = channels.filter(|&count| count > 0).ok_or("it has no channels")?;
            let stated_frames = track.num_frames.map(|frames| frames / hidden_channels.unwrap_or(1) as u64);
            let (track, samples) = (track.id, Vec::new());
            Ok(AudioFile { rate, channels, stated_frames, is_cut_short: false, reader, decoder, track, samples })
        })
    }

    /// The next samples, interleaved, or `None` at the end. They can stop in the middle of a frame.
    pub fn next_samples(&mut self) -> Result<Option<&[f32]>, String> {
        Ok(guarded(|| self.decode())?.then_some(&self.samples))
    }

    fn decode(&mut self) -> Result<bool, String> {
        let packet = loop {
            match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track => break packet,
                Ok(Some(_)) => {}
                Ok(None) => return Ok(false),
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.is_cut_short = true;
                    return Ok(false);
                }
                Err(error) => return Err(unknown(error)),
            }
        };
        let channels = self.decoder.codec_params().channels.as_ref().map(|channels| channels.count());
        let audio = self.decoder.decode(&packet).map_err(unknown)?;
        if Some(audio.spec().channels().count()) != channels || audio.spec().rate() != self.rate {
            return Err("its channels or its rate change".into());
        }
        audio.copy_to_vec_interleaved(&mut self.samples);
        Ok(true)
    }
}

fn unknown(error: Error) -> String {
    format!("{UNKNOWN} ({error})")
}

/// A decoder's panic on a damaged file is that file's fault, and should name it.
fn guarded<T>(step: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(step)).unwrap_or_else(|_| Err(UNKNOWN.into()))
}

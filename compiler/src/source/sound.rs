//! Decodes the files of a `soundfile`.

use std::io::{Cursor, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use symphonia::core::errors::Error;
use symphonia::core::formats::TrackType;
use symphonia::core::formats::probe::Hint;
use symphonia::core::io::MediaSourceStream;

use crate::program::Options;
use crate::signals::SoundPart;

const UNKNOWN: &str = "it is not WAV, FLAC, AIFF, Ogg Vorbis or MP3, or it is damaged";

/// Decodes a whole file into at most `room` bytes of samples.
pub(super) fn decode(bytes: Arc<[u8]>, options: &Options, room: u64) -> Result<SoundPart, String> {
    // A decoder's panic on a damaged file is that file's fault, and should name it.
    catch_unwind(AssertUnwindSafe(|| read(bytes, options, room))).unwrap_or_else(|_| Err(UNKNOWN.into()))
}

fn read(bytes: Arc<[u8]>, options: &Options, room: u64) -> Result<SoundPart, String> {
    let unknown = |error| format!("{UNKNOWN} ({error})");
    let stream = MediaSourceStream::new(Box::new(Cursor::new(bytes)), Default::default());
    let probe = symphonia::default::get_probe();
    let mut reader = probe.probe(&Hint::new(), stream, Default::default(), Default::default()).map_err(unknown)?;
    let track = reader.default_track(TrackType::Audio).ok_or("it holds no audio")?;
    let codec = track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or("it holds no audio")?;
    let mut decoder =
        symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default()).map_err(unknown)?;
    let rate = codec.sample_rate.filter(|&rate| rate > 0).ok_or("it has no sample rate")?;
    let track = track.id;

    let mut channels: Vec<Vec<f32>> = Vec::new();
    let mut planes: Vec<Vec<f32>> = Vec::new();
    while !options.cancel.is_cancelled() {
        let packet = match reader.next_packet() {
            Ok(Some(packet)) if packet.track_id == track => packet,
            Ok(Some(_)) => continue,
            // A recorder that was stopped leaves a header that promises more.
            Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => return finish(rate, channels),
            Ok(None) => return finish(rate, channels),
            Err(error) => return Err(unknown(error)),
        };
        decoder.decode(&packet).map_err(unknown)?.copy_to_vecs_planar(&mut planes);
        if channels.is_empty() {
            channels.resize(planes.len(), Vec::new());
        } else if channels.len() != planes.len() {
            return Err("its number of channels changes".into());
        }
        let samples: usize = channels.iter().chain(&planes).map(Vec::len).sum();
        if (samples * size_of::<f32>()) as u64 > room {
            return Err(format!(
                "the decoded sound files take more than the memory limit of {} bytes",
                options.memory_limit
            ));
        }
        channels.iter_mut().zip(&planes).for_each(|(channel, plane)| channel.extend(plane));
    }
    Err("the compilation was cancelled".into())
}

fn finish(rate: u32, mut channels: Vec<Vec<f32>>) -> Result<SoundPart, String> {
    if channels.first().is_none_or(Vec::is_empty) {
        return Err("it holds no audio".into());
    }
    channels.iter_mut().for_each(Vec::shrink_to_fit);
    Ok(SoundPart { rate, channels })
}

//! A track of a container that Symphonia takes apart.

use std::io::ErrorKind::UnexpectedEof;
use std::ops::RangeInclusive;

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::errors::Error;
use symphonia::core::formats::FormatReader;

use super::part::{ANY_LENGTH, Next, Packets, damaged, refusal};

/// How many packets in a row may be empty, or belong to other tracks.
const MOST_SKIPPED: usize = 1 << 20;

pub(super) struct Track {
    reader: Box<dyn FormatReader>,
    id: u32,
    pub frames: RangeInclusive<u64>,
    /// Where the container ends, or `None` if it is cut short.
    end: Option<u64>,
}

impl Track {
    /// The track with this number, or else the first audio that can be decoded, with its codec.
    pub fn choose(
        reader: Box<dyn FormatReader>,
        id: Option<u32>,
        end: Option<u64>,
    ) -> Result<(Track, AudioCodecParameters), String> {
        let audio = reader.tracks().iter().filter_map(|track| Some((track.id, track.codec_params.as_ref()?.audio()?)));
        let audio = audio.filter(|&(own, _)| id.is_none_or(|id| id == own));
        let is_left_out = |id| symphonia::default::get_codecs().get_audio_decoder(id).is_none();
        let (id, codec) = audio.min_by_key(|(_, codec)| is_left_out(codec.codec)).ok_or("it holds no audio")?;
        if is_left_out(codec.codec) {
            return Err(refusal(match codec.codec {
                CODEC_ID_OPUS => "Opus",
                CODEC_ID_AC3 => "AC-3",
                CODEC_ID_EAC3 => "E-AC-3",
                CODEC_ID_DCA => "DTS",
                _ => "audio in an unknown codec",
            }));
        }
        let codec = codec.clone();
        Ok((Track { reader, id, frames: ANY_LENGTH, end }, codec))
    }
}

impl Packets for Track {
    fn next(&mut self) -> Result<Next, String> {
        for _ in 0..MOST_SKIPPED {
            match (self.reader.next_packet(), self.end) {
                (Ok(Some(packet)), _) if packet.track_id == self.id && !packet.data.is_empty() => {
                    return Ok(Next::Packet(packet));
                }
                (Ok(Some(_)), _) => {}
                (Err(error), _) if !matches!(&error, Error::IoError(cause) if cause.kind() == UnexpectedEof) => {
                    return Err(damaged(error));
                }
                // Whether all was there is told by `end` and `frames`.
                (_, end) => return Ok(end.map_or(Next::CutShort, Next::End)),
            }
        }
        Err(damaged("its packets hold no audio"))
    }

    fn frames(&self) -> RangeInclusive<u64> {
        self.frames.clone()
    }
}

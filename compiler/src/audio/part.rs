//! What every format is read as: a codec and its packets.

use std::fmt::Display;
use std::ops::RangeInclusive;

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters};
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, Timestamp};

/// The length of a part that states none.
pub(super) const ANY_LENGTH: RangeInclusive<u64> = 0..=u64::MAX;

/// One stretch of audio with one header.
pub(super) struct Part {
    pub codec: AudioCodecParameters,
    /// The decoded frames that come before the audio itself.
    pub delay: u64,
    /// Whether what there is of it may still be used when some is missing.
    pub is_salvaged: bool,
    pub packets: Box<dyn Packets>,
}

pub(super) trait Packets: Send {
    fn next(&mut self) -> Result<Next, String>;

    /// As far as is known by now: with fewer frames than this some are missing, and any more are padding.
    fn frames(&self) -> RangeInclusive<u64>;
}

pub(super) enum Next {
    Packet(Packet),
    /// The byte from which to look for another part.
    End(u64),
    /// The file ends where it cannot.
    CutShort,
}

impl Next {
    /// Only ADPCM has to be told the frames.
    pub fn packet(data: Vec<u8>, frames: u64) -> Next {
        Next::Packet(Packet::new(0, Timestamp::ZERO, Duration::new(frames), data))
    }
}

pub(super) fn codec(id: AudioCodecId, rate: u64, channels: u64) -> Result<AudioCodecParameters, String> {
    let count = u16::try_from(channels).ok().filter(|&count| count > 0);
    let count = count.ok_or_else(|| damaged(format_args!("its header gives {channels} channels")))?;
    let mut codec = AudioCodecParameters::new();
    codec.for_codec(id).with_sample_rate(rate.try_into().unwrap_or(u32::MAX)).with_channels(Channels::Discrete(count));
    Ok(codec)
}

/// The error for a codec or a container that is left out.
pub(super) fn refusal(name: &str) -> String {
    format!("it is {name}, which Divisi does not read: convert it to WAV or FLAC")
}

/// The same, by the four letters that Apple's formats and MP4 have for a codec.
pub(super) fn refusal_of_code(code: &[u8]) -> String {
    refusal(match &code.to_ascii_lowercase()[..] {
        b"opus" => "Opus",
        b"ac-3" => "AC-3",
        b"ec-3" => "E-AC-3",
        b"aach" | b"aacp" => "HE-AAC",
        b"samr" | b"sawb" => "AMR",
        b"mac3" | b"mac6" => "MACE",
        b"gsm " | b"agsm" => "GSM",
        b"ilbc" => "iLBC",
        b"drms" | b"enca" => "copy-protected audio",
        [b'd', b't', b's', _] => "DTS",
        _ => return refusal(&format!("audio of the type '{}'", code.escape_ascii())),
    })
}

pub(super) fn damaged(detail: impl Display) -> String {
    format!("it is damaged ({detail})")
}

//! WAV, and its forms with 64-bit sizes: RF64, BW64 and Wave64.

use symphonia::core::codecs::audio::well_known::*;

use super::blocks::{self, Coding, is_placeholder};
use super::bytes::{Bytes, FAR, has, little};
use super::chunks::{Chunks, Layout};
use super::mpeg;
use super::part::{Part, refusal};

const EXTENSIBLE: u64 = 0xfffe;

pub(super) fn open(bytes: &Bytes, at: u64) -> Result<Part, String> {
    let head = bytes.header(at, 36)?;
    let has_long_sizes = has(&head, 12, b"ds64");
    let (layout, first, length) = match head[0] {
        b'r' => (Layout::Wave64, at + 40, little(&head, 16..24).min(FAR)),
        _ if has_long_sizes => (Layout::Riff, at + 12, little(&head, 20..28).min(FAR) + 8),
        _ => (Layout::Riff, at + 12, little(&head, 4..8) + 8),
    };
    let end = if is_placeholder(length, 0) { 0 } else { at + length };
    let chunks = Chunks { bytes: bytes.clone(), layout, first, end };
    let (format, mut data) = (chunks.body(&chunks.require(b"fmt ")?)?, chunks.require(b"data")?);
    if has_long_sizes && data.size == u64::from(u32::MAX) {
        data.size = little(&head, 28..36).min(FAR);
    }
    let field = |place| little(&format, place..place + 2);
    let (channels, block_bytes, bits) = (field(2), field(12), field(14));
    let coding = match if field(0) == EXTENSIBLE { field(24) } else { field(0) } {
        1 if (1..=8).contains(&bits) => Coding::bytewise(CODEC_ID_PCM_U8, channels),
        1 if bits == 24 && block_bytes == 4 * channels => Coding::linear(32, false, false, channels)?,
        tag @ (1 | 3) => Coding::linear(bits, tag == 3, false, channels)?,
        6 => Coding::bytewise(CODEC_ID_PCM_ALAW, channels),
        7 => Coding::bytewise(CODEC_ID_PCM_MULAW, channels),
        2 => Coding::adpcm(CODEC_ID_ADPCM_MS, block_bytes, channels)?,
        0x11 if bits == 4 => Coding::adpcm(CODEC_ID_ADPCM_IMA_WAV, block_bytes, channels)?,
        0x50 | 0x55 if !is_placeholder(data.size, 0) && !bytes.reaches(data.start + data.size)? => {
            return Err("it is cut short: it ends sooner than its header says".into());
        }
        0x50 | 0x55 => return mpeg::open(bytes, data.start),
        tag => return Err(refusal(&name(tag).map_or(format!("audio of the WAV type {tag:#06x}"), Into::into))),
    };
    let fact = if coding.is_pcm() { None } else { chunks.find(b"fact")? };
    let exact = fact.map(|fact| chunks.body(&fact)).transpose()?.map(|fact| little(&fact, 0..4));
    let part = blocks::open(chunks, data, coding, little(&format, 4..8), exact)?;
    Ok(Part { is_salvaged: has(&head, 0, b"RIFF") && coding.is_pcm(), ..part })
}

/// The codecs that are left out.
fn name(tag: u64) -> Option<&'static str> {
    Some(match tag {
        0x11 => "IMA ADPCM with other than 4 bits",
        0x20 => "Yamaha ADPCM",
        0x31 => "GSM",
        0x40 | 0x45 | 0x64 => "G.726",
        0x65 | 0x28f => "G.722",
        0x92 | 0x2000 => "AC-3",
        0xff | 0x1610 => "AAC in a WAV file",
        0x160..=0x163 => "WMA",
        0x2001 => "DTS",
        0x566f | 0x674f..=0x6771 => "Vorbis in a WAV file",
        0x704f => "Opus",
        _ => return None,
    })
}

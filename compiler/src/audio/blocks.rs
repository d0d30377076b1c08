//! PCM and ADPCM: blocks of one size in a chunk, whose own size is often wrong.

use std::ops::RangeInclusive;

use symphonia::core::codecs::audio::{AudioCodecId, well_known::*};

use super::bytes::FAR;
use super::chunks::{Chunk, Chunks};
use super::part::{self, ANY_LENGTH, Next, Packets, Part};
use super::search;

const PACKET_BYTES: u64 = 1 << 14;
/// So many stray bytes after the samples count as padding. More are samples that the header has not caught up with.
const SLACK: u64 = 4096;

/// How samples are stored.
#[derive(Clone, Copy)]
pub(super) struct Coding {
    id: AudioCodecId,
    channels: u64,
    block_bytes: u64,
    block_frames: u64,
}

impl Coding {
    /// Signed integers or reals.
    pub fn linear(bits: u64, is_real: bool, is_big_endian: bool, channels: u64) -> Result<Coding, String> {
        let ids = match (is_real, bits.div_ceil(8)) {
            (false, 1) => [CODEC_ID_PCM_S8; 2],
            (false, 2) => [CODEC_ID_PCM_S16LE, CODEC_ID_PCM_S16BE],
            (false, 3) => [CODEC_ID_PCM_S24LE, CODEC_ID_PCM_S24BE],
            (false, 4) => [CODEC_ID_PCM_S32LE, CODEC_ID_PCM_S32BE],
            (true, 4) => [CODEC_ID_PCM_F32LE, CODEC_ID_PCM_F32BE],
            (true, 8) => [CODEC_ID_PCM_F64LE, CODEC_ID_PCM_F64BE],
            _ => return Err(part::refusal(&format!("{bits}-bit {} PCM", if is_real { "real" } else { "integer" }))),
        };
        let id = ids[usize::from(is_big_endian)];
        Ok(Coding { id, channels, block_bytes: bits.div_ceil(8) * channels, block_frames: 1 })
    }

    /// A codec with a byte for each sample.
    pub fn bytewise(id: AudioCodecId, channels: u64) -> Coding {
        Coding { id, channels, block_bytes: channels, block_frames: 1 }
    }

    pub fn adpcm(id: AudioCodecId, block_bytes: u64, channels: u64) -> Result<Coding, String> {
        if channels > 2 {
            return Err(part::refusal("ADPCM with more than two channels"));
        }
        let (header_bytes, header_frames) = match id {
            CODEC_ID_ADPCM_MS => (7, 2),
            CODEC_ID_ADPCM_IMA_WAV => (4, 1),
            _ => (2, 0),
        };
        let rest = block_bytes.checked_sub(header_bytes * channels).and_then(|rest| (2 * rest).checked_div(channels));
        let block_frames = header_frames + rest.ok_or_else(|| part::damaged("its blocks of ADPCM are too small"))?;
        Ok(Coding { id, channels, block_bytes, block_frames })
    }

    /// Those that AIFC and CAF have the same letters for.
    pub fn of_code(code: &[u8], channels: u64) -> Result<Coding, String> {
        match &code.to_ascii_lowercase()[..] {
            b"ulaw" => Ok(Coding::bytewise(CODEC_ID_PCM_MULAW, channels)),
            b"alaw" => Ok(Coding::bytewise(CODEC_ID_PCM_ALAW, channels)),
            b"ima4" => Coding::adpcm(CODEC_ID_ADPCM_IMA_QT, 34 * channels, channels),
            _ => Err(part::refusal_of_code(code)),
        }
    }

    pub fn is_pcm(&self) -> bool {
        self.block_frames == 1
    }

    /// The last block of ADPCM can be short.
    fn frames(&self, bytes: u64) -> u64 {
        let missing = (bytes.next_multiple_of(self.block_bytes) - bytes) * 2;
        let missing = if self.is_pcm() { missing.min(1) } else { missing.div_ceil(self.channels) };
        bytes.div_ceil(self.block_bytes) * self.block_frames - missing.min(self.block_frames)
    }
}

/// Whether a size is what writers put down before they know it: nothing, or about the most that they can count to.
pub(super) fn is_placeholder(size: u64, block_bytes: u64) -> bool {
    let limits: [u64; 5] = [0x7f00_0000, 0x7fff_0000, 0x7fff_f000, 1 << 31, 1 << 32];
    size == 0 || size >= FAR / 2 || limits.iter().any(|limit| limit.abs_diff(size) <= block_bytes + 128)
}

struct Blocks {
    chunks: Chunks,
    coding: Coding,
    start: u64,
    at: u64,
    end: u64,
    /// Whether `end` is more than a guess.
    is_stated: bool,
    frames: RangeInclusive<u64>,
}

/// The part whose samples are in `data`. `exact` is a count of frames that leaves out the padding of the last block.
pub(super) fn open(chunks: Chunks, data: Chunk, coding: Coding, rate: u64, exact: Option<u64>) -> Result<Part, String> {
    let mut codec = part::codec(coding.id, rate, coding.channels)?;
    let most = PACKET_BYTES.div_ceil(coding.block_bytes) * coding.block_frames;
    codec.with_frames_per_block(coding.block_frames).with_max_frames_per_packet(most);
    let (is_stated, whole) = (!is_placeholder(data.size, coding.block_bytes), coding.frames(data.size));
    let exact = exact.filter(|&exact| exact <= whole && whole - exact < coding.block_frames).unwrap_or(whole);
    let frames = if is_stated { exact..=exact } else { ANY_LENGTH };
    let Chunk { start, size, .. } = data;
    let blocks = Blocks { chunks, coding, start, at: start, end: start + size, is_stated, frames };
    Ok(Part { codec, delay: 0, is_salvaged: false, packets: Box::new(blocks) })
}

impl Blocks {
    /// Whether what follows `end` is something other than samples.
    fn stops_at_end(&self) -> Result<bool, String> {
        let bytes = &self.chunks.bytes;
        Ok(!bytes.reaches(self.end + if self.is_stated { SLACK } else { 2 })?
            || self.chunks.following(self.end)?.is_some()
            || search::has_signature(&bytes.get(self.end, search::HEAD)?)
            || search::has_signature(&bytes.get(self.end + 1, search::HEAD)?))
    }
}

impl Packets for Blocks {
    fn next(&mut self) -> Result<Next, String> {
        let Coding { block_bytes, block_frames, .. } = self.coding;
        let most = PACKET_BYTES.next_multiple_of(block_bytes);
        if self.at + most >= self.end && !self.stops_at_end()? {
            // The size was never brought up to date, or it has wrapped around.
            (self.end, self.is_stated, self.frames) = (self.end + (1 << 32), false, ANY_LENGTH);
        }
        let wanted = most.min(self.end - self.at);
        let mut data = self.chunks.bytes.get(self.at, wanted + search::HEAD)?;
        let places = if self.is_stated { 0 } else { data.len().min(wanted as usize) };
        if let Some(place) = (0..places).find(|&place| search::starts_file(&data[place..])) {
            (self.end, self.is_stated) = (self.at + place as u64, true);
        }
        data.truncate(wanted.min(self.end - self.at) as usize);
        self.at += data.len() as u64;
        if (data.len() as u64) < most {
            // If the file is as long as it says, then only the chunk's size is wrong.
            let is_whole = self.at == self.chunks.end && self.at < self.end;
            let least = if is_whole { 0 } else { *self.frames.start() };
            self.frames = least..=self.coding.frames(self.at - self.start).min(*self.frames.end());
        }
        if data.is_empty() {
            return self.chunks.end_from(self.at).map(Next::End);
        }
        let blocks = (data.len() as u64).div_ceil(block_bytes);
        data.resize((blocks * block_bytes) as usize, 0);
        Ok(Next::packet(data, blocks * block_frames))
    }

    fn frames(&self) -> RangeInclusive<u64> {
        self.frames.clone()
    }
}

//! MP3, MP2 and AAC as a bare run of frames, each with a header that gives its size.

use std::ops::RangeInclusive;

use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3};

use super::bytes::{Bytes, big, has};
use super::part::{self, ANY_LENGTH, Next, Packets, Part, damaged};
use super::search;

/// The frames by which an MP3 decoder lags.
const DECODER_DELAY: u64 = 529;
/// Kilobits a second: in MPEG-1 for layers II and III, and in the later versions.
const BIT_RATES: [[u64; 14]; 3] = [
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
const AAC_RATES: [u64; 13] = [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350];

/// What all frames of a part share.
#[derive(Clone, Copy, PartialEq)]
struct Kind {
    id: AudioCodecId,
    rate: u64,
    channels: u64,
    frames: u64,
}

struct Header {
    kind: Kind,
    size: u64,
    /// The bytes at the start that the decoder does not take.
    skipped: u64,
}

impl Header {
    fn read(bytes: &Bytes, at: u64) -> Result<Option<Header>, String> {
        Ok(Header::parse(big(&bytes.get(at, 8)?, 0..8)))
    }

    fn parse(word: u64) -> Option<Header> {
        let bits = |first: u32, count: u32| word << first >> (64 - count);
        let (version, layer) = (bits(11, 2), bits(13, 2));
        if bits(0, 12) == 0xfff && layer == 0 {
            let (rate, size, skipped) = (*AAC_RATES.get(bits(18, 4) as usize)?, bits(30, 13), 9 - 2 * bits(15, 1));
            let kind = Kind { id: CODEC_ID_AAC, rate, channels: bits(23, 3), frames: 1024 };
            // Only the profile LC, with one block in a frame.
            return (bits(16, 2) == 1 && bits(54, 2) == 0 && size > skipped).then_some(Header { kind, size, skipped });
        }
        if bits(0, 11) != 0x7ff || version == 1 || !(1..=2).contains(&layer) {
            return None;
        }
        let (is_mp3, is_first_version) = (layer == 1, version == 3);
        let rate = [44100, 48000, 32000].get(bits(20, 2) as usize)? / [4, 0, 2, 1][version as usize];
        let bit_rates = BIT_RATES[if is_first_version { usize::from(is_mp3) } else { 2 }];
        let bit_rate = 1000 * bit_rates.get((bits(16, 4) as usize).checked_sub(1)?)?;
        let frames = if is_mp3 && !is_first_version { 576 } else { 1152 };
        let id = if is_mp3 { CODEC_ID_MP3 } else { CODEC_ID_MP2 };
        let kind = Kind { id, rate, channels: if bits(24, 2) == 3 { 1 } else { 2 }, frames };
        Some(Header { kind, size: frames / 8 * bit_rate / rate + bits(22, 1), skipped: 0 })
    }
}

/// Whether frames start here. It takes several to rule out chance, unless this is where they were expected.
pub(super) fn starts(bytes: &Bytes, mut at: u64, is_expected: bool) -> Result<bool, String> {
    let Some(first) = Header::read(bytes, at)? else { return Ok(false) };
    for _ in 0..if is_expected { 2 } else { 4 } {
        let Some(header) = Header::read(bytes, at)?.filter(|header| header.kind == first.kind) else {
            let rest = bytes.get(at, search::HEAD)?;
            return Ok(is_expected && bytes.reaches(at)? && (rest.is_empty() || search::has_signature(&rest)));
        };
        at += header.size;
    }
    Ok(true)
}

/// What an encoder tells in a silent frame before the audio.
struct Summary {
    /// The count of the frames that follow, or 0.
    packets: u64,
    /// The encoder's delay and padding.
    gaps: Option<(u64, u64)>,
}

impl Summary {
    fn parse(frame: &[u8], kind: Kind) -> Option<Summary> {
        let mut place = [[13, 21], [21, 36]][usize::from(kind.frames == 1152)][usize::from(kind.channels == 2)];
        let is_at = |place, name: &[u8]| has(frame, place, name) && frame[6..place].iter().all(|&byte| byte == 0);
        if is_at(36, b"VBRI") {
            return Some(Summary { packets: big(frame, 50..54), gaps: None });
        }
        if !is_at(place, b"Xing") && !is_at(place, b"Info") {
            return None;
        }
        let flags = big(frame, place + 4..place + 8);
        let packets = if flags & 1 != 0 { big(frame, place + 8..place + 12) } else { 0 };
        place += 8 + (0..4).filter(|field| flags >> field & 1 != 0).map(|field| [4, 4, 100, 4][field]).sum::<usize>();
        let has_gaps = [b"LAME", b"Lavf", b"Lavc"].iter().any(|&encoder| has(frame, place, encoder));
        let gaps = big(frame, place + 21..place + 24);
        Some(Summary { packets, gaps: has_gaps.then_some((gaps >> 12, gaps & 0xfff)) })
    }
}

struct Frames {
    bytes: Bytes,
    at: u64,
    kind: Kind,
    /// How many more packets can belong to this part.
    left: u64,
    frames: RangeInclusive<u64>,
}

pub(super) fn open(bytes: &Bytes, at: u64) -> Result<Part, String> {
    let Header { kind, size, .. } = Header::read(bytes, at)?.ok_or_else(|| damaged("in its first MPEG frame"))?;
    let (mut frames, mut delay) = (Frames { bytes: bytes.clone(), at, kind, left: u64::MAX, frames: ANY_LENGTH }, 0);
    if let Some(Summary { packets, gaps }) = Summary::parse(&bytes.header(at, size)?, kind) {
        frames.at += size;
        delay = gaps.map_or(0, |(delay, _)| delay + DECODER_DELAY);
        if let Some((_, padding)) = gaps.filter(|_| packets > 0) {
            let exact = (packets * kind.frames).saturating_sub(delay + padding.saturating_sub(DECODER_DELAY));
            (frames.left, frames.frames) = (packets, exact..=exact);
        } else {
            // Some of the other encoders count the summary too.
            frames.frames = packets.saturating_sub(1) * kind.frames..=u64::MAX;
        }
    }
    let codec = part::codec(kind.id, kind.rate, kind.channels)?;
    Ok(Part { codec, delay, is_salvaged: true, packets: Box::new(frames) })
}

impl Packets for Frames {
    fn next(&mut self) -> Result<Next, String> {
        let header = Header::read(&self.bytes, self.at)?.filter(|header| header.kind == self.kind && self.left > 0);
        let Some(Header { size, skipped, .. }) = header else { return Ok(Next::End(self.at)) };
        let data = self.bytes.get(self.at + skipped, size - skipped)?;
        if (data.len() as u64) < size - skipped {
            // A recorded stream stops anywhere.
            return Ok(if *self.frames.start() > 0 { Next::CutShort } else { Next::End(self.at + size) });
        }
        if Summary::parse(&data, self.kind).is_some() {
            return Ok(Next::End(self.at));
        }
        (self.at, self.left) = (self.at + size, self.left - 1);
        Ok(Next::packet(data, 0))
    }

    fn frames(&self) -> RangeInclusive<u64> {
        self.frames.clone()
    }
}

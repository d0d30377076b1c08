//! Apple's Core Audio Format.

use std::ops::RangeInclusive;

use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_ALAC};

use super::blocks::{self, Coding};
use super::bytes::{Bytes, big};
use super::chunks::{Chunks, Layout};
use super::part::{self, Next, Packets, Part, damaged};

/// More than the longest packet of Apple Lossless.
const MOST_PACKET_BYTES: u64 = 4 << 20;

pub(super) fn open(bytes: &Bytes, at: u64) -> Result<Part, String> {
    let chunks = Chunks { bytes: bytes.clone(), layout: Layout::Caf, first: at + 8, end: 0 };
    let (description, mut data) = (bytes.header(chunks.require(b"desc")?.start, 32)?, chunks.require(b"data")?);
    // The samples follow a count of edits.
    (data.start, data.size) = (data.start + 4, data.size.saturating_sub(4));
    let [flags, frame_bytes, packet_frames, channels, bits] =
        [12, 16, 20, 24, 28].map(|place| big(&description, place..place + 4));
    let rate = f64::from_bits(big(&description, 0..8)).round() as u64;
    let id = match &description[8..12] {
        b"aac " => CODEC_ID_AAC,
        b"alac" => CODEC_ID_ALAC,
        b"lpcm" => {
            let bits = frame_bytes.checked_div(channels).map_or(bits, |bytes| bits.max(8 * bytes));
            let coding = Coding::linear(bits, flags & 1 != 0, flags & 2 == 0, channels)?;
            return blocks::open(chunks, data, coding, rate, None);
        }
        code => {
            let coding = Coding::of_code(code, channels)?;
            let table = if coding.is_pcm() { None } else { chunks.find(b"pakt")? };
            let exact = table.map(|table| chunks.body(&table)).transpose()?.map(|table| big(&table, 8..16));
            return blocks::open(chunks, data, coding, rate, exact);
        }
    };
    let mut codec = part::codec(id, rate, channels)?;
    if id == CODEC_ID_ALAC {
        // An older form has the configuration between other atoms.
        let cookie = chunks.body(&chunks.require(b"kuki")?)?;
        let start = if cookie.get(4..8) == Some(b"frma") { 24 } else { 0 };
        codec.with_extra_data(cookie.iter().skip(start).take(24).copied().collect());
    }
    let table = chunks.body(&chunks.require(b"pakt")?)?;
    let (left, frames, delay) = (big(&table, 0..8), big(&table, 8..16), big(&table, 16..20));
    // Some writers count the last packet as a full one.
    let frames = frames.saturating_sub(packet_frames)..=if frames > 0 { frames } else { u64::MAX };
    let packets = Listed { chunks, at: data.start, table, place: 24, left, frames };
    Ok(Part { codec, delay, is_salvaged: false, packets: Box::new(packets) })
}

/// Packets whose sizes are in a table.
struct Listed {
    chunks: Chunks,
    at: u64,
    table: Vec<u8>,
    place: usize,
    left: u64,
    frames: RangeInclusive<u64>,
}

impl Packets for Listed {
    fn next(&mut self) -> Result<Next, String> {
        if self.left == 0 {
            return self.chunks.end_from(self.at).map(Next::End);
        }
        let mut size = 0;
        loop {
            let byte = self.table.get(self.place).filter(|_| size << 7 < MOST_PACKET_BYTES);
            let byte = byte.ok_or_else(|| damaged("in its table of packets"))?;
            (size, self.place) = (size << 7 | u64::from(byte & 0x7f), self.place + 1);
            if byte & 0x80 == 0 {
                break;
            }
        }
        let data = self.chunks.bytes.get(self.at, size)?;
        (self.at, self.left) = (self.at + size, self.left - 1);
        Ok(if (data.len() as u64) < size { Next::CutShort } else { Next::packet(data, 0) })
    }

    fn frames(&self) -> RangeInclusive<u64> {
        self.frames.clone()
    }
}

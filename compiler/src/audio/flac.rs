//! FLAC. A frame does not give its size: it ends where its checksum comes right and something else starts.

use std::ops::RangeInclusive;

use symphonia::core::checksum::{Crc8Ccitt, Crc16Ansi};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::CODEC_ID_FLAC;
use symphonia::core::io::Monitor;

use super::bytes::{Bytes, big};
use super::part::{Next, Packets, Part, damaged};
use super::search;

/// More than 65,535 frames of 8 channels take uncompressed.
const MOST_FRAME_BYTES: usize = 4 << 20;
const STRIDE: usize = 4096;
const HEAD: usize = search::HEAD as usize;

pub(super) fn open(bytes: &Bytes, start: u64) -> Result<Part, String> {
    let (info, mut at) = (bytes.header(start + 8, 34)?, start + 4);
    loop {
        let block = bytes.header(at, 4)?;
        at += 4 + big(&block, 1..4);
        if block[0] & 0x80 != 0 {
            break;
        }
    }
    let frames = Frames { bytes: bytes.clone(), at, stated: big(&info, 13..18) & ((1 << 36) - 1) };
    let mut codec = AudioCodecParameters::new();
    codec.for_codec(CODEC_ID_FLAC).with_extra_data(info.into());
    Ok(Part { codec, delay: 0, is_salvaged: true, packets: Box::new(frames) })
}

struct Frames {
    bytes: Bytes,
    at: u64,
    /// 0 if the encoder wrote to a pipe.
    stated: u64,
}

impl Packets for Frames {
    fn next(&mut self) -> Result<Next, String> {
        let head = self.bytes.get(self.at, HEAD as u64)?;
        if head.is_empty() || search::has_signature(&head) {
            return Ok(Next::End(self.at));
        }
        let (mut data, mut sum, mut size) = (Vec::new(), Crc16Ansi::new(0), 0);
        while size < MOST_FRAME_BYTES {
            if size.is_multiple_of(STRIDE) {
                data.extend(self.bytes.get(self.at + data.len() as u64, (size + STRIDE + HEAD - data.len()) as u64)?);
            }
            let Some(&byte) = data.get(size) else { break };
            sum.process_byte(byte);
            size += 1;
            let rest = &data[size..];
            if sum.crc() == 0 && (rest.is_empty() || is_header(rest) || search::has_signature(rest)) {
                data.truncate(size);
                self.at += size as u64;
                return Ok(Next::packet(data, 0));
            }
        }
        let is_last = size < MOST_FRAME_BYTES && (1..size).filter(|&place| is_header(&data[place..])).count() < 2;
        if is_last { Ok(Next::CutShort) } else { Err(damaged(format_args!("a wrong checksum after byte {}", self.at))) }
    }

    fn frames(&self) -> RangeInclusive<u64> {
        self.stated..=u64::MAX
    }
}

fn is_header(head: &[u8]) -> bool {
    let [0xff, 0xf8 | 0xf9, codes, _, number, ..] = *head else { return false };
    let extra = |code, short, long: &[u8]| if long.contains(&code) { 2 } else { usize::from(code == short) };
    let length =
        5 + number.leading_ones().max(1) as usize + extra(codes >> 4, 6, &[7]) + extra(codes & 15, 12, &[13, 14]);
    head.get(..length).is_some_and(|header| {
        let mut sum = Crc8Ccitt::new(0);
        sum.process_buf_bytes(header);
        sum.crc() == 0
    })
}

//! Writes a WAV file, which becomes RF64 if it passes 4 GiB.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use anyhow::{Result, ensure};

/// A WAV file's sizes have 32 bits, and count its header too.
const MOST_BYTES: u64 = u32::MAX as u64 - 256;
const INTEGERS: u16 = 1;
const REALS: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;
/// What follows the format's number in an extensible header.
const GUID_END: &[u8] = b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
/// How many speakers a header can name.
const SPEAKERS: u16 = 18;

/// What a header says, apart from the length.
#[derive(Clone, Copy)]
pub struct Header {
    channels: u16,
    rate: u32,
    /// 32 is floating point.
    bits: u16,
    /// Whether it keeps room for RF64's sizes.
    may_be_long: bool,
}

impl Header {
    /// `frames` is the length, if that is certain.
    pub fn new(channels: usize, rate: u32, bits: u16, frames: Option<u64>) -> Result<Header> {
        let frame_bytes = channels as u64 * u64::from(bits / 8);
        let fits = frame_bytes <= u16::MAX.into() && frame_bytes * u64::from(rate) <= u32::MAX.into();
        ensure!(fits, "a WAV file cannot hold {channels} channels at {rate} Hz");
        let may_be_long = frames.is_none_or(|frames| frames > MOST_BYTES / frame_bytes);
        Ok(Header { channels: channels as u16, rate, bits, may_be_long })
    }

    fn frame_bytes(self) -> u16 {
        self.channels * (self.bits / 8)
    }

    fn format(self) -> Vec<u8> {
        let Header { channels, rate, bits, .. } = self;
        let (tag, extension) = match bits {
            // Some readers warn of extensible reals, and none needs them.
            32 => (REALS, vec![0, 0]),
            16 if channels <= 2 => (INTEGERS, Vec::new()),
            _ => {
                let speakers = (1_u32 << channels.min(SPEAKERS)) - 1;
                let sizes = [22, bits].map(u16::to_le_bytes).concat();
                (EXTENSIBLE, [&sizes[..], &speakers.to_le_bytes(), &INTEGERS.to_le_bytes(), GUID_END].concat())
            }
        };
        let rates = [rate, rate * u32::from(self.frame_bytes())].map(u32::to_le_bytes).concat();
        let pair = |fields: [u16; 2]| fields.map(u16::to_le_bytes).concat();
        [pair([tag, channels]), rates, pair([self.frame_bytes(), bits]), extension].concat()
    }

    /// All that comes before so many bytes of samples. Its own length does not depend on them.
    fn bytes(self, data: u64) -> Vec<u8> {
        let (is_long, frames) = (data > MOST_BYTES, data / u64::from(self.frame_bytes()));
        let short = |size: u64| if is_long { u32::MAX } else { size as u32 }.to_le_bytes();
        let chunk = |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
        let fact = if self.bits == 32 { chunk(b"fact", &short(frames)) } else { Vec::new() };
        let rest = [&chunk(b"fmt ", &self.format())[..], &fact, b"data", &short(data)].concat();
        let room = if self.may_be_long { chunk(b"JUNK", &[0; 28]) } else { Vec::new() };
        let whole = (4 + room.len() + rest.len()) as u64 + data.next_multiple_of(2);
        let sizes = [&[whole, data, frames].map(u64::to_le_bytes).concat()[..], &[0; 4]].concat();
        let (name, first) = if is_long { (b"RF64", chunk(b"ds64", &sizes)) } else { (b"RIFF", room) };
        [&name[..], &short(whole), b"WAVE", &first, &rest].concat()
    }
}

pub struct Wav<'a> {
    file: BufWriter<&'a File>,
    header: Header,
    data: u64,
}

impl<'a> Wav<'a> {
    pub fn new(mut file: BufWriter<&'a File>, header: Header) -> io::Result<Self> {
        file.write_all(&header.bytes(0))?;
        Ok(Wav { file, header, data: 0 })
    }

    /// Writes interleaved integers, or the bits of reals.
    pub fn write(&mut self, samples: &[i32]) -> io::Result<()> {
        let width = usize::from(self.header.bits / 8);
        self.data += (samples.len() * width) as u64;
        samples.iter().try_for_each(|sample| self.file.write_all(&sample.to_le_bytes()[..width]))
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.file.write_all(&[0][..self.data as usize % 2])?;
        self.file.rewind()?;
        self.file.write_all(&self.header.bytes(self.data))?;
        self.file.flush()
    }
}

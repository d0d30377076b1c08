//! Lets Symphonia read a WAV file with more channels than it has speakers for, by calling the file mono.
//! The samples then come in the order of the file, which is interleaved.

use std::io::{self, Cursor, Read};

use symphonia::core::io::{MediaSource, ReadOnlySource};

const MOST_SPEAKERS: u16 = 18;
const EXTENSIBLE: u16 = 0xfffe;
/// How far into a file its format chunk is looked for.
const HEAD: u64 = 1 << 16;

/// What Symphonia is to read, and the true number of channels if that hides it.
pub(super) fn disguise(mut file: impl MediaSource + 'static) -> io::Result<(Box<dyn MediaSource>, Option<usize>)> {
    if !file.is_seekable() {
        return Ok((Box::new(file), None));
    }
    let mut head = Vec::new();
    (&mut file).take(HEAD).read_to_end(&mut head)?;
    match format_chunk(&mut head).and_then(make_mono) {
        Some(channels) => Ok((Box::new(ReadOnlySource::new(Cursor::new(head).chain(file))), Some(channels))),
        None => file.rewind().map(|()| (Box::new(file) as _, None)),
    }
}

fn format_chunk(head: &mut [u8]) -> Option<&mut [u8]> {
    let (_, mut rest) = head.split_at_mut_checked(12).filter(|(start, _)| start.ends_with(b"WAVE"))?;
    loop {
        let (header, body) = rest.split_first_chunk_mut::<8>()?;
        let size = u32::from_le_bytes(*header.last_chunk()?) as usize;
        if header.starts_with(b"fmt ") {
            return body.get_mut(..size);
        }
        rest = body.get_mut(size.checked_next_multiple_of(2)?..)?;
    }
}

/// Rewrites a format chunk that has too many channels, and returns how many.
fn make_mono(format: &mut [u8]) -> Option<usize> {
    let field = |at: usize| Some(u16::from_le_bytes(*format.get(at..)?.first_chunk()?));
    let (tag, channels, frame_bytes) = (field(0)?, field(2).filter(|&channels| channels > MOST_SPEAKERS)?, field(12)?);
    let rate = u32::from_le_bytes(*format.get(4..)?.first_chunk()?);
    let sample_bytes = frame_bytes / channels;
    format[2..4].copy_from_slice(&1_u16.to_le_bytes());
    format[8..12].copy_from_slice(&rate.saturating_mul(sample_bytes.into()).to_le_bytes());
    format[12..14].copy_from_slice(&sample_bytes.to_le_bytes());
    if tag == EXTENSIBLE {
        let speakers = format.get_mut(20..24)?;
        speakers.copy_from_slice(&1_u32.to_le_bytes());
    }
    Some(channels.into())
}

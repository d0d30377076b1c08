//! One link of an Ogg file. Its pages are checked first, since Symphonia passes over bad ones without a word.

use rustc_hash::FxHashMap;
use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;
use symphonia::default::formats::OggReader;

use super::bytes::{Bytes, has, little};
use super::part::{Part, damaged, refusal};
use super::tracks::Track;

const FIRST_PAGE: u8 = 2;
const LAST_PAGE: u8 = 4;
const HEADER_BYTES: usize = 27;

pub(super) fn open(bytes: &Bytes, start: u64) -> Result<Part, String> {
    if has(&bytes.get(start, 64)?, HEADER_BYTES + 1, b"Speex") {
        return Err(refusal("Speex"));
    }
    // For each stream that has not ended, the number of its next page, once its audio has begun.
    let mut open = FxHashMap::<u64, Option<u64>>::default();
    let (mut at, mut has_begun, mut is_cut_short) = (start, false, false);
    while at == start || !open.is_empty() {
        let Some(page) = page(bytes, at)? else {
            is_cut_short = true;
            break;
        };
        let (flags, stream, number) = (page[5], little(&page, 14..18), little(&page, 18..22));
        // The recording of a broadcast can go on to the next link without a last page.
        if flags & FIRST_PAGE != 0 && has_begun {
            break;
        }
        let has_audio = little(&page, 6..14) as i64 > 0;
        match open.get(&stream).copied().flatten() {
            Some(expected) if expected != number => {
                return Err(damaged(format_args!("a page is missing at byte {at}")));
            }
            _ if flags & LAST_PAGE != 0 => open.remove(&stream),
            expected => open.insert(stream, (has_audio || expected.is_some()).then_some(number + 1)),
        };
        (at, has_begun) = (at + page.len() as u64, has_begun || flags & FIRST_PAGE == 0);
    }
    let reader = OggReader::try_new(bytes.stream(start..at), Default::default());
    let reader = reader.map_err(|error| if is_cut_short { "it is cut short".into() } else { damaged(error) })?;
    let (track, codec) = Track::choose(Box::new(reader), None, (!is_cut_short).then_some(at))?;
    Ok(Part { codec, delay: 0, is_salvaged: true, packets: Box::new(track) })
}

/// The page at this place, or `None` if the file ends within it.
fn page(bytes: &Bytes, at: u64) -> Result<Option<Vec<u8>>, String> {
    let head = bytes.get(at, HEADER_BYTES as u64 + 255)?;
    let Some(sizes) = head.get(HEADER_BYTES - 1).and_then(|&count| head[HEADER_BYTES..].get(..count.into())) else {
        return Ok(None);
    };
    let size = HEADER_BYTES + sizes.len() + sizes.iter().map(|&size| usize::from(size)).sum::<usize>();
    let mut page = bytes.get(at, size as u64)?;
    if page.len() < size {
        return Ok(None);
    }
    let (stated, mut sum) = (little(&page, 22..26), Crc32::new(0));
    page[22..26].fill(0);
    sum.process_buf_bytes(&page);
    if !has(&page, 0, b"OggS") || stated != u64::from(sum.crc()) {
        return Err(damaged(format_args!("a wrong checksum after byte {at}")));
    }
    Ok(Some(page))
}

//! Finds where a part starts, among tags and stray bytes, and tells its format.

use super::bytes::{Bytes, big, has, little};
use super::part::{Part, refusal};
use super::{aiff, caf, flac, mp4, mpeg, ogg, wav};

type Open = fn(&Bytes, u64) -> Result<Part, String>;

/// How many stray bytes may come before a file's first part.
const MOST_STRAY_BYTES: u64 = 1 << 20;
/// Up to so many can be what is left of a frame, where the recording of a stream began or ended.
const FEW_STRAY_BYTES: u64 = 2048;
const APE: &[u8] = b"APETAGEX";
const STRIDE: u64 = 4096;
/// The bytes that tell a format or a tag.
pub(super) const HEAD: u64 = 32;

/// What files of the formats that are left out have at a place.
const LEFT_OUT: [(usize, &[u8], &str); 21] = [
    (0, b"\x30\x26\xb2\x75\x8e\x66", "WMA"),
    (0, b"wvpk", "WavPack"),
    (0, b"\x0b\x77", "AC-3"),
    (0, b"\x7f\xfe\x80\x01", "DTS"),
    (0, b"MAC ", "Monkey's Audio"),
    (0, b"TTA1", "True Audio"),
    (0, b"MPCK", "Musepack"),
    (0, b"MP+", "Musepack"),
    (0, b"#!AMR", "AMR"),
    (0, b".snd", "Sun AU"),
    (0, b"DSD ", "DSD"),
    (0, b"FRM8", "DSD"),
    (0, b"\x1a\x45\xdf\xa3", "Matroska or WebM"),
    (0, b"RIFX", "big-endian WAV (RIFX)"),
    (0, b"FLV\x01", "Flash video"),
    (0, b"\0\0\x01\xba", "MPEG video"),
    (0, b"\x47\x40", "an MPEG transport stream"),
    (0, b"PK\x03\x04", "a ZIP archive"),
    (0, b"MThd", "MIDI"),
    (8, b"AVI ", "AVI video"),
    (8, b"sfbk", "a SoundFont"),
];

#[derive(Default)]
pub(super) struct Found {
    /// `None` at the end of the file.
    pub part: Option<Part>,
    /// Whether bytes that are neither a tag nor padding came just before it.
    pub follows_stray_bytes: bool,
    /// Set if there were enough such bytes to have been audio: a phrase to follow the file's name.
    pub loss: Option<String>,
}

/// The first part that starts at or after `from`.
pub(super) fn find(bytes: &Bytes, from: u64) -> Result<Found, String> {
    let (mut at, mut skipped, mut strays, mut follows_stray_bytes, mut part) = (from, 0, 0_u64, false, None);
    'windows: while from > 0 || skipped < MOST_STRAY_BYTES {
        let window = bytes.get(at, STRIDE + HEAD)?;
        if window.is_empty() {
            break;
        }
        // Among stray bytes, a signature as short as these can be chance.
        let left_out = LEFT_OUT.iter().find(|(place, text, _)| has(&window, *place, text));
        if let Some((.., name)) = left_out.filter(|_| skipped == 0 && (from == 0 || at > from)) {
            return Err(refusal(name));
        }
        for place in 0..window.len().min(STRIDE as usize) {
            let head = &window[place..];
            if let Some(length) = tag_length(head) {
                // An APE tag may have nothing to mark its start.
                strays = if has(head, 0, APE) { strays.saturating_sub(little(head, 12..16)) } else { strays };
                (at, follows_stray_bytes) = (at + length, false);
                continue 'windows;
            }
            let is_mpeg = head[0] == 0xff && mpeg::starts(bytes, at, !follows_stray_bytes)?;
            if let Some(open) = if is_mpeg { Some(mpeg::open as Open) } else { format(head) } {
                part = Some(open(bytes, at)?);
                break 'windows;
            }
            (at, skipped, strays) = (at + 1, skipped + 1, strays + u64::from(head[0] != 0));
            follows_stray_bytes |= head[0] != 0;
        }
    }
    let loss = (strays > FEW_STRAY_BYTES).then(|| {
        format!("is damaged, or holds something other than audio, from byte {from} to {at}, which is left out")
    });
    Ok(Found { part, follows_stray_bytes, loss })
}

/// Whether a tag or another file starts with these bytes.
pub(super) fn has_signature(head: &[u8]) -> bool {
    tag_length(head).is_some() || starts_file(head)
}

/// Unlike a tag's, a file's signature is too long to turn up among samples.
pub(super) fn starts_file(head: &[u8]) -> bool {
    format(head).is_some()
}

fn format(head: &[u8]) -> Option<Open> {
    Some(match head.first_chunk()? {
        b"RIFF" | b"RF64" | b"BW64" if has(head, 8, b"WAVE") => wav::open,
        b"riff" if has(head, 4, b"\x2e\x91\xcf\x11") => wav::open,
        b"FORM" if has(head, 8, b"AIFF") || has(head, 8, b"AIFC") => aiff::open,
        b"caff" if has(head, 4, b"\0\x01") => caf::open,
        b"fLaC" if has(head, 5, b"\0\0\x22") => flac::open,
        b"OggS" if has(head, 4, b"\0\x02") => ogg::open,
        [0, 0, ..] if has(head, 4, b"ftyp") => mp4::open,
        _ => return None,
    })
}

/// The length of the ID3 or APE tag that starts here.
fn tag_length(head: &[u8]) -> Option<u64> {
    match head {
        [b'I', b'D', b'3', 2..=4, 0, flags, size @ ..] if size.len() >= 4 && big(size, 0..4) & 0x8080_8080 == 0 => {
            let footer = if flags & 0x10 != 0 { 10 } else { 0 };
            Some(10 + size[..4].iter().fold(0, |size, &byte| size << 7 | u64::from(byte)) + footer)
        }
        // The title comes next, which has no control characters.
        [b'T', b'A', b'G', title @ ..] if title.iter().take(12).all(|&byte| byte == 0 || byte >= b' ') => Some(128),
        _ if has(head, 0, APE) => {
            let is_header = little(head, 20..24) & 1 << 29 != 0;
            Some(32 + if is_header { little(head, 12..16) } else { 0 })
        }
        _ => None,
    }
}

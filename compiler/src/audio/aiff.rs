//! AIFF and AIFC.

use symphonia::core::codecs::audio::well_known::CODEC_ID_PCM_U8;

use super::blocks::{self, Coding, is_placeholder};
use super::bytes::{Bytes, big, has};
use super::chunks::{Chunks, Layout};
use super::part::Part;

pub(super) fn open(bytes: &Bytes, at: u64) -> Result<Part, String> {
    let head = bytes.header(at, 12)?;
    let length = big(&head, 4..8) + 8;
    let end = if is_placeholder(length, 0) { 0 } else { at + length };
    let chunks = Chunks { bytes: bytes.clone(), layout: Layout::Aiff, first: at + 12, end };
    let (common, mut data) = (chunks.body(&chunks.require(b"COMM")?)?, chunks.require(b"SSND")?);
    let offset = 8 + big(&bytes.header(data.start, 8)?, 0..4);
    (data.start, data.size) = (data.start + offset, data.size.saturating_sub(offset));
    if !bytes.reaches(data.start)? {
        return Err("it is cut short within its header".into());
    }
    let (channels, bits) = (big(&common, 0..2), big(&common, 6..8));
    // An 80-bit real, with its exponent first.
    let rate = big(&common, 10..18) as f64 * 2_f64.powi(big(&common, 8..10) as i32 - 16383 - 63);
    let code = common.get(18..22).filter(|_| has(&head, 8, b"AIFC")).unwrap_or(b"NONE");
    let coding = match &code.to_ascii_lowercase()[..] {
        b"none" | b"twos" | b"in24" | b"in32" => Coding::linear(bits, false, true, channels)?,
        b"sowt" | b"42ni" | b"23ni" => Coding::linear(bits, false, false, channels)?,
        b"fl32" => Coding::linear(32, true, true, channels)?,
        b"fl64" => Coding::linear(64, true, true, channels)?,
        b"raw " => Coding::bytewise(CODEC_ID_PCM_U8, channels),
        _ => Coding::of_code(code, channels)?,
    };
    Ok(Part { is_salvaged: coding.is_pcm(), ..blocks::open(chunks, data, coding, rate.round() as u64, None)? })
}

//! The named chunks that WAV, Wave64, AIFF and CAF files consist of.

use super::bytes::{Bytes, FAR, big, has, little};
use super::search;

/// How many chunks are looked through for one.
const MOST_CHUNKS: usize = 1 << 16;
/// By how much the size of a whole part may be off.
const LEEWAY: u64 = 64;
/// The chunks and tags that are believed even where the sizes around them are wrong.
const USUAL: [&[u8]; 24] = [
    b"fmt ", b"data", b"fact", b"LIST", b"list", b"JUNK", b"junk", b"bext", b"iXML", b"axml", b"cue ", b"smpl",
    b"inst", b"acid", b"id3 ", b"ID3 ", b"_PMX", b"COMM", b"SSND", b"MARK", b"INST", b"APPL", b"pakt", b"info",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    Riff,
    Wave64,
    Aiff,
    Caf,
}

pub(super) struct Chunk {
    pub name: [u8; 4],
    /// Where its body starts.
    pub start: u64,
    pub size: u64,
}

/// The chunks of one part.
pub(super) struct Chunks {
    pub bytes: Bytes,
    pub layout: Layout,
    pub first: u64,
    /// Where the part's header says that it ends, or 0 if it does not say.
    pub end: u64,
}

impl Chunks {
    /// The first chunk with this name.
    pub fn find(&self, name: &[u8; 4]) -> Result<Option<Chunk>, String> {
        let mut at = self.first;
        for _ in 0..MOST_CHUNKS {
            match self.read(at)? {
                Some(chunk) if chunk.name != *name => at = self.after(chunk.start + chunk.size)?,
                found => return Ok(found),
            }
        }
        Ok(None)
    }

    /// The same, for one that has to be there.
    pub fn require(&self, name: &[u8; 4]) -> Result<Chunk, String> {
        self.find(name)?.ok_or_else(|| format!("it is cut short or damaged: it has no '{}' chunk", name.escape_ascii()))
    }

    pub fn body(&self, chunk: &Chunk) -> Result<Vec<u8>, String> {
        self.bytes.header(chunk.start, chunk.size)
    }

    /// The chunk that follows a body that ends here, unless those bytes are something else.
    pub fn following(&self, end: u64) -> Result<Option<Chunk>, String> {
        let at = self.after(end)?;
        let Some(chunk) = self.read(at)? else { return Ok(None) };
        let is_text = chunk.name.iter().all(|byte| (b' '..=b'~').contains(byte));
        // CAF states no size of the whole, but samples hardly ever spell a name and a small 64-bit size.
        let fits = match self.layout {
            Layout::Caf => chunk.size < 1 << 32,
            _ => chunk.start + chunk.size <= self.end + LEEWAY,
        };
        let is_chunk = USUAL.contains(&&chunk.name[..]) || is_text && fits;
        Ok((is_chunk && !search::has_signature(&self.bytes.get(at, search::HEAD)?)).then_some(chunk))
    }

    /// Where the chunks after a body that ends here end. They can hold anything, such as a picture or a preview.
    pub fn end_from(&self, mut end: u64) -> Result<u64, String> {
        for _ in 0..MOST_CHUNKS {
            match self.following(end)? {
                Some(Chunk { start, size, .. }) if self.bytes.reaches(start + size)? => end = start + size,
                _ => break,
            }
        }
        Ok(end)
    }

    /// Where the chunk after a body that ends here starts. Some writers leave out the padding.
    fn after(&self, end: u64) -> Result<u64, String> {
        let alignment = match self.layout {
            Layout::Riff | Layout::Aiff => 2,
            Layout::Wave64 => 8,
            Layout::Caf => 1,
        };
        let padded = self.first + (end - self.first).next_multiple_of(alignment);
        let next = self.bytes.get(end, 5)?;
        let is_name = |place| USUAL.iter().any(|name| has(&next, place, name));
        let is_unpadded = is_name(0) || !is_name(1) && next.iter().take(4).all(u8::is_ascii_alphanumeric);
        Ok(if is_unpadded { end } else { padded })
    }

    fn read(&self, at: u64) -> Result<Option<Chunk>, String> {
        let header = self.bytes.get(at, 24)?;
        let (length, size) = match self.layout {
            Layout::Riff => (8, little(&header, 4..8)),
            Layout::Wave64 => (24, little(&header, 16..24).saturating_sub(24)),
            Layout::Aiff => (8, big(&header, 4..8)),
            Layout::Caf => (12, big(&header, 4..12)),
        };
        let name = header.first_chunk().filter(|_| header.len() >= length);
        Ok(name.map(|&name| Chunk { name, start: at + length as u64, size: size.min(FAR) }))
    }
}

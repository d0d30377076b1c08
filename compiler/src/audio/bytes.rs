//! A file's bytes by their place. It may be a pipe that is still being filled.

use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use symphonia::core::io::{MediaSource, MediaSourceStream};

/// No file reaches this far, and adding a few such numbers cannot overflow.
pub(super) const FAR: u64 = 1 << 60;
/// The most that a header or a table of packets may take.
const MOST_HEADER_BYTES: u64 = 64 << 20;

trait Source: Read + Seek + Send {}
impl<T: Read + Seek + Send> Source for T {}

struct Reader {
    source: BufReader<Box<dyn Source>>,
    at: u64,
}

/// A shared handle on a file.
#[derive(Clone)]
pub(super) struct Bytes(Arc<Mutex<Reader>>);

impl Bytes {
    pub fn new(source: impl Read + Seek + Send + 'static) -> Bytes {
        Bytes(Arc::new(Mutex::new(Reader { source: BufReader::with_capacity(1 << 16, Box::new(source)), at: 0 })))
    }

    /// `count` bytes, or fewer where the file ends.
    pub fn get(&self, at: u64, count: u64) -> Result<Vec<u8>, String> {
        let mut reader = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (at, mut bytes) = (at.min(FAR), Vec::with_capacity(count.min(1 << 16) as usize));
        let step = at as i64 - reader.at as i64;
        match reader.source.seek_relative(step) {
            // That is further than the file system lets a file reach.
            Err(error) if error.kind() == ErrorKind::InvalidInput => return Ok(bytes),
            moved => moved.map_err(|error| error.to_string())?,
        }
        let read = (&mut reader.source).take(count).read_to_end(&mut bytes);
        reader.at = at + bytes.len() as u64;
        read.map(|_| bytes).map_err(|error| error.to_string())
    }

    /// Exactly `count` bytes of a header.
    pub fn header(&self, at: u64, count: u64) -> Result<Vec<u8>, String> {
        if count > MOST_HEADER_BYTES {
            return Err(format!("its header at byte {at} is damaged, or passes {} MiB", MOST_HEADER_BYTES >> 20));
        }
        let bytes = self.get(at, count)?;
        if (bytes.len() as u64) < count { Err("it is cut short within its header".into()) } else { Ok(bytes) }
    }

    /// Whether the file has at least this length.
    pub fn reaches(&self, length: u64) -> Result<bool, String> {
        Ok(length == 0 || !self.get(length - 1, 1)?.is_empty())
    }

    /// The file's length, which means waiting for a pipe to end.
    pub fn length(&self) -> Result<u64, String> {
        let (mut least, mut most) = (0, FAR);
        while least < most {
            let middle = (least + most).div_ceil(2);
            if self.reaches(middle)? { least = middle } else { most = middle - 1 }
        }
        Ok(least)
    }

    /// A stretch of the file, as a file of its own for Symphonia.
    pub fn stream(&self, range: Range<u64>) -> MediaSourceStream<'static> {
        let window = Window { bytes: self.clone(), start: range.start, length: range.end - range.start, at: 0 };
        MediaSourceStream::new(Box::new(window), Default::default())
    }
}

/// The big-endian number in these places, where any beyond the end count as nothing.
pub(super) fn big(bytes: &[u8], places: Range<usize>) -> u64 {
    places.fold(0, |number, place| number << 8 | bytes.get(place).map_or(0, |&byte| u64::from(byte)))
}

/// The same, little-endian.
pub(super) fn little(bytes: &[u8], places: Range<usize>) -> u64 {
    big(bytes, places.clone()).swap_bytes() >> (64 - 8 * places.len())
}

/// Whether `text` stands at that place.
pub(super) fn has(bytes: &[u8], place: usize, text: &[u8]) -> bool {
    bytes.get(place..).is_some_and(|rest| rest.starts_with(text))
}

struct Window {
    bytes: Bytes,
    start: u64,
    length: u64,
    at: u64,
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.length.saturating_sub(self.at).min(buffer.len() as u64);
        let bytes = self.bytes.get(self.start.saturating_add(self.at), count).map_err(io::Error::other)?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.at += bytes.len() as u64;
        Ok(bytes.len())
    }
}

impl Seek for Window {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let at = match to {
            SeekFrom::Start(at) => Some(at),
            SeekFrom::Current(step) => self.at.checked_add_signed(step),
            SeekFrom::End(step) => self.length.checked_add_signed(step),
        };
        self.at = at.filter(|&at| at <= self.length).ok_or(io::Error::other("a place outside the file"))?;
        Ok(self.at)
    }
}

impl MediaSource for Window {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}

//! Lets a pipe be read like a file, by keeping what has come so far in a scratch file.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

/// Takes no more from the pipe than is asked for, so the pipe need not end.
pub struct Spool<P> {
    pipe: P,
    kept: File,
    length: u64,
    at: u64,
}

impl<P: Read> Spool<P> {
    pub fn new(pipe: P) -> io::Result<Self> {
        Ok(Spool { pipe, kept: tempfile::tempfile()?, length: 0, at: 0 })
    }
}

impl<P: Read> Read for Spool<P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.length <= self.at {
            let count @ 1.. = self.pipe.read(buffer)? else { return Ok(0) };
            self.kept.seek(SeekFrom::Start(self.length))?;
            self.kept.write_all(&buffer[..count])?;
            self.length += count as u64;
        }
        self.kept.seek(SeekFrom::Start(self.at))?;
        let count = self.kept.read(buffer)?;
        self.at += count as u64;
        Ok(count)
    }
}

impl<P> Seek for Spool<P> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.at = match to {
            SeekFrom::Start(at) => at,
            SeekFrom::Current(step) => self.at.checked_add_signed(step).ok_or(ErrorKind::InvalidInput)?,
            SeekFrom::End(_) => return Err(ErrorKind::Unsupported.into()),
        };
        Ok(self.at)
    }
}

//! The files of a program: finding them, decoding them, and pointing into them.

mod decode;
mod files;
mod imports;
mod loader;
mod report;
mod standard;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

pub use decode::decode as decode_text;
pub use files::Files;
pub use imports::Imports;
pub(crate) use loader::{Loader, Main};
pub(crate) use report::{abridged, nearest};

use crate::error::Place;

/// The index of the file that the compilation started from.
pub(crate) const MAIN: u32 = 0;

/// One file that was read.
#[derive(Debug)]
pub(crate) struct File {
    /// What errors call it.
    pub path: PathBuf,
    /// The name by which it was first asked for.
    pub name: String,
    /// Whether errors look past it, to the user's call.
    pub is_library: bool,
    origin: Origin,
    content: Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    Disk,
    Embedded,
    /// Given by the caller, as text or among [`Files`].
    Memory,
}

#[derive(Debug)]
enum Content {
    Text(Cow<'static, str>),
    Sound(Arc<[u8]>),
}

impl File {
    /// The decoded text, which is empty for a sound file.
    pub(crate) fn text(&self) -> &str {
        match &self.content {
            Content::Text(text) => text,
            Content::Sound(_) => "",
        }
    }

    fn bytes(&self) -> &[u8] {
        match &self.content {
            Content::Text(text) => text.as_bytes(),
            Content::Sound(bytes) => bytes,
        }
    }
}

/// Every file that a compilation has read. [`Place::file`] is an index into them.
#[derive(Debug, Default)]
pub(crate) struct Sources {
    files: Vec<Arc<File>>,
    /// The file that each name led to, from each file that asked.
    links: BTreeMap<(u32, String), u32>,
    /// The first file on disk that an embedded library has got in place of another.
    replacement: Option<u32>,
    /// Where on disk a file was looked for in vain.
    pub absent: Vec<PathBuf>,
    /// The files of the author's own C.
    pub headers: Vec<PathBuf>,
    /// What the user should know of the choice of files.
    pub warnings: Vec<String>,
}

impl Sources {
    pub(crate) fn file(&self, index: u32) -> &Arc<File> {
        &self.files[index as usize]
    }

    pub(crate) fn text(&self, place: Place) -> &str {
        &self.file(place.file).text()[place.start as usize..place.end as usize]
    }

    /// The files that came from disk.
    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        let files = self.files.iter().filter(|file| file.origin == Origin::Disk).map(|file| &file.path);
        files.chain(&self.headers).cloned().collect()
    }
}

//! Finds a program's libraries without compiling it, for an editor.

use std::path::Path;

use super::{Loader, MAIN, Main};
use crate::error::Place;
use crate::options::Options;

/// The source files that a program would get, each by a number.
pub struct Imports<'a>(Loader<'a>);

impl<'a> Imports<'a> {
    /// The number of the program itself.
    pub const MAIN: u32 = MAIN;

    /// For `text`, as if it were the file at `path`. `None` if it is too long to compile.
    pub fn new(path: &'a Path, text: &'a str, options: &'a Options) -> Option<Imports<'a>> {
        Loader::new(Main::Text(path, text), options).ok().map(Imports)
    }

    /// The file that `name` means in the file `from`.
    pub fn find(&mut self, from: u32, name: &str) -> Option<u32> {
        self.0.source(name, Place { file: from, start: 0, end: 0 }).ok()
    }

    /// A file's decoded text.
    pub fn text(&self, file: u32) -> &str {
        self.0.sources.file(file).text()
    }
}

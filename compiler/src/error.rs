//! Why a program was refused.

use std::fmt;
use std::path::{Path, PathBuf};

/// A stretch of one source file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Place {
    /// From the start of this place to the end of `last`.
    pub(crate) fn to(self, last: Place) -> Place {
        Place { end: last.end, ..self }
    }
}

/// A fault found by a stage of the compiler, not yet joined with its source text.
#[derive(Debug)]
pub(crate) struct Fault {
    pub place: Place,
    pub message: String,
    pub help: Option<String>,
    /// A second place that bears on it, after the words that introduce it.
    pub related: Option<(&'static str, Place)>,
}

/// The fault is boxed so that deeply recursive stages keep small frames.
pub(crate) type Outcome<T> = Result<T, Box<Fault>>;

impl Fault {
    pub(crate) fn new(place: Place, message: impl Into<String>) -> Self {
        Fault { place, message: message.into(), help: None, related: None }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Fault { help: Some(help.into()), ..self }
    }

    pub(crate) fn related(self, words: &'static str, place: Place) -> Self {
        Fault { related: Some((words, place)), ..self }
    }
}

impl<T> From<Fault> for Outcome<T> {
    fn from(fault: Fault) -> Self {
        Err(Box::new(fault))
    }
}

/// Why a program was refused. It displays as a report that starts with `file:line:column`.
#[derive(Clone, Debug)]
pub struct Error {
    message: String,
    report: String,
    location: Option<Location>,
    paths: Box<[PathBuf]>,
}

/// A place as an editor counts it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    /// The source file, as errors call it.
    pub file: PathBuf,
    /// From 1.
    pub line: usize,
    /// In characters, from 1.
    pub column: usize,
}

impl Error {
    /// An error that has no place in a source file.
    #[doc(hidden)]
    pub fn plain(message: impl Into<String>) -> Self {
        let message = message.into();
        Error { report: message.clone(), message, location: None, paths: Box::default() }
    }

    pub(crate) fn located(location: Location, message: String, details: &str, paths: Box<[PathBuf]>) -> Self {
        Error { report: format!("{location}: {message}\n{details}"), message, location: Some(location), paths }
    }

    /// The files on disk that had been read or looked for. A change to one of them may mend the program.
    #[doc(hidden)]
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// What is wrong, in one line and without the place.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The source file at fault, if one is.
    pub fn file(&self) -> Option<&Path> {
        self.location.as_ref().map(|location| location.file.as_path())
    }

    /// The line in [`Error::file`], from 1.
    pub fn line(&self) -> Option<usize> {
        self.location.as_ref().map(|location| location.line)
    }

    /// The character in [`Error::line`], from 1.
    pub fn column(&self) -> Option<usize> {
        self.location.as_ref().map(|location| location.column)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file.display(), self.line, self.column)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report)
    }
}

impl std::error::Error for Error {}

/// "1 input", "2 inputs".
pub(crate) fn counted(count: impl Into<u64>, noun: &str) -> String {
    match count.into() {
        1 => format!("1 {noun}"),
        count => format!("{count} {noun}s"),
    }
}

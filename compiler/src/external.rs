//! The author's own C: what a program declares of it, and how a caller provides it.

use std::path::PathBuf;

use crate::options::Options;

/// A function or a variable from a header that is not one of C's own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct External {
    /// Its name in C, for the program's precision.
    pub name: String,
    /// The primitive that declares it.
    pub kind: ExternalKind,
    /// For each parameter, whether it is an integer.
    pub takes_int: Vec<bool>,
    /// Whether its value is one.
    pub gives_int: bool,
    /// What follows `#include`, with its quotes or brackets. `None` if the declaration has an empty name there.
    pub header: Option<String>,
    /// What the declaration says to link with, which may be empty.
    pub library: String,
    /// The file that declares it.
    pub file: PathBuf,
}

/// When an [`External`] is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ExternalKind {
    /// `ffunction`: as often as its arguments change, or at every frame if it has none.
    Function,
    /// `fconstant`: when an instance is made or cleared.
    Constant,
    /// `fvariable`: before each block.
    Variable,
}

/// What a [`Linker`] is given, and what it leaves.
pub struct Linking<'a> {
    /// Those that the program needs.
    pub externals: &'a [External],
    /// The file that the program is compiled from.
    pub program: PathBuf,
    /// How it is.
    pub options: &'a Options,
    /// The linker adds the files that it has read, even if it fails.
    pub paths: &'a mut Vec<PathBuf>,
}

/// Gives an address for each external, or says why it cannot.
///
/// The runtime calls each as a C function of a pointer to cells, which reads its arguments from the second cell on,
/// and writes its value to the first. So they have to be such functions, and stay loaded, unless the plans never run.
pub type Linker = fn(Linking) -> Result<Vec<usize>, String>;

/// An external, as a plan calls it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Callee {
    /// An index into [`Program::externals`](crate::Program::externals).
    pub index: u32,
    /// What the [`Linker`] gave for it.
    pub address: usize,
}

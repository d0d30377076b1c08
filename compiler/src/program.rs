//! The front end's stages in order, and their result.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::description::Description;
use crate::error::{Error, Fault};
use crate::signals::Signals;

/// The size of a real.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Precision {
    /// 32 bits.
    #[default]
    Single,
    /// 64 bits.
    Double,
}

/// Stops a compilation from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes every compilation that was given this flag return an error soon.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Cancel::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// How to read a program.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Folders to search for imports and sound files, after the importing file's own.
    pub include: Vec<PathBuf>,
    /// The definition to run.
    pub process: String,
    /// The size of a real.
    pub precision: Precision,
    /// The most bytes that delay lines and tables may take.
    pub memory_limit: u64,
    /// Stops the compilation.
    pub cancel: Cancel,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            include: Vec::new(),
            process: "process".into(),
            precision: Precision::Single,
            memory_limit: 1 << 30,
            cancel: Cancel::default(),
        }
    }
}

/// A program that has been evaluated, for any sample rate. Clones are cheap.
#[derive(Clone, Debug)]
pub struct Program(Arc<Evaluated>);

#[derive(Debug)]
struct Evaluated {
    options: Options,
    description: Description,
    signals: Signals,
}

impl Program {
    /// Compiles a `.dsp` file.
    pub fn from_file(path: impl AsRef<Path>, options: &Options) -> Result<Program, Error> {
        let _ = (path, options);
        todo!()
    }

    /// Compiles source text as if it were the file at `path`, which need not exist.
    pub fn from_text(path: impl AsRef<Path>, text: &str, options: &Options) -> Result<Program, Error> {
        let _ = (path, text, options);
        todo!()
    }

    /// The name, channels, metadata and widgets.
    pub fn description(&self) -> &Description {
        &self.0.description
    }

    /// The size of a real.
    pub fn precision(&self) -> Precision {
        self.0.options.precision
    }

    pub(crate) fn options(&self) -> &Options {
        &self.0.options
    }

    pub(crate) fn signals(&self) -> &Signals {
        &self.0.signals
    }

    /// Runs a later stage on a stack of its own, turning its fault or its panic into an error.
    pub(crate) fn guarded<T: Send>(&self, stage: impl FnOnce() -> Result<T, Fault> + Send) -> Result<T, Error> {
        let _ = stage;
        todo!()
    }
}

//! What a caller chooses about a compilation.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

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
    /// The most bytes that delay lines and tables may take, and again for decoded sound files.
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

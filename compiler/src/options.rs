//! What a caller chooses about a compilation.

use std::borrow::Cow;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::external::Linker;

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

/// Faust's standard libraries, by name.
#[derive(Clone)]
pub struct Libraries(Arc<[(Cow<'static, str>, Bytes)]>);

type Bytes = Cow<'static, [u8]>;

impl Libraries {
    /// The copy that the build embedded. The linker leaves it out of a binary that never calls this, which the plugin
    /// library relies on: so it must not call `Options::default` either.
    pub fn embedded() -> Libraries {
        let embedded: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
        Libraries(embedded.iter().map(|&(name, bytes)| (name.into(), bytes.into())).collect())
    }

    /// Each name with its bytes.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.0.iter().map(|(name, bytes)| (&**name, &**bytes))
    }

    pub(crate) fn get(&self, name: &str) -> Option<Bytes> {
        self.0.iter().find(|(other, _)| other == name).map(|(_, bytes)| bytes.clone())
    }
}

impl FromIterator<(String, Vec<u8>)> for Libraries {
    fn from_iter<I: IntoIterator<Item = (String, Vec<u8>)>>(files: I) -> Self {
        Libraries(files.into_iter().map(|(name, bytes)| (name.into(), bytes.into())).collect())
    }
}

impl fmt::Debug for Libraries {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} libraries", self.0.len())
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
    #[doc(hidden)]
    pub libraries: Libraries,
    /// What provides the author's own C. Without one, a program that needs any is refused.
    #[doc(hidden)]
    pub linker: Option<Linker>,
}

impl Default for Options {
    fn default() -> Self {
        Options::with_libraries(Libraries::embedded())
    }
}

impl Options {
    /// The defaults, with other standard libraries.
    #[doc(hidden)]
    pub fn with_libraries(libraries: Libraries) -> Options {
        Options {
            include: Vec::new(),
            process: "process".into(),
            precision: Precision::Single,
            memory_limit: 1 << 30,
            cancel: Cancel::default(),
            libraries,
            linker: None,
        }
    }
}

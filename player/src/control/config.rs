//! What a remote is made with.

use std::sync::Arc;

use divisi_runtime::{Options, Settings};

/// How a [`Remote`](crate::Remote) reads and runs programs.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// How to read a program.
    pub options: Options,
    /// How to run it, until [`Remote::set_settings`](crate::Remote::set_settings).
    pub settings: Settings,
    /// As for [`Patch::from_file`](crate::Patch::from_file).
    pub voices: Option<usize>,
    /// How many controls can have a slot, by which a host automates them.
    pub slots: usize,
    /// Whether the inputs go to the outputs while there is no program. Otherwise there is silence.
    pub pass_through: bool,
    /// Called after the program or the [`Status`](crate::Status) has changed, on any thread but the audio thread. It
    /// must not own the remote.
    pub on_change: Option<Arc<dyn Fn() + Send + Sync>>,
}

impl Config {
    /// The defaults, without asking for the default options.
    #[doc(hidden)]
    pub fn with_options(options: Options) -> Config {
        Config { options, settings: Settings::default(), voices: None, slots: 0, pass_through: false, on_change: None }
    }
}

impl Default for Config {
    fn default() -> Self {
        Config::with_options(Options::default())
    }
}

//! What a remote and a player are made with.

use std::sync::Arc;

use divisi_runtime::{HostThreads, Options, Settings};

/// How a [`Remote`](crate::Remote) reads and runs programs.
#[derive(Clone, Default)]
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

/// What a [`Player`](crate::Player) plays into.
#[derive(Clone)]
#[non_exhaustive]
pub struct Output {
    /// The frames in a second.
    pub rate: u32,
    /// Whether the first two channels are a stereo pair that mono programs are fitted to. A mono effect then runs once
    /// for each side, any other mono input hears the mean, and a mono output goes to both sides.
    ///
    /// Otherwise the channels are the program's own.
    pub stereo: bool,
    /// The numbers of inputs and of outputs, where they are fixed. A program that has more gets a notice.
    pub channels: Option<(usize, usize)>,
    /// Threads that the host lends in place of Divisi's pool.
    pub threads: Option<Arc<dyn HostThreads>>,
}

impl Output {
    /// The program's own channels at this rate, on Divisi's pool.
    pub fn new(rate: u32) -> Output {
        Output { rate, stereo: false, channels: None, threads: None }
    }
}

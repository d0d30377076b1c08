//! What a player plays into.

use std::sync::Arc;

use divisi_runtime::HostThreads;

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
    /// Whether that pair is one channel of the host's, so that a mono program need not be fitted to it.
    #[doc(hidden)]
    pub is_mono: bool,
    /// The numbers of inputs and of outputs, where they are fixed. A program that has more gets a notice.
    pub channels: Option<(usize, usize)>,
    /// Where the inputs are a plugin's ports: the channels of the main one, which a bypass lets through.
    #[doc(hidden)]
    pub main_inputs: usize,
    /// The channels of the side chain, which follow.
    #[doc(hidden)]
    pub side_chain: usize,
    /// Threads that the host lends in place of Divisi's pool.
    pub threads: Option<Arc<dyn HostThreads>>,
}

impl Output {
    /// The program's own channels at this rate, on Divisi's pool.
    pub fn new(rate: u32) -> Output {
        Output { rate, stereo: false, is_mono: false, channels: None, main_inputs: 0, side_chain: 0, threads: None }
    }
}

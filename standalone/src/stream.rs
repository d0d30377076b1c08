//! What JACK and the system both give: sound that is running.

use std::fmt;

use crate::Report;
use crate::pulse::Watch;

/// Sound that is running.
pub trait Stream {
    /// Follows changes of the program and of the device. An error means that the sound has stopped.
    ///
    /// A warning may be said again and again. The user gets it once.
    fn tend(&mut self, say: &dyn Fn(Report)) -> anyhow::Result<()>;

    /// One for each of its audio threads.
    fn watches(&self) -> Vec<Watch>;

    /// The device, its rate and its buffer size.
    fn describe(&self) -> String;

    /// The gaps that the device or the server has reported.
    fn xruns(&self) -> u64;
}

/// The device is still there, but has to be opened again.
#[derive(Debug)]
pub struct Changed;

impl fmt::Display for Changed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the device has changed")
    }
}

//! The library that every exported plugin is a copy of, in both formats.
//!
//! nice-plug takes a plugin's name, id and channels from constants, but here they come from the manifest that the
//! library finds in its own file. So `clap` and `vst3` hold our own entry points, and thin shims around nice-plug's
//! wrappers. Everything else knows no format.

mod channels;
mod clap;
mod export;
mod knob;
mod parameters;
mod player;
mod plugin;
mod state;
mod vst3;

use std::fmt::Display;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs `work`, and gives `failed` if it panics. A panic that reached the host would end its process.
fn guard<T>(failed: T, work: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(failed)
}

/// Tells the host's standard error why something failed. Not for the audio thread.
fn complain(message: impl Display) {
    let _ = writeln!(std::io::stderr(), "Divisi: {message}");
}

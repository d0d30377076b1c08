//! Puts off Ctrl-C until the scratch file has been removed.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use anyhow::{Result, ensure};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

/// Holds back a signal while it lives, and lets it end the process when dropped.
pub struct Interrupt {
    signal: Arc<AtomicUsize>,
}

impl Interrupt {
    /// A second signal is not put off, in case the first finds the process stuck on a pipe.
    pub fn defer() -> io::Result<Interrupt> {
        let (signal, seen) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicBool::new(false)));
        for number in [SIGINT, SIGTERM] {
            flag::register_conditional_default(number, seen.clone())?;
            flag::register(number, seen.clone())?;
            flag::register_usize(number, signal.clone(), number as usize)?;
        }
        Ok(Interrupt { signal })
    }

    /// Fails once a signal has come.
    pub fn check(&self) -> Result<()> {
        ensure!(self.signal.load(Ordering::Relaxed) == 0, "interrupted");
        Ok(())
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        if let signal @ 1.. = self.signal.load(Ordering::Relaxed) {
            // Dying of the signal, not of an error, is what stops a shell's loop.
            let _ = low_level::emulate_default_handler(signal as i32);
        }
    }
}

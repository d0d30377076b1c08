//! `divisi play` and the plugins' editor, on private JACK and X servers.
//!
//! A debug build of the command aborts if its audio thread allocates, so every test here checks that too.
#![cfg(target_os = "linux")]

mod editor;
mod endurance;
mod jack;
mod midi;
mod process;
mod screen;
mod server;
mod system;
mod view;
mod vst3_host;
mod window;

use std::time::{Duration, Instant};

/// Returns the first thing that `look` finds.
#[track_caller]
fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(start.elapsed() < Duration::from_secs(90), "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

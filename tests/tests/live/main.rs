//! `divisi play` and the plugins' editor, on private JACK and X servers, or under Wine.
//!
//! A debug build of the command aborts if its audio thread allocates, so every test here checks that too.
#![cfg(any(target_os = "linux", wine))]

mod clap_host;
mod editor;
#[cfg(target_os = "linux")]
mod endurance;
#[cfg(target_os = "linux")]
mod jack;
#[cfg(target_os = "linux")]
mod midi;
#[cfg(target_os = "linux")]
mod osc;
mod process;
mod scale;
mod screen;
#[cfg(target_os = "linux")]
mod server;
#[cfg(target_os = "linux")]
mod system;
#[cfg(target_os = "linux")]
mod typing;
mod view;
#[cfg(windows)]
mod wasapi;
#[cfg(target_os = "linux")]
mod window;
#[cfg(target_os = "linux")]
mod x11;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use divisi_tests::Folder;

const SWITCH: &str = r#"process = _ * checkbox("on");"#;

/// Exports the folder's program in one format, and returns where the plugin is.
fn export(folder: &Folder, format: &str) -> PathBuf {
    folder.path(folder.succeed(&format!("export p.dsp --format {format}")).trim_end())
}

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
        #[cfg(windows)]
        screen::turn();
    }
}

#[track_caller]
fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}

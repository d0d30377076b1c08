//! Exported plugins and the loaders, in real hosts.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod allocation;
mod bundles;
mod callbacks;
mod clap;
#[cfg(target_os = "linux")]
mod edits;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod endurance;
mod foreign;
mod host;
mod instruments;
mod loader;
mod playback;
#[cfg(any(target_os = "linux", windows))]
mod pools;
mod portable;
mod ports;
// pedalboard is installed only for the system that builds.
#[cfg(not(wine))]
mod vst3;

use divisi_tests::{Audio, Folder, in_repository, midi};

/// A stereo effect with a control of every kind.
const EFFECT: &str = include_str!("tone.dsp");

/// Notes with the pedal, the wheel and a controller, which end where they began. JUCE moves all but notes to the start
/// of a block, so they come where the VST3 host's blocks start.
const SONG: &[(usize, [u8; 3])] = &[
    (0, [0xe0, 0, 64]),
    (0, [0xb0, 74, 60]),
    (3, [0x90, 48, 100]),
    (65, [0x90, 55, 1]),
    (600, [0x92, 64, 127]),
    (666, [0xb0, 64, 127]),
    (1500, [0x80, 48, 0]),
    (1998, [0xe0, 17, 100]),
    (2331, [0xb0, 74, 110]),
    (3000, [0x82, 64, 0]),
    (3330, [0xb0, 64, 0]),
    (4000, [0x90, 55, 0]),
    (4662, [0xe0, 0, 64]),
    (4662, [0xb0, 74, 60]),
];
const SONG_FRAMES: usize = 24_000;

/// A folder with our polyphonic synthesiser, and [`SONG`] as `song.mid`.
fn synth() -> Folder {
    let folder = Folder::with_program(&std::fs::read_to_string(in_repository("examples/synth.dsp")).unwrap());
    folder.write("song.mid", midi::at_frames(SONG));
    folder
}

/// Replaces a file in one step. A loader can see a write that is slow enough twice, and would then reload twice.
fn save(folder: &Folder, name: &str, contents: &str) {
    folder.write("new", contents);
    std::fs::rename(folder.path("new"), folder.path(name)).unwrap();
}

/// Noise that differs on each channel, and is the same in every run.
fn noise(channels: usize, frames: usize) -> Audio {
    let mut state = 1_u32;
    let mut next = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 8) as f32 / (1 << 24) as f32 - 0.5
    };
    (0..channels).map(|_| (0..frames).map(|_| next()).collect()).collect()
}

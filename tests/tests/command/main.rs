//! The `divisi` command, run as a user runs it.

mod audio_damage;
mod audio_files;
mod audio_lengths;
mod bench;
mod cases;
mod diagram;
mod examples;
mod graph;
mod libraries;
mod licences;
mod options;
mod output_files;
mod render;
mod response;
mod samples;
mod sources;
mod stack;
#[cfg(windows)]
mod windows;

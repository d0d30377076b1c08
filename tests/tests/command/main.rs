//! The `divisi` command, run as a user runs it.

mod audio_files;
mod bench;
mod cases;
mod examples;
mod graph;
mod libraries;
mod licences;
mod options;
mod render;
mod sources;

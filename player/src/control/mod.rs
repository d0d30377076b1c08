//! What runs on the other threads: opening, watching, presets. It may lock, allocate and read files.

pub(crate) mod config;
pub(crate) mod draft;
pub(crate) mod preset;
mod registry;
pub(crate) mod remote;
pub(crate) mod stamp;
mod state;
mod supplier;
mod watch;

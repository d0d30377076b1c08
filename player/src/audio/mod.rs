//! Everything that runs on the audio thread. The control half calls each `new` and drops what it made. Nothing else
//! here allocates, frees or locks.

mod assigner;
mod banks;
mod buffer;
mod bypass;
mod channels;
pub(crate) mod event;
mod feeds;
mod guard;
mod instances;
mod mixer;
pub(crate) mod notes;
pub(crate) mod output;
pub(crate) mod player;
pub(crate) mod ramps;
pub(crate) mod running;
mod sides;
mod succession;
mod timeline;

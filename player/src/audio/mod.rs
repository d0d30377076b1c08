//! Everything that runs on the audio thread. The control half calls each `new` and drops what it made. Nothing else
//! here allocates, frees or locks.

mod assigner;
mod banks;
mod buffer;
mod guard;
mod instances;
mod notes;
pub(crate) mod output;
pub(crate) mod player;
pub(crate) mod running;
mod timeline;

//! What the audio thread and the others share: atomics and wait-free queues, and no lock.

pub(crate) mod controls;
pub(crate) mod link;
pub(crate) mod loaded;
pub(crate) mod monitor;
pub(crate) mod runaways;

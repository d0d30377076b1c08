//! Signals: what a block diagram computes, as one hash-consed graph.

mod graph;

pub(crate) use graph::{Node, Sig, Signals, Sound};

//! Signals: what a block diagram computes, as one hash-consed graph.
//!
//! Propagation makes a draft. Pruning then types it, folds it, and keeps what the outputs need, which settles the
//! widgets that the program has.

mod algebra;
mod bounds;
mod draft;
mod finish;
mod foreign;
mod graph;
mod meters;
mod placement;
mod propagate;
mod prune;
mod tables;
mod walk;

pub(crate) use bounds::highest_rate;
pub(crate) use finish::{UsedWidgets, finish};
pub(crate) use graph::{Node, Sig, Signals, Sound};
pub(crate) use placement::{GroupPath, Placement};
pub(crate) use propagate::Propagator;

//! Where a plan keeps the program's past, and the moves that hand that to another plan.
//!
//! A signal here is a node of the graph that the plan's loops were made from. Its value at *age* 1 is its last.

use std::ops::Range;

use super::{Cell, Ring, Table};

/// Ages from this one on are no past values, but the settings that a [`Restart`](super::Restart) has seen.
pub(crate) const SEEN: u32 = 1 << 31;

/// All the state of an instance, while the tasks have it and each chunked pass is in its first variant.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pasts {
    pub(crate) trail: Trail,
    pub(crate) signals: Vec<Traits>,
    /// A signal, an age, and a cell that holds it. There may be several.
    pub(crate) histories: Vec<(u32, u32, Cell)>,
    /// A signal, its ring, and how many frames that is sure to hold.
    pub(crate) rings: Vec<(u32, Ring, u32)>,
    /// A write, its table, and for a large one the ring that keeps the latest indices.
    pub(crate) tables: Vec<(u32, Table, Option<Ring>)>,
    /// Equal for plans that were made from the same graph, whatever their threads.
    pub(crate) digest: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Traits {
    /// The signal without the tags that give it a past of its own.
    pub plain: u32,
    /// The copy of the program that it belongs to.
    pub copy: u32,
    pub is_int: bool,
}

/// What leads from the program as it is written to the pasts that its rewritten form keeps.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Trail {
    pub marks: Vec<Mark>,
    /// How a recurrence that looks ahead fills its own pasts, from those of the recurrence as written. Other ages of
    /// such a signal are zero.
    pub starts: Vec<Share>,
    /// The converse.
    pub ends: Vec<Share>,
}

/// A delay or a table as it is written holds `scale` times the past of `signal`, from `offset` frames back.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Mark {
    /// The front end's signal, and which of its memories this is.
    pub memory: (u32, u32),
    pub copy: u32,
    pub signal: u32,
    pub offset: u32,
    pub scale: f64,
}

/// One term of a sum. Each end is a signal and an age.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Share {
    pub to: (u32, u32),
    pub factor: f64,
    pub from: (u32, u32),
}

/// What gives an instance of one plan the state of an instance of another.
#[derive(Clone, Debug)]
pub struct Carry {
    /// For each copy of the program that both have.
    pub copies: Vec<Moves>,
    /// Whether the two compute the same, so that nothing is lost or rounded.
    pub is_exact: bool,
}

/// A cell, a ring or a table. The first is like a ring of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Store {
    /// Its first cell.
    pub cell: Cell,
    /// How many it has.
    pub size: u32,
    /// Whether they hold integers.
    pub is_int: bool,
}

/// The part of a [`Carry`] for one copy. `S` tells where a [`Store`] is.
#[derive(Clone, Debug)]
pub struct Moves<S = Store> {
    /// Single values: where each goes, at what age, and the `terms` that it is the sum of.
    pub sums: Vec<(S, u32, Range<u32>)>,
    /// Each is a factor, and where its value comes from, at what age.
    pub terms: Vec<(f64, S, u32)>,
    /// From ring to ring.
    pub lines: Vec<Stretch<S>>,
    /// From table to table, with any ring that holds the indices of the latest writes.
    pub tables: Vec<(S, S, Option<S>)>,
}

/// Frames that go from one ring to another.
#[derive(Clone, Debug)]
pub struct Stretch<S = Store> {
    /// The earlier plan's ring.
    pub from: S,
    /// The later plan's.
    pub to: S,
    /// Their ages there.
    pub ages: Range<u32>,
    /// How much older they were.
    pub shift: i64,
    /// What they are multiplied by.
    pub factor: f64,
}

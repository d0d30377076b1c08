//! Code that runs outside the loops: at init rate, at control rate, and for meters.

use super::{Cell, Table};
use crate::op::Op;

/// One operation on single cells.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Op { op: Op, on_ints: bool, args: [Cell; 3], to: Cell },
    Copy { from: Cell, to: Cell },
    Read { table: Table, index: Cell, to: Cell },
}

/// Code that depends on the same controls.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    /// It runs when any of these bits has changed. Init-rate code has none.
    pub changes: u64,
    /// What runs.
    pub code: Vec<Scalar>,
}

impl Update {
    /// The bit for a new length of block.
    pub const BLOCK_SIZE: u64 = 1;

    /// The bit for one of `count` controls. Neighbours, which tend to feed the same code, may share one.
    pub fn bit(control: usize, count: usize) -> u64 {
        2 << (control / count.div_ceil(63).max(1))
    }
}

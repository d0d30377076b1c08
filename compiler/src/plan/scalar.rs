//! Code that runs outside the loops: at init rate, at control rate, and for meters.

use super::{Cell, Table};
use crate::external::Callee;
use crate::op::Op;

/// One operation on single cells.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    Op {
        op: Op,
        on_ints: bool,
        args: [Cell; 3],
        to: Cell,
    },
    Copy {
        from: Cell,
        to: Cell,
    },
    Read {
        table: Table,
        index: Cell,
        to: Cell,
    },
    /// The author's own C, whose arguments are in the `count` cells after `to`.
    Call {
        callee: Callee,
        count: u32,
        to: Cell,
    },
}

impl Scalar {
    pub(crate) fn operands(&self) -> impl Iterator<Item = Cell> + use<> {
        let (cells, count, adjacent) = match *self {
            Scalar::Op { op, args, .. } => (args, op.arity(), 0..0),
            Scalar::Copy { from: cell, .. } | Scalar::Read { index: cell, .. } => ([cell; 3], 1, 0..0),
            Scalar::Call { count, to, .. } => ([to; 3], 0, to.saturating_add(1)..to.saturating_add(1 + count)),
        };
        cells.into_iter().take(count).chain(adjacent)
    }

    pub(crate) fn result(&self) -> Cell {
        let (Scalar::Op { to, .. } | Scalar::Copy { to, .. } | Scalar::Read { to, .. } | Scalar::Call { to, .. }) =
            *self;
        to
    }
}

/// A piece of code that works on an instance's cells.
#[derive(Clone, Debug, PartialEq)]
pub enum Routine {
    /// These operations, in order.
    Scalars(Vec<Scalar>),
    /// The kernel with this index, on [`Axis::Once`](super::Axis::Once).
    Kernel(usize),
    /// One function of the maths library, from each pair of reals to a cell. No call needs another's result.
    Calls(Op, Vec<([Cell; 2], Cell)>),
}

/// The cells through which loops read all that is slower than the sample rate. A copy of them is as good, so each
/// kernel can be given the values of its own frames.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// The cell of the first, aligned to 64 bytes.
    pub first: Cell,
    /// Their number: a multiple of 16.
    pub count: usize,
    /// For each kernel of the tasks, the bits of [`Update::changes`] that reach its settings.
    pub follows: Vec<u64>,
}

/// Code that depends on the same controls.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    /// It runs when any of these bits has changed. Init-rate code has none.
    pub changes: u64,
    /// What runs.
    pub routine: Routine,
}

impl Update {
    /// The bit for a new length of block.
    pub const BLOCK_SIZE: u64 = 1;

    /// The bit for one of `count` controls. Neighbours, which tend to feed the same code, may share one.
    pub(crate) fn bit(control: usize, count: usize) -> u64 {
        2 << (control / count.div_ceil(63).max(1))
    }
}

//! The plan: everything that the runtime needs to run a program at one sample rate.
//!
//! All data lives in *cells*, each the size of a real. An integer is the low 32 bits of a cell whose other bits are
//! zero. An instance owns one block of cells, 64-byte aligned, and shares a second, constant one with its siblings.
//!
//! Frames are cut three times. The runtime cuts a host's block into *rounds* of at most [`ROUND`] frames, a scheduler
//! gives a task a *slice* of a round, and the task runs all its kernels on one *span* of the slice before the next.
//! Every cut but the end of a round falls on a multiple of [`Target::lanes`] frames from the start of the round.

mod tape;

pub use tape::{Amount, Axis, Buffer, Cell, History, Inst, Kernel, Kind, Ring, Table, Val};

/// The most frames in a round.
pub const ROUND: usize = 512;

/// The engine that a plan is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// The cells in a vector: 4, 8 or 16.
    pub lanes: usize,
    /// The vector registers that a kernel can use.
    pub registers: usize,
    /// Whether each instruction costs a dispatch.
    pub interpreted: bool,
}

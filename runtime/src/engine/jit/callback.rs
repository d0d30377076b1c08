//! The way back from generated code to Rust, for operations that have no vector form, and for the author's own C.

use divisi_compiler::op::{Op, Real};

use crate::engine::cell::{as_int, on_cells};
use crate::engine::external;

/// Bytes from the start of the scratch memory to the vectors that [`apply`] works on.
pub const OPERANDS: [i32; 2] = [64, 128];
pub const RESULT: i32 = 192;
/// The first byte after them. Before them is room for one vector, which takes stores that must have no effect.
pub const END: i32 = 256;

/// What generated code asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Request {
    Op {
        op: Op,
        on_ints: bool,
    },
    /// The first operand's two lanes are the halves of a function's address, and the second is the index of its cells.
    External,
}

const EXTERNAL: u32 = 1 << 9;

impl Request {
    pub fn encode(self) -> u32 {
        match self {
            Request::Op { op, on_ints } => op as u32 | u32::from(on_ints) << 8,
            Request::External => EXTERNAL,
        }
    }
}

/// Computes the lanes whose bits are set in `lanes`, and leaves the rest of the result alone.
///
/// # Safety
///
/// `request` must come from [`Request::encode`], `scratch` must hold [`END`] bytes, and `cells` be the instance's.
pub unsafe fn apply<R: Real>(scratch: *mut R, mut lanes: u32, request: u32, cells: *mut R) {
    if request == EXTERNAL {
        // SAFETY: the operands are the plan's, and the arguments have been stored.
        unsafe {
            let word = |operand: usize, lane| {
                u64::from(as_int(*scratch.byte_add(OPERANDS[operand] as usize).add(lane)) as u32)
            };
            let cells = cells.add(word(1, 0) as usize);
            external::call((word(0, 0) | word(0, 1) << 32) as usize, cells);
            *scratch.byte_add(RESULT as usize) = *cells;
        }
        return;
    }
    // SAFETY: the low byte is the discriminant of an `Op`.
    let op = unsafe { std::mem::transmute::<u8, Op>(request as u8) };
    let on_ints = request >> 8 != 0;
    while lanes != 0 {
        // SAFETY: a lane is within a vector, and each of the three vectors is before `END`.
        unsafe {
            let lane = scratch.add(lanes.trailing_zeros() as usize);
            let [a, b] = OPERANDS.map(|offset| *lane.byte_add(offset as usize));
            *lane.byte_add(RESULT as usize) = on_cells(op, on_ints, a, b, a);
        }
        lanes &= lanes - 1;
    }
}

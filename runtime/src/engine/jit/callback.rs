//! The way back from generated code to Rust, for operations that have no vector form.

use divisi_compiler::op::{Op, Real};

use crate::engine::cell::on_cells;

/// Bytes from the start of the scratch memory to the vectors that [`apply`] works on.
pub const OPERANDS: [i32; 2] = [64, 128];
pub const RESULT: i32 = 192;
/// The first byte after them. Before them is room for one vector, which takes stores that must have no effect.
pub const END: i32 = 256;

/// An operation, as generated code passes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Request {
    pub op: Op,
    pub on_ints: bool,
}

impl Request {
    pub fn encode(self) -> u32 {
        self.op as u32 | u32::from(self.on_ints) << 8
    }
}

/// Computes the lanes whose bits are set in `lanes`, and leaves the rest of the result alone.
///
/// # Safety
///
/// `request` must come from [`Request::encode`], and `scratch` must hold [`END`] bytes.
pub unsafe fn apply<R: Real>(scratch: *mut R, mut lanes: u32, request: u32) {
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

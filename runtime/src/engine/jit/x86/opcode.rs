//! The instructions that a graph can hold, and what they ask of the scheduler and the allocator.

use super::forms::Form;
use crate::engine::jit::callback::Request;
use crate::engine::jit::graph::Traits;

/// How a vector instruction takes its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Unary,
    Binary,
    Commutative,
    /// No operand can be in memory.
    InRegister,
    /// From the first lane of a register.
    Broadcast,
    /// Two sources and then a mask.
    Blend,
    /// Overwrites the first of three.
    Ternary,
    /// Overwrites any of two factors and a term.
    Fused,
    /// A table's first half, the indices, and the second half. Overwrites either of the first two.
    Lookup,
}

/// One vector or mask instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Simd {
    pub form: &'static Form,
    /// The bytes in its registers.
    pub size: u8,
    pub immediate: Option<u8>,
    /// Whether lanes outside its mask become zero.
    pub zeroing: bool,
    /// Whether EVEX is there to be used.
    pub evex: bool,
}

impl Simd {
    /// The bytes that it reads from memory without a broadcast.
    pub fn operand_bytes(&self) -> u8 {
        if self.form.scalar { self.form.element } else { self.size }
    }
}

/// An instruction, or a fixed sequence of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Opcode {
    Simd(Simd),
    /// Reads at an address whose index is a vector.
    Gather(Simd),
    /// The first operand, unless the mask has a lane. Then it gathers.
    GatherIf(Simd),
    /// The first operand if the mask has every lane. Otherwise each lane is read from the ring at the address, as far
    /// back as the second operand says from its own frame, of which the third operand is the first.
    ReadRingUnless {
        lanes: u8,
        mask: u32,
    },
    /// Stores, and stores again `distance` bytes on if the index is less than twice a ring's guard.
    GuardedStore {
        bytes: u8,
        distance: i32,
    },
    /// Calls back for every lane.
    Call {
        request: Request,
        lanes: u8,
    },
    /// The first operand, but calls back with the other two for the lanes of the mask.
    Escape {
        request: Request,
        lanes: u8,
    },
    /// The first operand, unless the mask has a lane. Then it is the second less its floor.
    Fraction {
        lanes: u8,
    },
    /// The first operand if the mask has every lane, and otherwise the second.
    Guess {
        lanes: u8,
    },
    /// One lane less its floor, which is guessed to be zero.
    GuessFraction,
    /// One lane of the first operand. If the third is zero, or with `false` if it is not, then of the second.
    GuessSelect {
        on_zero: bool,
    },
    /// The remainder of two integers, in the first lane.
    Remainder,
    /// The address itself.
    Sum,
    /// The address, as 32 bits, and this mask.
    Wrap(u32),
    /// The operand less the 32 bits at the address, and this mask.
    WrapBack(u32),
    /// The address if the frame so far from the step's is in the span, and otherwise one that does no harm.
    InsideSpan(i32),
    Shift(u8),
    /// Of 32 bits.
    Difference,
}

impl Opcode {
    pub fn latency(self) -> u32 {
        match self {
            Opcode::Simd(simd) | Opcode::Gather(simd) => simd.form.latency.into(),
            _ => 0,
        }
    }

    /// Whether its memory operand can be a home of so many bytes.
    pub fn reads(self, bytes: u8) -> bool {
        let Opcode::Simd(simd) = self else { return matches!(self, Opcode::GuessSelect { .. }) };
        !matches!(simd.form.shape, Shape::InRegister | Shape::Broadcast)
            && (simd.operand_bytes() <= bytes || simd.evex && simd.form.element == bytes)
    }

    #[inline]
    pub fn traits(self) -> Traits {
        let plain = Traits { orders: &[([0, 1, 2], 0)], tied: false, early: false, temporary: false, memory: None };
        let three = Traits { tied: true, memory: Some(2), ..plain };
        match self {
            Opcode::Simd(simd) => match simd.form.shape {
                Shape::InRegister | Shape::Broadcast => plain,
                Shape::Unary => Traits { memory: Some(0), ..plain },
                Shape::Binary | Shape::Blend => Traits { memory: Some(1), ..plain },
                Shape::Commutative => Traits { orders: &[([0, 1, 2], 0), ([1, 0, 2], 0)], memory: Some(1), ..plain },
                Shape::Ternary => three,
                Shape::Lookup => Traits { orders: &[([0, 1, 2], 0), ([1, 0, 2], 1)], ..three },
                Shape::Fused => Traits {
                    orders: &[
                        ([0, 1, 2], 0),
                        ([1, 0, 2], 0),
                        ([0, 2, 1], 1),
                        ([1, 2, 0], 1),
                        ([2, 0, 1], 2),
                        ([2, 1, 0], 2),
                    ],
                    ..three
                },
            },
            Opcode::Gather(simd) => Traits { early: true, temporary: !simd.evex, ..plain },
            Opcode::Escape { .. } | Opcode::Fraction { .. } | Opcode::Guess { .. } | Opcode::Remainder => {
                Traits { tied: true, ..plain }
            }
            Opcode::GatherIf(_) => Traits { tied: true, ..plain },
            Opcode::GuessSelect { .. } => three,
            Opcode::ReadRingUnless { .. } | Opcode::GuessFraction => Traits { tied: true, temporary: true, ..plain },
            Opcode::Difference | Opcode::WrapBack(_) => Traits { early: true, ..plain },
            _ => plain,
        }
    }
}

//! The instructions that a graph can hold, and what they ask of the scheduler and the allocator.

use super::callback::Request;
use super::isa::{Simd, Special};

/// An instruction, or a fixed sequence of them. Each processor has its own of the first two kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Opcode {
    Simd(Simd),
    Special(Special),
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
    /// Calls this function of the author's with the address. Only the fixed registers outlast that.
    External(usize),
    /// The first operand, but calls back with the other two for the lanes of the mask.
    Escape {
        request: Request,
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

/// What an instruction asks of the register allocator.
pub struct Traits {
    /// The orders in which it can take its arguments, each with the variant of the instruction that does so.
    pub orders: &'static [([u8; 3], u8)],
    /// Whether the result overwrites the first operand.
    pub tied: bool,
    /// Whether that is a step in a chain, which is best kept in one register from its start.
    pub accumulates: bool,
    /// Whether the result is written before the operands have been read.
    pub early: bool,
    /// Whether it needs a spare vector register.
    pub temporary: bool,
    /// The operand that can be in memory, if [`Opcode::reads`] agrees.
    pub memory: Option<usize>,
}

impl Traits {
    pub const PLAIN: Traits = Traits {
        orders: &[([0, 1, 2], 0)],
        tied: false,
        accumulates: false,
        early: false,
        temporary: false,
        memory: None,
    };
    pub const TIED: Traits = Traits { tied: true, ..Traits::PLAIN };
}

impl Opcode {
    pub fn latency(self) -> u32 {
        match self {
            Opcode::Simd(simd) => simd.latency(),
            Opcode::Special(special) => special.latency(),
            _ => 0,
        }
    }

    /// Whether its memory operand can be a home of so many bytes.
    pub fn reads(self, bytes: u8) -> bool {
        let Opcode::Simd(simd) = self else { return matches!(self, Opcode::GuessSelect { .. }) };
        simd.reads(bytes)
    }

    #[inline]
    pub fn traits(self) -> Traits {
        match self {
            Opcode::Simd(simd) => simd.traits(),
            Opcode::Special(special) => special.traits(),
            Opcode::Escape { .. } | Opcode::Guess { .. } | Opcode::Remainder => Traits::TIED,
            Opcode::GuessSelect { .. } => Traits { memory: Some(2), ..Traits::TIED },
            Opcode::ReadRingUnless { .. } | Opcode::GuessFraction => Traits { temporary: true, ..Traits::TIED },
            Opcode::Difference | Opcode::WrapBack(_) => Traits { early: true, ..Traits::PLAIN },
            _ => Traits::PLAIN,
        }
    }
}

//! Everything that is particular to x86-64: AVX2 with FMA, and AVX-512.

mod access;
mod assembler;
mod encode;
mod forms;
mod integer;
mod opcode;
mod select;
mod shuffle;

pub use assembler::{Assembler, Entry, SPILL_START};
pub use encode::Label;
pub use opcode::Opcode;
pub use select::Selector;

use crate::InstructionSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Avx2,
    Avx512,
}

impl Level {
    /// The widest that `set` allows and the processor has.
    pub fn detect(set: InstructionSet) -> Option<Level> {
        let avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        let avx512 = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512bw");
        match set {
            InstructionSet::Auto | InstructionSet::Avx512 if avx2 && avx512 => Some(Level::Avx512),
            InstructionSet::Auto | InstructionSet::Avx512 | InstructionSet::Avx2 if avx2 => Some(Level::Avx2),
            _ => None,
        }
    }

    pub fn vector_bytes(self) -> usize {
        if self == Level::Avx512 { 64 } else { 32 }
    }

    pub fn vector_registers(self) -> usize {
        if self == Level::Avx512 { 32 } else { 16 }
    }

    /// How many of each class can be allocated. Mask 0 means none, and mask 7 is for gathers.
    pub fn registers(self) -> [usize; 3] {
        [self.vector_registers(), 6, encode::SCALARS.len()]
    }
}

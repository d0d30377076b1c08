//! Emits the usual path of each opcode.

use super::{Assembler, CALL_TO};
use crate::engine::jit::graph::{Address, Base, Class};
use crate::engine::jit::neon::encode::Transfer::Load;
use crate::engine::jit::neon::encode::{ADD, COMPARE, LONG, Name, SPARE, SUB, When, ZERO, fixed, name, names};
use crate::engine::jit::neon::forms::{self, WIDE};
use crate::engine::jit::neon::opcode::Special;
use crate::engine::jit::opcode::Opcode;
use crate::engine::jit::operands::{Memory, Operand, Operands};

/// The scalar that a branch tests.
pub(super) fn mask(operands: &Operands) -> Name {
    name(operands.mask.expect("the opcode has a mask"))
}

impl Assembler {
    pub fn compute(&mut self, opcode: Opcode, operands: &Operands) {
        let ([first, second], wide) = (SPARE, self.cell_bytes == 8);
        let (result, arg) = (|| name(operands.result()), |slot| name(operands.register(slot)));
        match opcode {
            Opcode::Simd(simd) => {
                let args = (0..3).filter(|&slot| operands.args[slot].is_some()).map(arg);
                self.code.on(simd.word + u32::from(operands.variant) * WIDE, result(), args);
            }
            Opcode::Special(Special::Quotient(count)) => self.code.field(result(), arg(0), count.into(), 32),
            Opcode::Special(Special::Pair) => unreachable!("nothing uses a pair as a whole"),
            Opcode::GuardedStore { bytes, .. } => {
                self.store(Memory { address: operands.address(), bytes }, operands.register(0));
                self.branch_off(When::Zero(mask(operands)), opcode, operands);
            }
            Opcode::Call { request, lanes } => {
                let args = [0, 1].map(|slot| operands.register(slot));
                self.call_back(request, lanes, None, args, operands.result());
            }
            Opcode::External(function) => {
                let Address { base, offset, .. } = operands.address();
                self.code.add(0, name(base), offset);
                self.code.constant(first, function as u64);
                self.code.on(CALL_TO, 0, [first]);
            }
            Opcode::Escape { .. } => self.branch_off(When::NotZero(mask(operands)), opcode, operands),
            Opcode::Guess { lanes: 1 } => self.branch_off(When::Zero(mask(operands)), opcode, operands),
            Opcode::Guess { .. } | Opcode::ReadRingUnless { .. } => {
                self.code.compare(mask(operands), -1);
                self.branch_off(When::Unequal, opcode, operands);
            }
            Opcode::GuessFraction => {
                // Unless a real is from 0 up to 1, its sign and exponent together are at least the exponent's bias.
                let (fraction, bits, bias) = if wide { (52, 12, 1023) } else { (23, 9, 127) };
                self.code.vector(forms::umov(0, wide), first, [result()]);
                self.code.field(first, first, fraction, bits);
                self.code.compare(first, bias);
                self.branch_off(When::AtLeast, opcode, operands);
            }
            Opcode::GuessSelect { on_zero } => {
                match operands.args[2] {
                    Some(Operand::Memory(it)) => self.code.access(Load, Class::Scalar, first, names(it.address), 4),
                    _ => self.code.vector(forms::umov(0, false), first, [arg(2)]),
                }
                self.branch_off(if on_zero { When::Zero(first) } else { When::NotZero(first) }, opcode, operands);
            }
            Opcode::Remainder => {
                // A counter is nearly always less than its period, and a predicted branch adds no latency.
                const SIGNED_FIRST_WORD: u32 = 0x4e04_2c00;
                self.code.vector(forms::umov(0, false), first, [result()]);
                self.code.on(SIGNED_FIRST_WORD, second, [arg(1)]);
                self.code.on(COMPARE, ZERO, [first, second]);
                self.branch_off(When::AtLeast, opcode, operands);
            }
            Opcode::Sum => {
                let sum = self.code.sum(result(), names(operands.address()));
                self.code.add(result(), sum, 0);
            }
            Opcode::Wrap(mask) => {
                // Any offset that is the same within the ring will do, and a small one takes one instruction.
                let (address, unused) = (names(operands.address()), mask.leading_zeros());
                let sum = self.code.sum(result(), Address { offset: address.offset << unused >> unused, ..address });
                self.wrap(result(), sum, mask);
            }
            Opcode::WrapBack(mask) => {
                self.code.access(Load, Class::Scalar, first, names(operands.address()), 4);
                self.code.on(SUB, result(), [arg(0), first]);
                self.wrap(result(), result(), mask);
            }
            Opcode::InsideSpan(frame) => {
                const FIRST_IF_LESS_UNSIGNED: u32 = 0x9a80_3000;
                let sum = self.code.sum(result(), names(operands.address()));
                let frame = self.code.sum(first, Address::at(fixed(Base::Step), frame));
                self.frames(second);
                self.code.on(COMPARE, ZERO, [frame, second]);
                self.code.on(FIRST_IF_LESS_UNSIGNED, result(), [sum, fixed(Base::Scratch)]);
            }
            Opcode::Shift(count) => self.code.on(ADD | u32::from(count) << 10, result(), [ZERO, arg(0)]),
            Opcode::Difference => self.code.on(SUB & !LONG, result(), [arg(0), arg(1)]),
        }
    }

    /// `mask` is one less than a power of two.
    pub(super) fn wrap(&mut self, to: Name, from: Name, mask: u32) {
        self.code.field(to, from, 0, mask.count_ones());
    }
}

//! Emits the usual path of each opcode.

use divisi_compiler::plan::Ring;
use iced_x86::Code::*;
use iced_x86::MemoryOperand;
use iced_x86::Register::{EAX, EDX, RAX, RDI, RDX, RSI};

use super::{Assembler, frames};
use crate::engine::external;
use crate::engine::jit::graph::{Base, Class};
use crate::engine::jit::opcode::Opcode;
use crate::engine::jit::operands::{Memory, Operand, Operands, Register};
use crate::engine::jit::x86::encode::{Parts, at, fixed, memory, name};
use crate::engine::jit::x86::forms;
use crate::engine::jit::x86::opcode::{Shape, Simd, Special};

/// Generated code has one calling convention on every system, and the author's C has the system's own.
unsafe extern "sysv64" fn call_external(function: usize, cells: *mut u8) {
    // SAFETY: generated code passes what the plan has for the call, after storing the arguments.
    unsafe { external::call(function, cells) }
}

impl Assembler {
    pub fn compute(&mut self, opcode: Opcode, operands: &Operands) {
        let result = |bytes| name(operands.result(), bytes);
        match opcode {
            Opcode::Simd(simd) => self.simd(simd, operands),
            Opcode::Special(Special::Gather(simd)) => self.gather(simd, operands),
            Opcode::GuardedStore { bytes, .. } => {
                let address = operands.address();
                self.store(Memory { address, bytes }, operands.register(0));
                put!(self, Cmp_rm64_imm8, memory(address).index, 2 * Ring::GUARD as i32);
                self.branch_off(Jb_rel32_64, opcode, operands);
            }
            Opcode::Call { request, lanes } => {
                put!(self, Mov_r32_imm32, EAX, (1u32 << lanes) - 1);
                self.call_back(request, lanes, [0, 1].map(|slot| operands.register(slot)), operands.result());
            }
            Opcode::External(function) => {
                put!(self, VEX_Vzeroupper);
                put!(self, Mov_r64_imm64, RDI, function as u64);
                put!(self, Lea_r64_m, RSI, memory(operands.address()));
                put!(self, Mov_r64_imm64, RAX, call_external as *const () as u64);
                put!(self, Call_rm64, RAX);
            }
            Opcode::Escape { lanes, .. } | Opcode::Special(Special::Fraction { lanes }) => {
                self.branch_on_mask(opcode, operands, lanes)
            }
            Opcode::Special(Special::GatherIf(simd)) => {
                self.branch_on_mask(opcode, operands, simd.size / self.cell_bytes)
            }
            Opcode::Guess { lanes } | Opcode::ReadRingUnless { lanes, .. } => {
                self.branch_unless_all(opcode, operands, lanes)
            }
            Opcode::GuessFraction => {
                // Without their signs, reals are in the order of their bits.
                if self.cell_bytes == 8 {
                    let parts = Parts::default().register(RAX).register(name(operands.result(), 16));
                    self.code.vector(&forms::TO_WIDE_SCALAR, 0, 16, parts);
                    put!(self, Shr_rm64_imm8, RAX, 32);
                } else {
                    self.first_lane(EAX, operands.result());
                }
                let one = if self.cell_bytes == 8 { (1f64.to_bits() >> 32) as u32 } else { 1f32.to_bits() };
                put!(self, Cmp_EAX_imm32, EAX, one);
                self.branch_off(Jae_rel32_64, opcode, operands);
            }
            Opcode::GuessSelect { on_zero } => {
                if let Some(Operand::Memory(condition)) = operands.args[2] {
                    put!(self, Cmp_rm32_imm8, memory(condition.address), 0);
                } else {
                    self.first_lane(EAX, operands.register(2));
                    put!(self, Test_rm32_r32, EAX, EAX);
                }
                self.branch_off(if on_zero { Je_rel32_64 } else { Jne_rel32_64 }, opcode, operands);
            }
            Opcode::Remainder => {
                // A counter is nearly always less than its period, and a predicted branch adds no latency.
                self.first_lane(EAX, operands.result());
                self.first_lane(EDX, operands.register(1));
                put!(self, Movsxd_r64_rm32, RDX, EDX);
                put!(self, Cmp_r64_rm64, RAX, RDX);
                self.branch_off(Jge_rel32_64, opcode, operands);
            }
            Opcode::Sum => put!(self, Lea_r64_m, result(8), memory(operands.address())),
            Opcode::Wrap(mask) => {
                put!(self, Lea_r32_m, result(4), memory(operands.address()));
                put!(self, And_rm32_imm32, result(4), mask);
            }
            Opcode::WrapBack(mask) => {
                put!(self, Mov_r32_rm32, result(4), name(operands.register(0), 4));
                put!(self, Sub_r32_rm32, result(4), memory(operands.address()));
                put!(self, And_rm32_imm32, result(4), mask);
            }
            Opcode::InsideSpan(frame) => {
                put!(self, Lea_r64_m, result(8), memory(operands.address()));
                put!(self, Lea_r64_m, RAX, at(fixed(Base::Step), frame));
                put!(self, Cmp_r64_rm64, RAX, frames());
                put!(self, Cmovae_r64_rm64, result(8), fixed(Base::Scratch));
            }
            Opcode::Shift(count) => {
                put!(self, Imul_r64_rm64_imm32, result(8), name(operands.register(0), 8), 1i32 << count)
            }
            Opcode::Difference => {
                put!(self, Mov_r32_rm32, result(4), name(operands.register(0), 4));
                put!(self, Sub_r32_rm32, result(4), name(operands.register(1), 4));
            }
        }
    }

    fn first_lane(&mut self, to: iced_x86::Register, from: Register) {
        self.code.vector(&forms::TO_SCALAR, 0, 16, Parts::default().register(to).register(name(from, 16)));
    }

    fn simd(&mut self, simd: Simd, operands: &Operands) {
        let result = operands.result();
        let reads_result = |arg: &Operand| matches!(*arg, Operand::Register(register) if register == result);
        let permutes = [forms::PERMUTE, forms::PERMUTE_PAIRS].contains(simd.form);
        if permutes && !operands.args.iter().flatten().any(reads_result) {
            // Intel cores since Golden Cove wait for this instruction's destination.
            self.zero(result);
        }
        let mut parts = Parts::default().register(name(result, simd.size));
        parts.needs_evex |= matches!(result, Register::Given(Class::Mask, _)) && simd.form.shape != Shape::InRegister;
        let size = if simd.form.shape == Shape::Broadcast { 16 } else { simd.size };
        for &arg in operands.args.iter().flatten() {
            parts = match arg {
                Operand::Register(register) => parts.register(name(register, size)),
                Operand::Memory(Memory { address, bytes }) => {
                    parts.memory(MemoryOperand { is_broadcast: bytes < simd.operand_bytes(), ..memory(address) })
                }
            };
        }
        if let Some(immediate) = simd.immediate {
            parts = parts.immediate(immediate);
        }
        if let Some(mask) = operands.mask {
            parts = parts.masked(name(mask, 2), simd.zeroing);
        }
        self.code.vector(simd.form, operands.variant, simd.size, parts);
    }

    pub(super) fn zero(&mut self, register: Register) {
        let register = name(register, 16);
        self.code.vector(
            &forms::XOR[0],
            0,
            16,
            Parts::default().register(register).register(register).register(register),
        );
    }
}

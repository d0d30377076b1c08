//! Emits what is rarely run: the detours that instructions branch off to, and calls back to Rust.

use divisi_compiler::op::Real;
use iced_x86::Code::*;
use iced_x86::Register::{EAX, EDX, ESI, RAX, RDI, RDX, RSP};

use super::{Assembler, CALLEE_SAVED, DIVISOR, SPILL_START};
use crate::engine::jit::callback::{self, Request};
use crate::engine::jit::graph::{Address, Base, Class};
use crate::engine::jit::labels::Detour;
use crate::engine::jit::opcode::Opcode;
use crate::engine::jit::operands::{Memory, Operands, Register, scratch};
use crate::engine::jit::x86::encode::{Parts, SCALARS, at, fixed, name};
use crate::engine::jit::x86::opcode::Special;
use crate::engine::jit::x86::select::rounding;
use crate::engine::jit::x86::{Level, forms};

pub(super) unsafe extern "sysv64" fn call_back<R: Real>(scratch: *mut R, lanes: u32, request: u32) {
    // SAFETY: generated code passes its scratch memory and a request that it was given.
    unsafe { callback::apply(scratch, lanes, request) }
}

impl Assembler {
    /// Emits the detours, and then the routine that calls back.
    pub(super) fn emit_rare_paths(&mut self) {
        for detour in self.code.labels.take_detours() {
            self.code.bind(detour.start);
            self.detour(&detour);
            self.jump(detour.resume);
        }
        if let Some(thunk) = self.thunk {
            self.code.bind(thunk);
            self.thunk();
        }
    }

    /// Puts a bit in `eax` for each of the first lanes that is in the mask, and sets the flags by them.
    fn lanes_of(&mut self, operands: &Operands, lanes: u8) {
        self.whole_mask(operands, lanes);
        put!(self, And_EAX_imm32, EAX, (1u32 << lanes) - 1);
    }

    /// Puts a bit in `eax` for each lane of the mask's register.
    fn whole_mask(&mut self, operands: &Operands, lanes: u8) {
        match operands.mask.expect("an escape has a mask") {
            mask @ Register::Given(Class::Mask, _) => put!(self, VEX_Kmovw_r32_kr, EAX, name(mask, 2)),
            mask => {
                let size = (lanes * self.cell_bytes).max(16);
                let code = match (self.cell_bytes, size) {
                    (4, 16) => VEX_Vmovmskps_r32_xmm,
                    (4, _) => VEX_Vmovmskps_r32_ymm,
                    (_, 16) => VEX_Vmovmskpd_r32_xmm,
                    _ => VEX_Vmovmskpd_r32_ymm,
                };
                put!(self, code, EAX, name(mask, size));
            }
        }
    }

    pub(super) fn branch_on_mask(&mut self, opcode: Opcode, operands: &Operands, lanes: u8) {
        match operands.mask {
            Some(mask @ Register::Given(Class::Mask, _)) if lanes == 1 || lanes * self.cell_bytes >= 16 => {
                put!(self, VEX_Kortestw_kr_kr, name(mask, 2), name(mask, 2));
            }
            _ => self.lanes_of(operands, lanes),
        }
        self.branch_off(Jne_rel32_64, opcode, operands);
    }

    /// Branches off unless the mask has all the first lanes.
    pub(super) fn branch_unless_all(&mut self, opcode: Opcode, operands: &Operands, lanes: u8) {
        self.whole_mask(operands, lanes);
        if lanes * self.cell_bytes < 16 {
            put!(self, And_EAX_imm32, EAX, (1u32 << lanes) - 1);
        }
        put!(self, Cmp_EAX_imm32, EAX, (1u32 << lanes) - 1);
        self.branch_off(Jne_rel32_64, opcode, operands);
    }

    pub(super) fn branch_off(&mut self, jump: iced_x86::Code, opcode: Opcode, operands: &Operands) {
        let (start, resume) = self.code.labels.detour(opcode, operands);
        self.code.jump(jump, start);
        self.code.bind(resume);
    }

    fn detour(&mut self, Detour { opcode, operands, .. }: &Detour) {
        match *opcode {
            Opcode::GuardedStore { bytes, distance } => {
                let address =
                    Address { offset: operands.address().offset.wrapping_add(distance), ..operands.address() };
                self.store(Memory { address, bytes }, operands.register(0));
            }
            Opcode::Special(Special::GatherIf(simd)) => self.gather(simd, operands),
            Opcode::ReadRingUnless { lanes, mask } => self.read_ring(operands, lanes, mask),
            Opcode::Escape { request, lanes } => {
                self.lanes_of(operands, lanes);
                self.store(scratch(callback::RESULT, lanes * self.cell_bytes), operands.result());
                self.call_back(request, lanes, [1, 2].map(|slot| operands.register(slot)), operands.result());
            }
            Opcode::Special(Special::Fraction { lanes }) => {
                let (size, precision) = ((lanes * self.cell_bytes).max(16), usize::from(self.cell_bytes == 8));
                let [result, x] = [operands.result(), operands.register(1)].map(|register| name(register, size));
                let start = || Parts::default().register(result).register(x);
                self.code.vector(&forms::ROUND[precision], 0, size, start().immediate(rounding::DOWN));
                self.code.vector(&forms::SUB[precision], 0, size, start().register(result));
            }
            Opcode::GuessFraction => {
                let precision = usize::from(self.cell_bytes == 8);
                let [x, floor] = [operands.result(), operands.temporary.expect("it has a spare register")];
                let [x, floor] = [x, floor].map(|register| name(register, 16));
                let rounded = Parts::default().register(floor).register(x).immediate(rounding::DOWN);
                self.code.vector(&forms::ROUND[precision], 0, 16, rounded);
                self.code.vector(
                    &forms::SUB[precision],
                    0,
                    16,
                    Parts::default().register(x).register(x).register(floor),
                );
            }
            Opcode::Guess { lanes } => self.copy(operands.result(), operands.register(1), lanes * self.cell_bytes),
            Opcode::GuessSelect { .. } => self.copy(operands.result(), operands.register(1), self.cell_bytes),
            Opcode::Remainder => {
                // A divisor of 0 becomes 1. With 64 bits, nothing else can trap.
                put!(self, Cmp_rm64_imm8, RDX, 1);
                put!(self, Adc_rm64_imm8, RDX, 0);
                put!(self, Mov_rm64_r64, at(RSP, DIVISOR), RDX);
                put!(self, Cdqe);
                put!(self, Cqo);
                put!(self, Idiv_rm64, at(RSP, DIVISOR));
                let parts = Parts::default().register(name(operands.result(), 16)).register(EDX);
                self.code.vector(&forms::FROM_SCALAR, 0, 16, parts);
            }
            _ => unreachable!("no other opcode branches off"),
        }
    }

    /// Calls back for the lanes in `eax`.
    pub(super) fn call_back(&mut self, request: Request, lanes: u8, args: [Register; 2], result: Register) {
        let bytes = lanes * self.cell_bytes;
        for (offset, arg) in callback::OPERANDS.into_iter().zip(args) {
            self.store(scratch(offset, bytes), arg);
        }
        put!(self, Mov_r32_imm32, EDX, request.encode());
        let thunk = *self.thunk.get_or_insert_with(|| self.code.labels.add());
        self.code.jump(Call_rel32_64, thunk);
        self.load(result, bytes, scratch(callback::RESULT, bytes));
    }

    /// Calls back with every allocated register preserved.
    fn thunk(&mut self) {
        let size = self.level.vector_bytes() as u8;
        let vectors = (0..self.level.vector_registers() as u8)
            .map(|index| (Register::Given(Class::Vector, index), scratch(callback::END + 64 * i32::from(index), size)));
        let masks = (0..if self.level == Level::Avx512 { 6 } else { 0 })
            .map(|index| (Register::Given(Class::Mask, index), scratch(SPILL_START - 64 + 8 * i32::from(index), 2)));
        let saved: Vec<_> = vectors.chain(masks).collect();
        // There are seven of these, which with the return address keep the stack aligned.
        let scalars = || SCALARS.into_iter().filter(|register| !CALLEE_SAVED.contains(register));

        scalars().for_each(|register| put!(self, Push_r64, register));
        saved.iter().for_each(|&(register, place)| self.store(place, register));
        put!(self, VEX_Vzeroupper);
        put!(self, Mov_r64_rm64, RDI, fixed(Base::Scratch));
        put!(self, Mov_r32_rm32, ESI, EAX);
        put!(self, Mov_r64_imm64, RAX, self.callback);
        put!(self, Call_rm64, RAX);
        saved.iter().for_each(|&(register, place)| self.load(register, place.bytes, place));
        scalars().rev().for_each(|register| put!(self, Pop_r64, register));
        put!(self, Retnq);
    }
}

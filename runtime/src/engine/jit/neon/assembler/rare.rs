//! Emits what is rarely run: the detours that instructions branch off to, and calls back to Rust.

use divisi_compiler::op::Real;

use super::compute::mask;
use super::{Assembler, CALL_TO, RETURN};
use crate::engine::jit::callback::{self, Request};
use crate::engine::jit::graph::{Address, Base, Class};
use crate::engine::jit::labels::Detour;
use crate::engine::jit::neon::encode::Transfer::{self, Load, Store};
use crate::engine::jit::neon::encode::{LINK, LONG, Name, SPARE, SPARE_VECTOR, STACK, SUB, When, ZERO, fixed, name};
use crate::engine::jit::neon::forms::{self, WIDE};
use crate::engine::jit::opcode::Opcode;
use crate::engine::jit::operands::{Memory, Operands, Register, scratch};

pub(super) unsafe extern "C" fn call_back<R: Real>(scratch: *mut R, lanes: u32, request: u32) {
    // SAFETY: generated code passes its scratch memory and a request that it was given.
    unsafe { callback::apply(scratch, lanes, request) }
}

impl Assembler {
    /// Emits the detours, and then the routine that calls back.
    pub(super) fn emit_rare_paths(&mut self) {
        self.code.is_detour = true;
        for Detour { start, resume, opcode, operands } in self.code.labels.take_detours() {
            self.bind(start);
            self.detour(opcode, &operands);
            self.jump(resume);
        }
        if let Some(thunk) = self.thunk {
            self.bind(thunk);
            self.thunk();
        }
    }

    pub(super) fn branch_off(&mut self, when: When, opcode: Opcode, operands: &Operands) {
        let (start, resume) = self.code.labels.detour(opcode, operands);
        self.code.branch(when, start);
        self.code.bind_after_detour(resume);
    }

    fn detour(&mut self, opcode: Opcode, operands: &Operands) {
        let ([first, second], result) = (SPARE, || name(operands.result()));
        match opcode {
            Opcode::GuardedStore { bytes, distance } => {
                let mut address = operands.address();
                address.offset = address.offset.wrapping_add(distance);
                self.store(Memory { address, bytes }, operands.register(0));
            }
            Opcode::ReadRingUnless { lanes, mask } => self.read_ring(operands, lanes, mask),
            Opcode::Escape { request, lanes } => {
                let args = [1, 2].map(|slot| operands.register(slot));
                self.store(scratch(callback::RESULT, lanes * self.cell_bytes), operands.result());
                self.call_back(request, lanes, Some(mask(operands)), args, operands.result());
            }
            Opcode::GuessFraction => {
                let size = if self.cell_bytes == 8 { WIDE } else { 0 };
                self.code.vector(forms::FRINTM.with(size), SPARE_VECTOR, [result()]);
                self.code.vector(forms::FSUB.with(size), result(), [result(), SPARE_VECTOR]);
            }
            Opcode::Guess { .. } | Opcode::GuessSelect { .. } => self.copy(operands.result(), operands.register(1), 0),
            Opcode::Remainder => {
                const DIVIDE: u32 = 0x1ac0_0c00;
                const LESS_PRODUCT: u32 = 0x1b00_8000;
                const FIRST_UNLESS_EQUAL: u32 = 0x1a80_1000;
                // No division traps, but one by zero would leave the dividend.
                self.code.on(DIVIDE, LINK, [first, second]);
                self.code.on(LESS_PRODUCT, first, [LINK, second, first]);
                self.code.compare(second, 0);
                self.code.on(FIRST_UNLESS_EQUAL, first, [first, ZERO]);
                self.code.vector(forms::FROM_SCALAR, result(), [first]);
            }
            _ => unreachable!("no other opcode branches off"),
        }
    }

    /// Reads each lane of a ring at its own delay.
    fn read_ring(&mut self, operands: &Operands, lanes: u8, mask: u32) {
        let [result, amounts, now] = [operands.result(), operands.register(1), operands.register(2)].map(name);
        let (address, wide, index) = (operands.address(), self.cell_bytes == 8, SPARE[0]);
        let ring = self.code.sum(LINK, Address::at(name(address.base), address.offset));
        for lane in 0..u32::from(lanes) {
            self.code.vector(forms::umov(lane << u32::from(wide), false), index, [amounts]);
            self.code.on(SUB & !LONG, index, [now, index]);
            self.code.add(index, index, lane as i32);
            self.wrap(index, index, mask);
            let cell = Address::indexed(ring, index, self.cell_bytes, 0);
            self.code.access(Load, Class::Vector, SPARE_VECTOR, cell, self.cell_bytes);
            self.code.vector(forms::ins(lane, 0, wide), result, [SPARE_VECTOR]);
        }
    }

    /// Calls back for the lanes of a mask, or for all.
    pub(super) fn call_back(
        &mut self,
        request: Request,
        lanes: u8,
        mask: Option<Name>,
        args: [Register; 2],
        result: Register,
    ) {
        const OR_SHIFTED: u32 = 0xaa00_0000;
        let ([chosen, other], bytes) = (SPARE, lanes * self.cell_bytes);
        for (offset, arg) in callback::OPERANDS.into_iter().zip(args) {
            self.store(scratch(offset, bytes), arg);
        }
        self.code.constant(chosen, if mask.is_some() { 0 } else { (1 << lanes) - 1 });
        for (mask, lane) in mask.into_iter().flat_map(|mask| (0..u32::from(lanes)).map(move |lane| (mask, lane))) {
            self.code.field(other, mask, lane * 64 / u32::from(lanes), 1);
            self.code.on(OR_SHIFTED | lane << 10, chosen, [chosen, other]);
        }
        self.code.constant(other, request.encode().into());
        let thunk = *self.thunk.get_or_insert_with(|| self.code.labels.add());
        self.code.call(thunk);
        self.load(result, bytes, scratch(callback::RESULT, bytes));
    }

    /// Calls back with every allocated register preserved. The spare ones hold the lanes and the request.
    fn thunk(&mut self) {
        const FRAME: i32 = 144;
        let keep = |this: &mut Self, transfer: Transfer| {
            for (first, offset) in [29, 0, 2, 4, 6, 8, 10, 12, 14].into_iter().zip((0..).step_by(16)) {
                this.code.stack_pair(transfer, Class::Scalar, first, offset);
            }
            for index in 0..SPARE_VECTOR as u8 {
                let place = scratch(callback::END + 16 * i32::from(index), 16);
                this.code.transfer(transfer, Register::Given(Class::Vector, index), place);
            }
        };
        self.code.add(STACK, STACK, -FRAME);
        keep(self, Store);
        for (argument, from) in (0..).zip([fixed(Base::Scratch), SPARE[0], SPARE[1]]) {
            self.code.add(argument, from, 0);
        }
        self.code.constant(SPARE[0], self.callback);
        self.code.on(CALL_TO, 0, [SPARE[0]]);
        keep(self, Load);
        self.code.add(STACK, STACK, FRAME);
        self.code.put(RETURN);
    }
}

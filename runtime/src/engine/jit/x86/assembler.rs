//! Emits allocated instructions, the loops around them, and the code that all kernels share.
//!
//! Each kernel runs on into the next, until the count that the entry point was given is used up.

use std::mem::offset_of;

use divisi_compiler::op::Real;
use divisi_compiler::plan::Ring;
use iced_x86::Code::*;
use iced_x86::Register::{self as Name, EAX, EDX, ESI, K7, RAX, RCX, RDI, RDX, RSI, RSP};
use iced_x86::{Instruction, MemoryOperand};

use super::encode::{Buffer, Label, Parts, SCALARS, at, fixed, memory, name};
use super::opcode::{Opcode, Shape, Simd};
use super::select::rounding;
use super::{Level, forms};
use crate::engine::Call;
use crate::engine::jit::allocate::{Memory, Operand, Operands, Register};
use crate::engine::jit::callback::{self, Request};
use crate::engine::jit::graph::{Address, Base, Class, Home};

/// The start of the code. It takes the first kernel, the number of kernels, and the pool of constants.
pub type Entry<R> = unsafe extern "sysv64" fn(*const Call<R>, *const u8, usize, *const u8);

/// The first byte of scratch memory after those where a callback saves the registers.
pub const SPILL_START: i32 = callback::END + 33 * 64;

const CALLEE_SAVED: [Name; 6] = [Name::RBX, Name::RBP, Name::R12, Name::R13, Name::R14, Name::R15];
// The stack frame. Its size leaves the stack aligned.
const LIMIT: i32 = 0;
const KERNELS_LEFT: i32 = 8;
const DIVISOR: i32 = 16;
const FRAME: i32 = 24;

macro_rules! put {
    ($self:ident, $code:expr) => {
        $self.code.put(Ok(Instruction::with($code)))
    };
    ($self:ident, $code:expr, $a:expr) => {
        $self.code.put(Instruction::with1($code, $a))
    };
    ($self:ident, $code:expr, $a:expr, $b:expr) => {
        $self.code.put(Instruction::with2($code, $a, $b))
    };
    ($self:ident, $code:expr, $a:expr, $b:expr, $c:expr) => {
        $self.code.put(Instruction::with3($code, $a, $b, $c))
    };
}

unsafe extern "sysv64" fn call_back<R: Real>(scratch: *mut R, lanes: u32, request: u32) {
    // SAFETY: generated code passes its scratch memory and a request that it was given.
    unsafe { callback::apply(scratch, lanes, request) }
}

/// The rarely needed part of an instruction, which goes after all the kernels.
struct Detour {
    start: Label,
    resume: Label,
    opcode: Opcode,
    operands: Operands,
}

pub struct Assembler {
    code: Buffer,
    level: Level,
    cell_bytes: u8,
    callback: u64,
    /// The routine that calls back, once something needs it.
    thunk: Option<Label>,
    exit: Label,
    detours: Vec<Detour>,
}

fn frames() -> MemoryOperand {
    at(fixed(Base::Call), offset_of!(Call<f32>, frames) as i32)
}

fn scratch(offset: i32, bytes: u8) -> Memory {
    Home { base: Base::Scratch, offset, bytes }.into()
}

impl Operands {
    fn register(&self, slot: usize) -> Register {
        match self.args[slot] {
            Some(Operand::Register(register)) => register,
            _ => unreachable!("the opcode's traits put this operand in a register"),
        }
    }

    fn result(&self) -> Register {
        self.result.expect("the opcode has a result")
    }

    fn address(&self) -> Address<Register> {
        self.address.expect("the opcode has an address")
    }
}

impl Assembler {
    pub fn new<R: Real>(level: Level) -> Assembler {
        let mut code = Buffer::new();
        let (exit, callback) = (code.label(), call_back::<R> as *const () as u64);
        let cell_bytes = size_of::<R>() as u8;
        let mut this = Assembler { code, level, cell_bytes, callback, thunk: None, exit, detours: Vec::new() };
        CALLEE_SAVED.into_iter().for_each(|register| put!(this, Push_r64, register));
        put!(this, Sub_rm64_imm8, RSP, FRAME);
        put!(this, Mov_r64_rm64, fixed(Base::Call), RDI);
        put!(this, Mov_r64_rm64, fixed(Base::Cells), at(RDI, offset_of!(Call<R>, cells) as i32));
        put!(this, Mov_r64_rm64, fixed(Base::Scratch), at(RDI, offset_of!(Call<R>, scratch) as i32));
        put!(this, Mov_r64_rm64, fixed(Base::Pool), RCX);
        put!(this, Mov_rm64_r64, at(RSP, KERNELS_LEFT), RDX);
        put!(this, Jmp_rm64, RSI);

        this.code.bind(exit);
        put!(this, VEX_Vzeroupper);
        put!(this, Add_rm64_imm8, RSP, FRAME);
        CALLEE_SAVED.into_iter().rev().for_each(|register| put!(this, Pop_r64, register));
        put!(this, Retnq);
        this
    }

    pub fn finish(mut self) -> Result<Vec<u8>, String> {
        for detour in std::mem::take(&mut self.detours) {
            self.code.bind(detour.start);
            self.detour(&detour);
            self.jump(detour.resume);
        }
        if let Some(thunk) = self.thunk {
            self.code.bind(thunk);
            self.thunk();
        }
        self.code.finish()
    }

    /// Gives the kernel's offset.
    pub fn begin_kernel(&mut self) -> usize {
        let (offset, step) = (self.code.len(), name(Register::Fixed(Base::Step), 4));
        put!(self, Xor_r32_rm32, step, step);
        offset
    }

    pub fn end_kernel(&mut self) {
        put!(self, Sub_rm64_imm8, at(RSP, KERNELS_LEFT), 1);
        self.code.jump(Je_rel32_64, self.exit);
    }

    pub fn label(&mut self) -> Label {
        self.code.label()
    }

    pub fn bind(&mut self, label: Label) {
        self.code.bind(label);
    }

    pub fn jump(&mut self, label: Label) {
        self.code.jump(Jmp_rel32_64, label);
    }

    /// Jumps if the step has reached the number of frames plus `more`.
    pub fn skip_from(&mut self, more: i32, label: Label) {
        put!(self, Lea_r64_m, RAX, at(fixed(Base::Step), -more));
        put!(self, Cmp_r64_rm64, RAX, frames());
        self.code.jump(Jge_rel32_64, label);
    }

    /// Makes the next loop stop at this step.
    pub fn limit_to(&mut self, step: u32) {
        put!(self, Mov_rm64_imm32, at(RSP, LIMIT), step as i32);
    }

    /// Makes the next loop stop at the number of frames plus `more`.
    pub fn limit_past_frames(&mut self, more: i32) {
        put!(self, Mov_r64_rm64, RAX, frames());
        put!(self, Add_rm64_imm32, RAX, more);
        put!(self, Mov_rm64_r64, at(RSP, LIMIT), RAX);
    }

    pub fn begin_loop(&mut self) -> Label {
        let top = self.code.label();
        self.code.align(32);
        self.code.bind(top);
        top
    }

    pub fn end_loop(&mut self, top: Label, frames: u32) {
        put!(self, Add_rm64_imm32, fixed(Base::Step), frames as i32);
        put!(self, Cmp_r64_rm64, fixed(Base::Step), at(RSP, LIMIT));
        self.code.jump(Jl_rel32_64, top);
    }

    /// Fills `bytes` bytes of a register.
    pub fn load(&mut self, to: Register, bytes: u8, from: Memory) {
        let operand = memory(from.address);
        match to {
            Register::Given(Class::Vector, _) => {
                let size = bytes.max(16);
                let (form, size) = match from.bytes {
                    4 => (&forms::LOAD_SINGLE, size),
                    8 if size == 16 => (&forms::LOAD_DOUBLE_TWICE, size),
                    8 => (&forms::LOAD_DOUBLE, size),
                    _ => (&forms::LOAD, size.min(from.bytes)),
                };
                self.code.vector(form, 0, size, Parts::default().register(name(to, size)).memory(operand));
            }
            Register::Given(Class::Mask, _) => put!(self, VEX_Kmovw_kr_km16, name(to, 2), operand),
            _ => put!(self, if from.bytes == 8 { Mov_r64_rm64 } else { Mov_r32_rm32 }, name(to, from.bytes), operand),
        }
    }

    pub fn store(&mut self, to: Memory, from: Register) {
        let (operand, source) = (memory(to.address), name(from, to.bytes));
        match from {
            Register::Given(Class::Vector, _) => {
                let form = match to.bytes {
                    4 => &forms::STORE_SINGLE,
                    8 => &forms::STORE_DOUBLE,
                    _ => &forms::STORE,
                };
                self.code.vector(form, 0, to.bytes.max(16), Parts::default().memory(operand).register(source));
            }
            Register::Given(Class::Mask, _) => put!(self, VEX_Kmovw_m16_kr, operand, source),
            _ => put!(self, Mov_rm64_r64, operand, source),
        }
    }

    /// Copies a vector.
    pub fn copy(&mut self, to: Register, from: Register, bytes: u8) {
        let parts = Parts::default().register(name(to, bytes)).register(name(from, bytes));
        self.code.vector(&forms::MOVE[0], 0, bytes.max(16), parts);
    }

    pub fn compute(&mut self, opcode: Opcode, operands: &Operands) {
        let result = |bytes| name(operands.result(), bytes);
        match opcode {
            Opcode::Simd(simd) => self.simd(simd, operands),
            Opcode::Gather(simd) => self.gather(simd, operands),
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
            Opcode::Escape { lanes, .. } | Opcode::Fraction { lanes } => self.branch_on_mask(opcode, operands, lanes),
            Opcode::GatherIf(simd) => self.branch_on_mask(opcode, operands, simd.size / self.cell_bytes),
            Opcode::Remainder => {
                // A counter is nearly always less than its period, and a predicted branch adds no latency.
                for (scalar, vector) in [(EAX, operands.result()), (EDX, operands.register(1))] {
                    self.code.vector(
                        &forms::TO_SCALAR,
                        0,
                        16,
                        Parts::default().register(scalar).register(name(vector, 16)),
                    );
                }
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

    fn simd(&mut self, simd: Simd, operands: &Operands) {
        let result = operands.result();
        let reads_result = |arg: &Operand| matches!(*arg, Operand::Register(register) if register == result);
        if *simd.form == forms::PERMUTE && !operands.args.iter().flatten().any(reads_result) {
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

    fn zero(&mut self, register: Register) {
        let register = name(register, 16);
        self.code.vector(
            &forms::XOR[0],
            0,
            16,
            Parts::default().register(register).register(register).register(register),
        );
    }

    fn gather(&mut self, simd: Simd, operands: &Operands) {
        let address = operands.address();
        let index = address.index.map_or(Name::None, |index| name(index, simd.size));
        let parts = Parts::default().register(name(operands.result(), simd.size));
        let parts = parts.memory(MemoryOperand { index, ..memory(address) });
        // A gather merges into its destination, and so would wait for it.
        self.zero(operands.result());
        let parts = match operands.temporary.map(|mask| name(mask, simd.size)) {
            Some(mask) => {
                let ones = Parts::default().register(mask).register(mask).register(mask);
                self.code.vector(&forms::INT_EQUAL[0], 0, simd.size, ones);
                parts.register(mask)
            }
            None => {
                put!(self, VEX_Kxnorw_kr_kr_kr, K7, Name::K0, Name::K0);
                parts.masked(K7, false)
            }
        };
        self.code.vector(simd.form, 0, simd.size, parts);
    }

    /// Puts a bit in `eax` for each of the first lanes that is in the mask, and sets the flags by them.
    fn lanes_of(&mut self, operands: &Operands, lanes: u8) {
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
        put!(self, And_EAX_imm32, EAX, (1u32 << lanes) - 1);
    }

    fn branch_on_mask(&mut self, opcode: Opcode, operands: &Operands, lanes: u8) {
        match operands.mask {
            Some(mask @ Register::Given(Class::Mask, _)) if lanes == 1 || lanes * self.cell_bytes >= 16 => {
                put!(self, VEX_Kortestw_kr_kr, name(mask, 2), name(mask, 2));
            }
            _ => self.lanes_of(operands, lanes),
        }
        self.branch_off(Jne_rel32_64, opcode, operands);
    }

    fn branch_off(&mut self, jump: iced_x86::Code, opcode: Opcode, operands: &Operands) {
        let (start, resume) = (self.code.label(), self.code.label());
        self.code.jump(jump, start);
        self.code.bind(resume);
        self.detours.push(Detour { start, resume, opcode, operands: *operands });
    }

    fn detour(&mut self, Detour { opcode, operands, .. }: &Detour) {
        match *opcode {
            Opcode::GuardedStore { bytes, distance } => {
                let address =
                    Address { offset: operands.address().offset.wrapping_add(distance), ..operands.address() };
                self.store(Memory { address, bytes }, operands.register(0));
            }
            Opcode::GatherIf(simd) => self.gather(simd, operands),
            Opcode::Escape { request, lanes } => {
                self.lanes_of(operands, lanes);
                self.store(scratch(callback::RESULT, lanes * self.cell_bytes), operands.result());
                self.call_back(request, lanes, [1, 2].map(|slot| operands.register(slot)), operands.result());
            }
            Opcode::Fraction { lanes } => {
                let (size, precision) = ((lanes * self.cell_bytes).max(16), usize::from(self.cell_bytes == 8));
                let [result, x] = [operands.result(), operands.register(1)].map(|register| name(register, size));
                let start = || Parts::default().register(result).register(x);
                self.code.vector(&forms::ROUND[precision], 0, size, start().immediate(rounding::DOWN));
                self.code.vector(&forms::SUB[precision], 0, size, start().register(result));
            }
            _ => {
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
        }
    }

    /// Calls back for the lanes in `eax`.
    fn call_back(&mut self, request: Request, lanes: u8, args: [Register; 2], result: Register) {
        let bytes = lanes * self.cell_bytes;
        for (offset, arg) in callback::OPERANDS.into_iter().zip(args) {
            self.store(scratch(offset, bytes), arg);
        }
        put!(self, Mov_r32_imm32, EDX, request.encode());
        let thunk = *self.thunk.get_or_insert_with(|| self.code.label());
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

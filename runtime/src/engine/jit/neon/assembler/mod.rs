//! Emits the entry point, the loops, and the moves between registers and memory.
//!
//! Each kernel runs on into the next, until the count that the entry point was given is used up.

mod compute;
mod rare;

use std::mem::offset_of;

use divisi_compiler::op::Real;

use super::encode::Transfer::{self, Load, Store};
use super::encode::{Buffer, COMPARE, LIMIT, Name, SPARE, STACK, When, ZERO, fixed, name};
use super::{Level, forms};
use crate::engine::Call;
use crate::engine::jit::callback;
use crate::engine::jit::graph::{Address, Base, Class};
use crate::engine::jit::labels::Label;
use crate::engine::jit::operands::{Memory, Register};

/// The start of the code. It takes the first kernel, the number of kernels, and the pool of constants.
pub type Entry<R> = unsafe extern "C" fn(*const Call<R>, *const u8, usize, *const u8);

/// The first byte of scratch memory after those where a callback saves the vector registers.
pub const SPILL_START: i32 = callback::END + 32 * 16;

/// The first of each two registers that the caller wants back. The frame pointer and the link come first.
const CALLEE_SAVED: [(Class, &[Name]); 2] =
    [(Class::Scalar, &[29, 19, 21, 23, 25, 27]), (Class::Vector, &[8, 10, 12, 14])];
// The stack frame, after those.
const KERNELS_LEFT: i32 = 160;
const RESUME: i32 = 168;
const FRAME: i32 = 176;
const RETURN: u32 = 0xd65f_03c0;
const CALL_TO: u32 = 0xd63f_0000;

pub struct Assembler {
    pub code: Buffer,
    cell_bytes: u8,
    callback: u64,
    /// The routine that calls back, once something needs it.
    thunk: Option<Label>,
    exit: Label,
}

impl Assembler {
    pub fn new<R: Real>(_: Level) -> Assembler {
        const JUMP_TO: u32 = 0xd61f_0000;
        let mut code = Buffer::default();
        let (exit, callback) = (code.labels.add(), rare::call_back::<R> as *const () as u64);
        let mut this = Assembler { code, cell_bytes: size_of::<R>() as u8, callback, thunk: None, exit };
        this.code.add(STACK, STACK, -FRAME);
        this.callee_saved(Store);
        this.code.add(29, STACK, 0);
        this.code.add(fixed(Base::Call), 0, 0);
        this.code.add(fixed(Base::Pool), 3, 0);
        this.field(fixed(Base::Cells), offset_of!(Call<R>, cells));
        this.field(fixed(Base::Settings), offset_of!(Call<R>, settings));
        this.field(fixed(Base::Scratch), offset_of!(Call<R>, scratch));
        this.local(Store, 2, KERNELS_LEFT);
        this.code.on(JUMP_TO, 0, [1]);

        this.code.bind(exit);
        this.callee_saved(Load);
        this.code.add(STACK, STACK, FRAME);
        this.code.put(RETURN);
        this
    }

    fn callee_saved(&mut self, transfer: Transfer) {
        let pairs =
            CALLEE_SAVED.into_iter().flat_map(|(class, firsts)| firsts.iter().map(move |&first| (class, first)));
        for ((class, first), offset) in pairs.zip((0..).step_by(16)) {
            self.code.stack_pair(transfer, class, first, offset);
        }
    }

    fn field(&mut self, to: Name, offset: usize) {
        self.code.access(Load, Class::Scalar, to, Address::at(fixed(Base::Call), offset as i32), 8);
    }

    fn frames(&mut self, to: Name) {
        self.field(to, offset_of!(Call<f32>, frames));
    }

    fn local(&mut self, transfer: Transfer, register: Name, offset: i32) {
        self.code.access(transfer, Class::Scalar, register, Address::at(STACK, offset), 8);
    }

    pub fn finish(mut self) -> Result<Vec<u8>, String> {
        self.emit_rare_paths();
        self.code.finish()
    }

    /// Gives the kernel's offset.
    pub fn begin_kernel(&mut self) -> usize {
        // A call may begin here, and then knows nothing of what the kernel before has left in registers.
        let (offset, entry) = (self.code.len(), self.label());
        self.bind(entry);
        self.code.constant(fixed(Base::Step), 0);
        offset
    }

    pub fn end_kernel(&mut self) {
        self.local(Load, SPARE[0], KERNELS_LEFT);
        self.code.add(SPARE[0], SPARE[0], -1);
        self.local(Store, SPARE[0], KERNELS_LEFT);
        self.code.branch(When::Zero(SPARE[0]), self.exit);
    }

    /// Jumps if this is the last kernel to run. Either way, the next one is to start from its first frame.
    pub fn skip_unless_two_kernels(&mut self, label: Label) {
        self.local(Store, ZERO, RESUME);
        self.local(Load, SPARE[0], KERNELS_LEFT);
        self.code.compare(SPARE[0], 1);
        self.code.branch(When::Equal, label);
    }

    /// Has the next kernel start so many frames before this step.
    pub fn resume_from(&mut self, behind: u32) {
        self.code.add(SPARE[0], fixed(Base::Step), -(behind as i32));
        self.local(Store, SPARE[0], RESUME);
    }

    /// Sets the step to where the next kernel starts, and jumps to a label that must follow its beginning.
    pub fn resume(&mut self) -> Label {
        let label = self.label();
        self.local(Load, fixed(Base::Step), RESUME);
        self.jump(label);
        label
    }

    pub fn jump(&mut self, label: Label) {
        self.code.jump(label);
    }

    /// Jumps if the step has reached the number of frames plus `more`.
    pub fn skip_from(&mut self, more: i32, label: Label) {
        self.frames(SPARE[0]);
        self.code.add(SPARE[0], SPARE[0], more);
        self.code.on(COMPARE, ZERO, [fixed(Base::Step), SPARE[0]]);
        self.code.branch(When::AtLeast, label);
    }

    /// Makes the next loop stop at this step.
    pub fn limit_to(&mut self, step: u32) {
        self.code.constant(LIMIT, step.into());
    }

    /// Makes the next loop stop at the number of frames plus `more`.
    pub fn limit_past_frames(&mut self, more: i32) {
        self.frames(LIMIT);
        self.code.add(LIMIT, LIMIT, more);
    }

    pub fn begin_loop(&mut self) -> Label {
        let top = self.label();
        self.bind(top);
        top
    }

    pub fn end_loop(&mut self, top: Label, frames: u32) {
        self.code.add(fixed(Base::Step), fixed(Base::Step), frames as i32);
        self.code.on(COMPARE, ZERO, [fixed(Base::Step), LIMIT]);
        self.code.branch(When::Less, top);
    }

    /// Selection has seen to it that no home is narrower than its value.
    pub fn load(&mut self, to: Register, _bytes: u8, from: Memory) {
        self.code.transfer(Load, to, from);
    }

    pub fn store(&mut self, to: Memory, from: Register) {
        self.code.transfer(Store, from, to);
    }

    /// Copies a vector.
    pub fn copy(&mut self, to: Register, from: Register, _bytes: u8) {
        self.code.vector(forms::ORR, name(to), [name(from); 2]);
    }
}

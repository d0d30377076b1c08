//! The JIT, which turns kernels into machine code. `docs/jit.md` describes the stages.
//!
//! Only `isa` knows the processor. It gives the rest a `Selector`, which adds instructions to a graph, their `Opcode`
//! and its traits, and an `Assembler`.

// Inside `cfg_select!`, rustfmt would not find these.
#[cfg(target_arch = "x86_64")]
mod allocate;
#[cfg(target_arch = "x86_64")]
mod callback;
#[cfg(target_arch = "x86_64")]
mod compiled;
#[cfg(target_arch = "x86_64")]
mod graph;
#[cfg(target_arch = "x86_64")]
mod loops;
#[cfg(target_arch = "x86_64")]
mod lower;
#[cfg(target_arch = "x86_64")]
mod operands;
#[cfg(target_arch = "x86_64")]
mod order;
#[cfg(target_arch = "x86_64")]
mod restarts;
#[cfg(target_arch = "x86_64")]
mod schedule;
#[cfg(all(test, target_arch = "x86_64"))]
mod tests;
#[cfg(target_arch = "x86_64")]
mod transpose;
#[cfg(target_arch = "x86_64")]
mod x86;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Kernel, Target};

use super::Kernels;
use crate::InstructionSet;

cfg_select! {
    target_arch = "x86_64" => {
        use x86 as isa;

        /// What to plan for, or `None` where the JIT cannot run.
        pub(crate) fn target(set: InstructionSet, double: bool) -> Option<Target> {
            let level = isa::Level::detect(set)?;
            let lanes = level.vector_bytes() / if double { 8 } else { 4 };
            Some(Target { lanes, double, registers: level.vector_registers(), interpreted: false })
        }

        /// Generates code for kernels that were planned for `target`.
        pub(crate) fn compile<R: Real>(
            kernels: &[Kernel],
            target: Target,
            set: InstructionSet,
        ) -> Result<Box<dyn Kernels<R>>, String> {
            let level = isa::Level::detect(set).ok_or("the processor lacks the instructions that the JIT needs")?;
            if target.lanes * size_of::<R>() != level.vector_bytes() {
                return Err("the plan was made for another instruction set".into());
            }
            Ok(Box::new(compiled::Compiled::<R>::new(kernels, target, level)?))
        }
    }
    _ => {
        /// What to plan for, or `None` where the JIT cannot run.
        pub(crate) fn target(_: InstructionSet, _: bool) -> Option<Target> {
            None
        }

        /// Generates code for kernels that were planned for `target`.
        pub(crate) fn compile<R: Real>(_: &[Kernel], _: Target, _: InstructionSet) -> Result<Box<dyn Kernels<R>>, String> {
            Err("the JIT has no code generator for this processor".into())
        }
    }
}

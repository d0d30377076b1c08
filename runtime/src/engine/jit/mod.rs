//! The JIT, which turns kernels into machine code. `docs/jit.md` describes the stages.
//!
//! Only `isa` knows the processor. It gives the rest a `Level`, its own opcodes, an `Assembler`, and the selector's
//! `Instructions`.

mod access;
mod allocate;
mod callback;
mod compiled;
mod executable;
mod graph;
mod instructions;
mod integer;
mod labels;
mod loops;
mod lower;
#[cfg(target_arch = "aarch64")]
mod neon;
mod opcode;
mod operands;
mod order;
mod restarts;
mod schedule;
mod select;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Kernel, Target};
#[cfg(target_arch = "aarch64")]
use neon as isa;
#[cfg(target_arch = "x86_64")]
use x86 as isa;

use super::Kernels;
use crate::InstructionSet;

fn level(set: InstructionSet) -> Result<isa::Level, String> {
    let refusal = match set {
        InstructionSet::Baseline => "it needs an instruction set other than the baseline",
        _ => "it needs a processor with AVX2 and FMA",
    };
    isa::Level::detect(set).ok_or_else(|| refusal.into())
}

/// What to plan for, or why the JIT cannot run.
pub(crate) fn target(set: InstructionSet, double: bool) -> Result<Target, String> {
    Ok(level(set)?.target(double))
}

/// Generates code for kernels that were planned for `target`.
pub(crate) fn compile<R: Real>(
    kernels: &[Kernel],
    target: Target,
    set: InstructionSet,
) -> Result<Box<dyn Kernels<R>>, String> {
    let level = level(set)?;
    if target.lanes != level.target(R::DOUBLE).lanes {
        return Err("the plan was made for another instruction set".into());
    }
    Ok(Box::new(compiled::Compiled::<R>::new(kernels, target, level)?))
}

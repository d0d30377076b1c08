//! The JIT, which turns kernels into machine code.

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Kernel, Target};

use super::Kernels;
use crate::InstructionSet;

/// What to plan for, or `None` where the JIT cannot run.
pub(crate) fn target(_set: InstructionSet, _double: bool) -> Option<Target> {
    None
}

/// Generates code for kernels that were planned for `target`.
pub(crate) fn compile<R: Real>(
    _kernels: &[Kernel],
    _target: Target,
    _set: InstructionSet,
) -> Result<Box<dyn Kernels<R>>, String> {
    Err("the JIT has no code generator for this processor".into())
}

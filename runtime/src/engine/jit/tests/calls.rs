//! Puts calls of C in the place of some operations, which changes no bit.

use divisi_compiler::external::Callee;
use divisi_compiler::op::{Op, Real, Value};
use divisi_compiler::plan::{Axis, Kernel, Kind};

use super::tapes::Program;
use crate::engine::cell::on_cells;

const OPS: [Op; 4] = [Op::Add, Op::Sub, Op::Mul, Op::Max];

/// It spoils the registers that C may.
extern "C" fn apply<R: Real, const OP: usize, const ON_INTS: bool>([result, a, b]: &mut [R; 3]) {
    *result = on_cells(OPS[OP], ON_INTS, *a, *b, *a);
    // SAFETY: these are among the registers that it declares.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("vzeroall", r".irp name, rcx, r8, r9, r10, r11", r"not \name", ".endr", clobber_abi("C"));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!(
            r".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
            r"mvn x\n, x\n",
            r"movi v\n\().16b, 7",
            ".endr",
            clobber_abi("C")
        );
    }
}

/// The program's kernels with such calls, for which it gains cells.
pub fn with_calls<R: Real>(program: &mut Program) -> Vec<Kernel> {
    macro_rules! addresses {
        ($($op:literal)*) => { [$([apply::<R, $op, false> as *const (), apply::<R, $op, true> as *const ()]),*] };
    }
    let (addresses, mut kernels) = (addresses!(0 1 2 3), program.kernels.clone());
    for inst in kernels.iter_mut().filter(|kernel| kernel.axis == Axis::Serial).flat_map(|kernel| &mut kernel.tape) {
        if let Kind::Op { op, on_ints, args } = inst.kind
            && let Some(at) = OPS.iter().position(|&known| known == op && inst.width == 1)
        {
            let callee = Callee { index: 0, address: addresses[at][usize::from(on_ints)].expose_provenance() };
            inst.kind = Kind::Call { callee, cells: program.cells.len() as u32, args: args[..2].to_vec() };
            program.cells.extend([Value::Int(0); 3]);
        }
    }
    kernels
}

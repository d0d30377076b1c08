//! The vector interpreter, which runs on any processor. `docs/interpreter.md` describes its design.

mod cycle;
mod function;
mod graph;
mod lanewise;
mod lower;
mod memory;
mod order;
mod pattern;
mod plain;
mod program;
mod recurrence;
mod shapes;
mod simd;
mod step;
#[cfg(test)]
pub(super) mod tests;
mod transpose;

use std::ops::Range;

use divisi_compiler::op::Real;
use divisi_compiler::plan::{Axis, Core, Kernel, Kind, Target};
pub(crate) use function::Function;
use graph::Phase;
use program::Program;
use simd::{Baseline, Simd};

use super::{Call, Kernels, cell};
use crate::settings::InstructionSet;

/// Something to do with whichever instruction set is chosen.
trait Job<R> {
    type Output;
    fn on<S: Simd<Real = R>>(self, simd: S) -> Self::Output;
}

/// Does a job on the widest instruction set that the processor has and `set` allows.
fn on_widest<R: Real, J: Job<R>>(set: InstructionSet, job: J) -> J::Output {
    #[cfg(target_arch = "x86_64")]
    match (set, simd::Avx512::detect(), simd::Avx2::detect()) {
        (InstructionSet::Auto | InstructionSet::Avx512, Some(simd), _) => return job.on(simd),
        (InstructionSet::Baseline, ..) | (.., None) => {}
        (.., Some(simd)) => return job.on(simd),
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = set;
    job.on(Baseline::<R>::default())
}

/// What to plan for.
pub(crate) fn target(set: InstructionSet, double: bool) -> Target {
    struct Lanes;
    impl<R> Job<R> for Lanes {
        type Output = usize;
        fn on<S: Simd>(self, _: S) -> usize {
            S::LANES
        }
    }
    let lanes = if double { on_widest::<f64, _>(set, Lanes) } else { on_widest::<f32, _>(set, Lanes) };
    // Values live in scratch, so this only says how many of them the planner may keep live without a thought.
    Target { lanes, double, registers: 64, interpreted: true, core: Core::Wide }
}

/// Prepares kernels that were planned for `target(set, ..)`. If one calls the author's C, all run [`plain`].
pub(crate) fn compile<R: Real>(kernels: &[Kernel], target: Target, set: InstructionSet) -> Box<dyn Kernels<R>> {
    struct Compile<'a>(&'a [Kernel], Target);
    impl<R: Real> Job<R> for Compile<'_> {
        type Output = Vec<Loop<R>>;
        fn on<S: Simd<Real = R>>(self, simd: S) -> Vec<Loop<R>> {
            // The JIT's tests ask for its own lanes.
            #[cfg(all(test, target_arch = "aarch64"))]
            if self.1.lanes < S::LANES {
                return self.0.iter().map(|kernel| Loop::new(simd.narrow(), kernel)).collect();
            }
            assert_eq!(self.1.lanes, S::LANES, "the kernels were planned for another instruction set");
            self.0.iter().map(|kernel| Loop::new(simd, kernel)).collect()
        }
    }
    if kernels.iter().flat_map(|kernel| &kernel.tape).any(|inst| matches!(inst.kind, Kind::Call { .. })) {
        return plain(kernels);
    }
    Box::new(Interpreter(on_widest(set, Compile(kernels, target))))
}

/// Prepares kernels to be run frame by frame, with no analysis and no vectors.
pub(crate) fn plain<R: Real>(kernels: &[Kernel]) -> Box<dyn Kernels<R>> {
    Box::new(plain::Plain::new(kernels))
}

struct Interpreter<R>(Vec<Loop<R>>);

struct Loop<R> {
    steady: Program<R>,
    /// For a skewed kernel, its lag and the program for the steps in which some lanes are idle.
    ramp: Option<(usize, Program<R>)>,
}

impl<R: Real> Loop<R> {
    fn new<S: Simd<Real = R>>(simd: S, kernel: &Kernel) -> Self {
        let ramp = match kernel.axis {
            Axis::Skewed { lag } => Some((lag as usize, lower::lower(simd, kernel, Phase::Ramp))),
            Axis::Time | Axis::Serial | Axis::Once => None,
        };
        Loop { steady: lower::lower(simd, kernel, Phase::Steady), ramp }
    }
}

impl<R: Real> Kernels<R> for Interpreter<R> {
    fn scratch_cells(&self) -> usize {
        let programs = self.0.iter().flat_map(|each| [Some(&each.steady), each.ramp.as_ref().map(|r| &r.1)]);
        programs.flatten().map(|program| program.scratch_cells).max().unwrap_or(0)
    }

    unsafe fn run(&self, kernels: Range<usize>, call: &Call<R>) {
        for each in &self.0[kernels] {
            // SAFETY: the caller vouches for `call`.
            unsafe {
                match each.ramp {
                    None => each.steady.run(call, 0..call.frames),
                    Some((lag, ref ramp)) if call.frames <= lag => ramp.run(call, 0..call.frames + lag),
                    Some((lag, ref ramp)) => {
                        ramp.run(call, 0..lag);
                        each.steady.run(call, lag..call.frames);
                        ramp.run(call, call.frames..call.frames + lag);
                    }
                }
            }
        }
    }
}

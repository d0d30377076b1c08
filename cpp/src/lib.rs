//! Writes a Faust program as a C++ class with Faust's `dsp` interface. `docs/cpp.md` describes that class.
//!
//! This is the third reader of a plan, beside the runtime's two engines. It serves the `divisi` command, and is
//! **internal**: its items may change in any release.
#![forbid(unsafe_code)]

mod architecture;
mod class;
mod external;
mod plan;
mod settings;
mod text;
mod values;

pub use architecture::inserted;
pub use external::{leave_unlinked, library_source, symbol};
pub use settings::Settings;

use divisi_compiler::plan::{Core, Fill, Plan, Request, Target};
use divisi_compiler::{Error, Precision, Program};

/// The most numbers that a class may hold as data, from sound files and waveforms.
const MOST_DATA: usize = 1 << 24;

/// The class for `program`, with the plan of `planned`: the same program, whose controls may have wider ranges.
pub fn write(program: &Program, planned: &Program, settings: &Settings) -> Result<String, Error> {
    let Settings { rate, threads, scatter, vec_size, scalar, without, .. } = *settings;
    let target = target(settings.lanes, program.precision() == Precision::Double);
    let request = Request { rate, target, threads, scatter, allows_draft: false, vec_size, scalar, without };
    // A table is filled once, so its plan has none of the rewrites that make code longer.
    let plan = planned.plan(&request, Target { lanes: 4, interpreted: true, core: Core::Wide, ..target })?;
    // The stages of a pipeline would only take turns.
    if plan.tasks.len() > 1 && scatter.is_none() && plan::layered(&plan.tasks).len() == plan.tasks.len() {
        return write(program, planned, &Settings { threads: 1, ..settings.clone() });
    }
    match data(&plan) {
        ..=MOST_DATA => Ok(class::write(program, &plan, settings)),
        count => Err(Error::plain(format!(
            "the program's sounds and waveforms have {count} samples, and a C++ class holds at most {MOST_DATA}"
        ))),
    }
}

/// The plan is the one that the JIT gets with NEON, AVX2 or AVX-512.
fn target(lanes: usize, double: bool) -> Target {
    let cells = if double { lanes / 2 } else { lanes };
    let (registers, core) = match lanes {
        4 => (if double { 16 } else { 32 }, Core::Narrow { lanes: cells as u32 }),
        _ => (2 * lanes, Core::Wide),
    };
    Target { lanes: cells.max(4), double, registers, interpreted: false, core }
}

/// The numbers that a plan's tables are given as.
fn data(plan: &Plan) -> usize {
    let given = |fill: &Fill| match fill {
        Fill::Values(values) => values.len(),
        Fill::Samples(samples) => samples.len(),
        Fill::Computed(plan) => data(plan),
        Fill::Constant(_) | Fill::Copy(_) => 0,
    };
    plan.tables.iter().map(|(_, fill)| given(fill)).sum()
}

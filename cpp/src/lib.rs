//! Writes a Faust program as a C++ class with Faust's `dsp` interface. `docs/cpp.md` describes that class.
//!
//! This is the third reader of a plan, beside the runtime's two engines. It serves the `divisi` command, and is
//! **internal**: its items may change in any release.
#![forbid(unsafe_code)]

mod architecture;
mod class;
mod external;
mod plan;
mod text;
mod values;

pub use architecture::inserted;
pub use external::{leave_unlinked, library_source, symbol};

use divisi_compiler::plan::{Core, Fill, Plan, Request, Target, Without};
use divisi_compiler::{Error, Precision, Program};

/// The most numbers that a class may hold as data, from sound files and waveforms.
const MOST_DATA: usize = 1 << 24;

/// What to write.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The name of the class.
    pub class: String,
    /// The name of the class that it derives from.
    pub base: String,
    /// The numbers of single precision in a vector: 4, 8 or 16. Of double precision there are half, and at least 4.
    pub lanes: usize,
    /// The one sample rate that it is for, if not for any.
    pub rate: Option<u32>,
    /// The most threads that share its loops, by OpenMP.
    pub threads: usize,
    /// For tests: a seed by which to deal loops to those at random.
    pub scatter: Option<u64>,
    /// Whether a `dsp_memory_manager` provides its memory.
    pub is_managed: bool,
    /// Whether the macros that describe its interface follow it.
    pub has_macros: bool,
    /// The most frames that a loop computes at a time.
    pub vec_size: Option<usize>,
    /// Whether it is one loop, a frame at a time.
    pub scalar: bool,
    /// Loop shapes and rewrites not to use.
    pub without: Without,
}

impl Settings {
    /// The namespace of all that the class is made from.
    fn namespace(&self) -> String {
        format!("{}_parts", self.class)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            class: "mydsp".into(),
            base: "dsp".into(),
            lanes: 8,
            rate: None,
            threads: 1,
            scatter: None,
            is_managed: false,
            has_macros: false,
            vec_size: None,
            scalar: false,
            without: Without::default(),
        }
    }
}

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

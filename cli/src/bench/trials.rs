//! Which settings to time, given which of them the user has fixed.

use clap::ValueEnum;
use divisi_runtime::{Dsp, Engine, InstructionSet, Scheduler, Settings};

use super::report::scheduler_name;
use crate::options::{RunArgs, ShapeName};

/// A row's way of running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// One loop, sample by sample.
    Scalar,
    /// The loop DAG under this scheduler.
    Loops(Scheduler),
}

impl Scheme {
    pub fn of(settings: &Settings) -> Scheme {
        if settings.scalar { Scheme::Scalar } else { Scheme::Loops(settings.scheduler) }
    }

    pub fn name(self) -> &'static str {
        match self {
            Scheme::Scalar => "scalar",
            Scheme::Loops(Scheduler::Serial) => "vector",
            Scheme::Loops(scheduler) => scheduler_name(scheduler),
        }
    }
}

/// Every number of threads from 2 to 8, then doublings, and `most` itself.
fn thread_counts(most: usize) -> Vec<usize> {
    (2..=most).filter(|&count| count <= 8 || count.is_power_of_two() || count == most).collect()
}

/// `base` on one thread.
pub fn serial(base: &Settings) -> Settings {
    scheduled(base, Scheduler::Serial, 1)
}

/// `base` with this scheduler and so many threads.
pub fn scheduled(base: &Settings, scheduler: Scheduler, threads: usize) -> Settings {
    let mut settings = base.clone();
    (settings.scheduler, settings.threads) = (scheduler, Some(threads));
    settings
}

/// One trial for each scheme and number of threads that `args` leaves open. `dsp` is planned with `base`.
pub fn schemes(args: &RunArgs, base: &Settings, dsp: &Dsp) -> Vec<Settings> {
    let cores = Settings::default().thread_count();
    match (args.scheduler(), args.threads()) {
        _ if base.scalar => vec![serial(base)],
        (Some(Scheduler::Serial), _) | (Some(_), Some(_)) => vec![base.clone()],
        (Some(scheduler), None) => {
            [1].into_iter().chain(thread_counts(cores)).map(|threads| scheduled(base, scheduler, threads)).collect()
        }
        (None, threads) => {
            let mut trials = vec![serial(base); 2];
            trials[0].scalar = true;
            if base.engine == Engine::Auto && dsp.engine() != Engine::Interp {
                trials[1].engine = Engine::Interp;
                trials.push(serial(base));
            }
            let counts =
                threads.map_or_else(|| thread_counts(cores), |only| Vec::from_iter((only > 1).then_some(only)));
            for scheduler in [Scheduler::Static, Scheduler::Steal] {
                trials.extend(counts.iter().map(|&threads| scheduled(base, scheduler, threads)));
            }
            trials.extend(counts.last().map(|&threads| scheduled(base, Scheduler::Auto, threads)));
            trials
        }
    }
}

/// Compiled scalar code, if `trials` are to be compared with scalar code and have only the interpreter's.
pub fn compiled_scalar(trials: &[Settings]) -> Option<Settings> {
    let [first, _, ..] = trials else { return None };
    let mut compiled = first.clone();
    compiled.engine = Engine::Jit;
    (first.scalar && first.engine != Engine::Jit).then_some(compiled)
}

/// The planner's own choices, and then one other choice at a time: each likely vector size, each shape left out, and
/// narrower vectors.
pub fn variations(base: &Settings) -> Vec<Settings> {
    let changed = |change: &dyn Fn(&mut Settings)| {
        let mut settings = base.clone();
        change(&mut settings);
        settings
    };
    let sizes = [None, Some(16), Some(32), Some(64), Some(128), Some(256)];
    let sizes = sizes.map(|size| changed(&|settings| settings.vec_size = size));
    let shapes = ShapeName::value_variants().iter();
    let shapes = shapes.map(|shape| changed(&|settings| *shape.flag(&mut settings.without) = true));
    let narrower = (cfg!(target_arch = "x86_64") && base.instruction_set == InstructionSet::Auto)
        .then(|| changed(&|settings| settings.instruction_set = InstructionSet::Avx2));
    sizes.into_iter().chain(shapes).chain(narrower).collect()
}

/// The flags that choose among [`variations`].
pub fn flags(settings: &Settings) -> String {
    let without = ShapeName::all_in(settings.without);
    let flags = [
        settings.vec_size.map(|size| format!("--vec-size {size}")),
        (!without.is_empty()).then(|| format!("--without {}", without.join(","))),
        (settings.instruction_set == InstructionSet::Avx2).then(|| "--instruction-set avx2".into()),
    ];
    Vec::from_iter(flags.into_iter().flatten()).join(" ")
}

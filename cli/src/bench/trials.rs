//! Which settings to time, given which of them the user has fixed.

use divisi_runtime::{Dsp, Engine, Scheduler, Settings};

use super::scheduler_name;
use crate::options::RunArgs;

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
pub fn thread_counts(most: usize) -> Vec<usize> {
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

/// The planner's own choice of vector size, and then each likely one.
pub fn vector_sizes(base: &Settings) -> Vec<Settings> {
    let sized = |size| {
        let mut settings = base.clone();
        settings.vec_size = size;
        settings
    };
    [None, Some(16), Some(32), Some(64), Some(128), Some(256)].map(sized).into()
}

//! What was measured, and the figures that follow from it.

use divisi_runtime::{Engine, Scheduler, Settings};

use super::ceilings::Ceilings;
use super::paced::Paced;
use super::predict::Prediction;
use super::trials::{self, Scheme};

/// One timing.
pub struct Run {
    pub engine: Engine,
    pub settings: Settings,
    /// What the instance ended up running with.
    pub used: (Scheduler, usize),
    pub ns_per_frame: f64,
    pub paced: Option<Paced>,
}

impl Run {
    pub fn scheme(&self) -> Scheme {
        Scheme::of(&self.settings)
    }

    /// Such as `steal, jit, 2 threads`.
    pub fn label(&self) -> String {
        let mut label = format!("{}, {}", self.scheme().name(), engine_name(self.engine));
        if self.settings.thread_count() > 1 {
            label += &format!(", {} threads", self.settings.thread_count());
        }
        format!("{label} {}", trials::flags(&self.settings)).trim_end().into()
    }
}

/// Everything that was measured.
pub struct Report {
    /// The program's, with no control characters.
    pub name: String,
    pub rate: u32,
    pub block: usize,
    /// Of the inputs and outputs together.
    pub bytes_per_frame: usize,
    pub runs: Vec<Run>,
    pub ceilings: Option<Ceilings>,
    pub predictions: Vec<Prediction>,
    pub tuned: bool,
}

impl Report {
    pub fn megabytes_per_second(&self, run: &Run) -> f64 {
        self.bytes_per_frame as f64 * 1e3 / run.ns_per_frame
    }

    pub fn share_of_real_time(&self, run: &Run) -> f64 {
        run.ns_per_frame * f64::from(self.rate) / 1e9
    }

    /// Over the first run.
    pub fn speed_up(&self, run: &Run) -> f64 {
        self.runs[0].ns_per_frame / run.ns_per_frame
    }

    /// The speed-up over the same engine on one thread, if that was timed.
    pub fn scaling(&self, run: &Run) -> Option<f64> {
        let is_base = |base: &&Run| {
            (base.engine, base.settings.scalar, base.settings.vec_size, base.settings.thread_count())
                == (run.engine, run.settings.scalar, run.settings.vec_size, 1)
        };
        self.runs.iter().find(is_base).map(|base| base.ns_per_frame / run.ns_per_frame)
    }

    /// The scaling for each thread that took part.
    pub fn efficiency(&self, run: &Run) -> Option<f64> {
        self.scaling(run).map(|scaling| scaling / run.used.1 as f64)
    }

    /// The first run, unless another beats it by more than timings scatter.
    pub fn best(&self) -> &Run {
        let clearly = self.runs.iter().filter(|run| self.speed_up(run) > 1.03);
        clearly.min_by(|a, b| a.ns_per_frame.total_cmp(&b.ns_per_frame)).unwrap_or(&self.runs[0])
    }
}

pub fn engine_name(engine: Engine) -> &'static str {
    if engine == Engine::Jit { "jit" } else { "interp" }
}

pub fn scheduler_name(scheduler: Scheduler) -> &'static str {
    match scheduler {
        Scheduler::Serial => "serial",
        Scheduler::Static => "static",
        Scheduler::Steal => "steal",
        _ => "auto",
    }
}

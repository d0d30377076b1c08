//! What was measured, and the figures that follow from it.

use divisi_runtime::{Engine, Scheduler, Settings, Unshared};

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
    /// Why, if that is one thread.
    pub unshared: Unshared,
    pub ns_per_frame: f64,
    pub paced: Option<Paced>,
}

impl Run {
    pub fn scheme(&self) -> Scheme {
        Scheme::of(&self.settings)
    }

    /// `None` if it ran on several.
    pub fn why_one_thread(&self) -> Option<&Unshared> {
        (self.used.1 == 1).then_some(&self.unshared)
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

/// What the table and the chart compare the runs with.
pub enum Baseline {
    /// Compiled scalar code, which was timed besides the runs.
    Compiled(Box<Run>),
    /// The first run, which is the scalar interpreter, and why that code could not be compiled.
    Interpreted(String),
    /// The first run, which is either compiled scalar code or not scalar at all.
    FirstRun,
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
    pub baseline: Baseline,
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

    /// Every timing, with the baseline first.
    pub fn rows(&self) -> impl Iterator<Item = &Run> {
        let extra = if let Baseline::Compiled(run) = &self.baseline { Some(&**run) } else { None };
        extra.into_iter().chain(&self.runs)
    }

    fn first_row(&self) -> &Run {
        if let Baseline::Compiled(run) = &self.baseline { run } else { &self.runs[0] }
    }

    /// The baseline, if that is compiled scalar code.
    pub fn compiled_scalar(&self) -> Option<&Run> {
        Some(self.first_row()).filter(|run| run.settings.scalar && run.engine == Engine::Jit)
    }

    /// What to call the baseline, unless it is only the first of like runs.
    pub fn baseline_name(&self) -> Option<&'static str> {
        let run = self.first_row();
        let name = if run.engine == Engine::Jit { "compiled scalar code" } else { "the scalar interpreter" };
        run.settings.scalar.then_some(name)
    }

    /// Over the baseline.
    pub fn speed_up(&self, run: &Run) -> f64 {
        self.first_row().ns_per_frame / run.ns_per_frame
    }

    /// The speed-up over the same engine on one thread, if that was timed.
    pub fn scaling(&self, run: &Run) -> Option<f64> {
        let is_base = |base: &&Run| {
            (base.engine, base.settings.scalar, base.settings.vec_size, base.settings.thread_count())
                == (run.engine, run.settings.scalar, run.settings.vec_size, 1)
        };
        self.rows().find(is_base).map(|base| base.ns_per_frame / run.ns_per_frame)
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

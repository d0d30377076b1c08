//! The options that a plugin was exported with, as a manifest stores them.

use divisi_compiler::Libraries;
use divisi_runtime::{Engine, InstructionSet, Options, Precision, Scheduler, Settings, Without};
use serde::{Deserialize, Serialize};

const ENGINES: &[(&str, Engine)] = &[("interp", Engine::Interp), ("jit", Engine::Jit)];
const INSTRUCTION_SETS: &[(&str, InstructionSet)] =
    &[("avx512", InstructionSet::Avx512), ("avx2", InstructionSet::Avx2), ("baseline", InstructionSet::Baseline)];
const SCHEDULERS: &[(&str, Scheduler)] =
    &[("serial", Scheduler::Serial), ("static", Scheduler::Static), ("steal", Scheduler::Steal)];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recipe {
    process: String,
    double: bool,
    memory_limit: u64,
    engine: String,
    instruction_set: String,
    #[serde(flatten)]
    schedule: Schedule,
    vec_size: Option<usize>,
    scalar: bool,
    /// Whether to do without packed loops, skewed loops, and looking ahead.
    #[serde(default)]
    without: [bool; 3],
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    without_compiled_controls: bool,
    /// The names of any other rewrites to do without.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    without_rewrites: Vec<String>,
    #[serde(default)]
    pub voices: usize,
}

/// The settings that a user can change while a plugin plays.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    scheduler: String,
    threads: Option<usize>,
}

impl Schedule {
    /// The schedule in these settings.
    pub fn of(settings: &Settings) -> Schedule {
        Schedule { scheduler: name(SCHEDULERS, settings.scheduler), threads: settings.threads }
    }

    /// Puts it in these settings.
    pub fn apply(&self, settings: &mut Settings) {
        (settings.scheduler, settings.threads) = (named(SCHEDULERS, &self.scheduler), self.threads);
    }
}

impl Recipe {
    pub fn new(options: &Options, settings: &Settings, voices: usize) -> Recipe {
        Recipe {
            process: options.process.clone(),
            double: options.precision == Precision::Double,
            memory_limit: options.memory_limit,
            engine: name(ENGINES, settings.engine),
            instruction_set: name(INSTRUCTION_SETS, settings.instruction_set),
            schedule: Schedule::of(settings),
            vec_size: settings.vec_size,
            scalar: settings.scalar,
            without: [settings.without.packed, settings.without.skewed, settings.without.look_ahead],
            without_compiled_controls: settings.without.compiled_controls,
            without_rewrites: rewrites(&mut { settings.without })
                .into_iter()
                .filter_map(|(name, is_off)| is_off.then(|| name.into()))
                .collect(),
            voices,
        }
    }

    pub fn options(&self, libraries: Libraries) -> Options {
        let mut options = Options::with_libraries(libraries);
        options.process.clone_from(&self.process);
        options.precision = if self.double { Precision::Double } else { Precision::Single };
        options.memory_limit = self.memory_limit;
        options
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.engine = named(ENGINES, &self.engine);
        settings.instruction_set = named(INSTRUCTION_SETS, &self.instruction_set);
        self.schedule.apply(&mut settings);
        settings.vec_size = self.vec_size;
        settings.scalar = self.scalar;
        [settings.without.packed, settings.without.skewed, settings.without.look_ahead] = self.without;
        settings.without.compiled_controls = self.without_compiled_controls;
        for (name, is_off) in rewrites(&mut settings.without) {
            *is_off = self.without_rewrites.iter().any(|stored| stored == name);
        }
        settings
    }
}

fn rewrites(without: &mut Without) -> [(&'static str, &mut bool); 8] {
    let Without { state_space, junctions, flattening, quick_maths, guesses, overlap, shared_taps, segments, .. } =
        without;
    [
        ("state-space", state_space),
        ("junctions", junctions),
        ("flattening", flattening),
        ("quick-maths", quick_maths),
        ("guesses", guesses),
        ("overlap", overlap),
        ("shared-taps", shared_taps),
        ("segments", segments),
    ]
}

fn name<T: PartialEq>(names: &[(&str, T)], choice: T) -> String {
    names.iter().find(|(_, found)| *found == choice).map_or("auto", |&(name, _)| name).into()
}

fn named<T: Copy + Default>(names: &[(&str, T)], name: &str) -> T {
    names.iter().find(|&&(found, _)| found == name).map(|&(_, choice)| choice).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rewrite_that_is_left_out_stays_out() {
        for at in 0..rewrites(&mut Without::default()).len() {
            let mut settings = Settings::default();
            *rewrites(&mut settings.without)[at].1 = true;
            let stored = serde_json::to_string(&Recipe::new(&Options::default(), &settings, 0)).unwrap();
            assert_eq!(serde_json::from_str::<Recipe>(&stored).unwrap().settings().without, settings.without);
        }
    }
}

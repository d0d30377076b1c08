//! The planner and the library API, seen from outside.

mod copies;
mod gates;
mod generator;
mod handover;
mod instance;
mod large;
mod plans;
mod precision;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod refusal;
mod rewrites;
mod shapes;
mod sharing;
mod unshared;

use divisi_runtime::{Options, Precision, Program, Scheduler, Settings};

fn compile(source: &str, precision: Precision) -> Program {
    let mut options = Options::default();
    options.precision = precision;
    Program::from_text("test.dsp", source, &options).unwrap_or_else(|error| panic!("{error}"))
}

/// Settings for one thread, with `change` made to them.
fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    settings.scheduler = Scheduler::Serial;
    change(&mut settings);
    settings
}

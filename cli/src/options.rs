//! The options that several commands share.

use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};
use divisi_runtime::{Engine, Error, InstructionSet, Options, Precision, Program, Scheduler, Settings, Without};

/// The sample rate where nothing else gives one.
pub const DEFAULT_RATE: u32 = 48_000;

/// How to read a program.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Compiling")]
pub struct CompileArgs {
    /// Search this folder for imports and sound files (repeatable)
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Compute with 64-bit reals
    #[arg(long, overrides_with = "single")]
    double: bool,
    /// Compute with 32-bit reals, which is the default
    #[arg(long)]
    single: bool,
    /// The definition to run
    #[arg(long, value_name = "NAME", default_value = "process")]
    process: String,
    /// The most that delay lines and tables may take, in bytes or with K, M or G [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<u64>,
    /// Build and run the C headers that the program names, with $CXX. Only for programs that you trust
    #[arg(long)]
    pub foreign: bool,
}

impl CompileArgs {
    /// The compiler's options.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.include.clone_from(&self.include);
        options.process.clone_from(&self.process);
        options.precision = if self.double { Precision::Double } else { Precision::Single };
        options.memory_limit = self.memory_limit.unwrap_or(options.memory_limit);
        options.linker = self.foreign.then_some(crate::foreign::link);
        options
    }

    /// The same for a program that is not to run, and so may name any C.
    pub fn unlinked(&self) -> Options {
        let mut options = self.options();
        options.linker = Some(divisi_cpp::leave_unlinked);
        options
    }

    /// Whether `--single` or `--double` was given.
    pub fn names_precision(&self) -> bool {
        self.single || self.double
    }

    /// Compiles the file at `path`.
    pub fn compile(&self, path: &Path) -> Result<Program, Error> {
        Program::from_file(path, &self.options())
    }
}

/// How many notes a program plays at once.
#[derive(Args, Clone, Debug)]
pub struct VoiceArgs {
    /// The number of voices, or 0 to run the program once as written [default: its nvoices]
    #[arg(long = "voices", value_name = "N", value_parser = between::<usize>(0, divisi_player::MOST_VOICES as u64))]
    pub count: Option<usize>,
}

/// A program to measure or to draw, without notes or a device.
#[derive(Args, Clone, Debug)]
pub struct SubjectArgs {
    /// The .dsp file
    program: PathBuf,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = DEFAULT_RATE, value_parser = rate())]
    pub rate: u32,
    /// Run so many voices side by side, all the time, without their effect
    #[arg(long, value_name = "N", value_parser = between::<usize>(1, divisi_player::MOST_VOICES as u64))]
    voices: Option<usize>,
    #[command(flatten)]
    pub compile: CompileArgs,
    #[command(flatten)]
    pub run: RunArgs,
}

impl SubjectArgs {
    /// The program, or so many voices of it.
    pub fn program(&self) -> Result<Program, Error> {
        let program = self.compile.compile(&self.program)?;
        crate::output::warn_of(&program, Some(self.rate));
        Ok(self.voices.map(|voices| divisi_player::bank(&program, voices)).unwrap_or(program))
    }
}

/// How to run a program.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Running")]
pub struct RunArgs {
    /// What runs the loops
    #[arg(long, default_value = "auto")]
    engine: EngineName,
    /// The widest vector instructions to use
    #[arg(long, value_name = "SET", default_value = "auto")]
    instruction_set: InstructionSetName,
    /// How tasks are given to threads [default: auto]
    #[arg(long)]
    scheduler: Option<SchedulerName>,
    /// The number of threads, counting the calling one; with the auto scheduler, at most so many [default: one a core]
    #[arg(long, value_name = "N", value_parser = between::<usize>(1, 256))]
    threads: Option<usize>,
    #[command(flatten)]
    plan: PlanArgs,
}

/// How to plan a program's loops.
#[derive(Args, Clone, Debug)]
pub struct PlanArgs {
    /// The most frames that a loop computes at a time
    #[arg(long, value_name = "N", value_parser = between::<usize>(1, 1 << 16))]
    pub vec_size: Option<usize>,
    /// Loop shapes and rewrites that the planner must not use, in loops or in the code for controls
    #[arg(long, value_name = "SHAPE,...", value_delimiter = ',')]
    without: Vec<ShapeName>,
    /// Run the whole program as one loop, sample by sample: the baseline
    #[arg(long, overrides_with = "vector")]
    pub scalar: bool,
    /// Run the program as a graph of vectorised loops, which is the default
    #[arg(long)]
    vector: bool,
}

impl PlanArgs {
    /// What `--without` rules out.
    pub fn without(&self) -> Without {
        let mut without = Without::default();
        self.without.iter().for_each(|shape| *shape.flag(&mut without) = true);
        without
    }
}

impl RunArgs {
    /// The runtime's settings, with defaults for whatever was not given.
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.engine = match self.engine {
            EngineName::Auto => Engine::Auto,
            EngineName::Interp => Engine::Interp,
            EngineName::Jit => Engine::Jit,
        };
        settings.instruction_set = match self.instruction_set {
            InstructionSetName::Auto => InstructionSet::Auto,
            InstructionSetName::Avx512 => InstructionSet::Avx512,
            InstructionSetName::Avx2 => InstructionSet::Avx2,
            InstructionSetName::Baseline => InstructionSet::Baseline,
        };
        settings.scheduler = self.scheduler().unwrap_or_default();
        settings.threads = self.threads();
        settings.vec_size = self.plan.vec_size;
        settings.scalar = self.plan.scalar;
        settings.without = self.plan.without();
        settings
    }

    /// `--scheduler`, if it was given.
    pub fn scheduler(&self) -> Option<Scheduler> {
        self.scheduler.map(|name| match name {
            SchedulerName::Auto => Scheduler::Auto,
            SchedulerName::Serial => Scheduler::Serial,
            SchedulerName::Static => Scheduler::Static,
            SchedulerName::Steal => Scheduler::Steal,
        })
    }

    /// `--threads`, if it was given.
    pub fn threads(&self) -> Option<usize> {
        self.threads
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum EngineName {
    Auto,
    Interp,
    Jit,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum InstructionSetName {
    Auto,
    Avx512,
    Avx2,
    Baseline,
}

/// What `--without` takes.
#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum ShapeName {
    Packed,
    Skewed,
    LookAhead,
    StateSpace,
    Junctions,
    Flattening,
    QuickMaths,
    Guesses,
    Overlap,
    SharedTaps,
    Segments,
    CompiledControls,
}

impl ShapeName {
    /// The setting that rules it out.
    pub fn flag(self, without: &mut Without) -> &mut bool {
        match self {
            ShapeName::Packed => &mut without.packed,
            ShapeName::Skewed => &mut without.skewed,
            ShapeName::LookAhead => &mut without.look_ahead,
            ShapeName::StateSpace => &mut without.state_space,
            ShapeName::Junctions => &mut without.junctions,
            ShapeName::Flattening => &mut without.flattening,
            ShapeName::QuickMaths => &mut without.quick_maths,
            ShapeName::Guesses => &mut without.guesses,
            ShapeName::Overlap => &mut without.overlap,
            ShapeName::SharedTaps => &mut without.shared_taps,
            ShapeName::Segments => &mut without.segments,
            ShapeName::CompiledControls => &mut without.compiled_controls,
        }
    }

    /// The names of those that are ruled out.
    pub fn all_in(mut without: Without) -> Vec<String> {
        let chosen = ShapeName::value_variants().iter().filter(|shape| *shape.flag(&mut without));
        chosen.filter_map(|shape| Some(shape.to_possible_value()?.get_name().to_owned())).collect()
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum SchedulerName {
    Auto,
    Serial,
    Static,
    Steal,
}

/// Parses a whole number within limits.
pub fn between<T: TryFrom<u64> + Clone + Send + Sync>(least: u64, most: u64) -> RangedU64ValueParser<T> {
    RangedU64ValueParser::new().range(least..=most)
}

/// Parses the value of `--rate`.
pub fn rate() -> RangedU64ValueParser<u32> {
    between(1, 10_000_000)
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.trim().to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        _ => None,
    };
    let size = digits.parse::<u64>().ok().zip(shift).and_then(|(number, shift)| number.checked_mul(1 << shift));
    size.ok_or("expected a whole number of bytes, or one with K, M or G, such as 512M")
}

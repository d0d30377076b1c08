//! `divisi bench`: how fast a program runs under each scheme, and how much faster it could.

mod ceilings;
mod json;
mod paced;
mod plot;
mod predict;
mod report;
mod rig;
mod table;
mod trace;
mod trials;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::builder::{PathBufValueParser, TypedValueParser};
use divisi_runtime::{Dsp, Precision, Program, Settings, Unshared};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use self::report::{Baseline, Report, Run};
use self::rig::{Rig, TURNS};
use crate::options::{self, SubjectArgs};
use crate::{destination, output};

const EXAMPLES: &str = "Examples:
  divisi bench examples/ensemble.dsp --predict 4,8,16 --plot ensemble.svg
  divisi bench examples/ensemble.dsp --paced --block 128
  divisi bench examples/ensemble.dsp --scheduler steal --threads 2 --trace trace.json";

/// The memory that instances which take turns may hold together.
const MOST_BYTES: usize = 1 << 30;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    /// The length of each timing [default: 0.3, or 2 with --paced]
    #[arg(long, value_name = "S", value_parser = parse_seconds)]
    seconds: Option<Duration>,
    /// The frames in each call
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = options::between::<usize>(1, 1 << 16))]
    block: usize,
    /// Call at the true audio period, and report block times, missed deadlines and CPU time
    #[arg(long)]
    paced: bool,
    /// Draw a chart
    #[arg(long, value_name = "FILE.svg", value_parser = PathBufValueParser::new().try_map(svg_file))]
    plot: Option<PathBuf>,
    /// Predict the time on these numbers of cores, by replaying the schedulers over measured task costs
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = options::between::<usize>(1, 64))]
    predict: Vec<usize>,
    /// Write which thread ran what, for ui.perfetto.dev
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Compare vector sizes and loop shapes instead of schemes, and print the best flags
    #[arg(long, conflicts_with_all = ["vec_size", "scalar", "without"])]
    tune: bool,
    #[command(flatten)]
    subject: SubjectArgs,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=3600.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds from 0 to 3600")
}

fn svg_file(path: PathBuf) -> Result<PathBuf, &'static str> {
    if destination::extension(&path) == "svg" { Ok(path) } else { Err("the name must end in .svg") }
}

/// What every timing has in common.
struct Bench {
    program: Program,
    precision: Precision,
    rate: u32,
    block: usize,
    length: Duration,
}

impl Bench {
    fn plan(&self, settings: &Settings) -> Result<Dsp, divisi_runtime::Error> {
        Dsp::new(&self.program, self.rate, settings)
    }
}

pub fn run(args: &Args) -> Result<()> {
    let bench = Bench {
        program: args.subject.program()?,
        precision: args.subject.compile.options().precision,
        rate: args.subject.rate,
        block: args.block,
        length: args.seconds.unwrap_or(Duration::from_millis(if args.paced { 2_000 } else { 300 })),
    };
    let (report, trace) = measure(&bench, args)?;
    // The figures come first, so that a file that cannot be written does not lose them.
    let printed = output::print(if args.json { json::write(&report) } else { table::write(&report) });
    if let Some(path) = &args.plot {
        destination::write(path, plot::draw(&report)?.as_bytes())?;
    }
    if let Some(path) = &args.trace {
        destination::write(path, trace.into_json().as_bytes())?;
    }
    Ok(printed?)
}

fn measure(bench: &Bench, args: &Args) -> Result<(Report, trace::Trace)> {
    let mut settings = args.subject.run.settings();
    settings.pin = true;
    let dsp = bench.plan(&settings)?;
    let mut trials =
        if args.tune { trials::variations(&settings) } else { trials::schemes(&args.subject.run, &settings, &dsp) };
    let has_ceilings = trials.len() > 1 && !args.tune && !args.paced && !settings.scalar;
    let copies = if has_ceilings { ceilings::copy_counts(&trials) } else { Vec::new() };
    let compiled = trials::compiled_scalar(&trials).map(|scalar| bench.plan(&scalar).map(|_| trials.push(scalar)));

    let style = ProgressStyle::with_template("{bar:30} {percent:>3} % {msg}")?;
    let steps = TURNS * (trials.len() + copies.len() + args.predict.len());
    let progress = ProgressBar::new(steps as u64).with_style(style).with_finish(ProgressFinish::AndClear);
    let mut trace = trace::Trace::default();
    let mut runs = Vec::new();
    let together = if args.paced { 1 } else { (MOST_BYTES / dsp.instance_bytes().max(1)).max(1) };
    for trials in trials.chunks(together) {
        runs.extend(time(bench, trials, args, &mut trace, &progress)?);
    }
    let baseline = match compiled {
        Some(Ok(())) => runs.pop().map_or(Baseline::FirstRun, |run| Baseline::Compiled(Box::new(run))),
        Some(Err(error)) => Baseline::Interpreted(output::printable(error.message())),
        None => Baseline::FirstRun,
    };

    let ceilings = has_ceilings.then(|| ceilings::measure(bench, &settings, &copies, &progress)).transpose()?;
    let predictions = predict::measure(bench, &settings, args.subject.run.scheduler(), &args.predict, &progress)?;
    let description = dsp.description();
    let sample_bytes = if bench.precision == Precision::Double { 8 } else { 4 };
    let report = Report {
        name: output::printable(&description.name),
        rate: bench.rate,
        block: bench.block,
        bytes_per_frame: (description.inputs + description.outputs) * sample_bytes,
        runs,
        baseline,
        ceilings,
        predictions,
        tuned: args.tune,
    };
    Ok((report, trace))
}

/// Times `trials`, which take turns.
fn time(
    bench: &Bench,
    trials: &[Settings],
    args: &Args,
    trace: &mut trace::Trace,
    progress: &ProgressBar,
) -> Result<Vec<Run>> {
    let mut timed = Vec::new();
    for settings in trials {
        let dsp = bench.plan(settings)?;
        let mut rig = Rig::new(bench, &dsp);
        let (engine, used, unshared) = (dsp.engine(), rig.instance.schedule(), dsp.why_one_thread());
        let mut run = Run { engine, settings: settings.clone(), used, unshared, ns_per_frame: 0.0, paced: None };
        progress.set_message(run.label());
        if args.paced {
            run.paced = Some(paced::measure(bench, &mut rig));
        } else {
            rig.warm_up();
        }
        timed.push((run, rig));
    }
    let times = rig::in_turns(&mut timed, |(run, rig)| {
        progress.set_message(run.label());
        progress.inc(1);
        run.paced.as_ref().map_or_else(|| rig.turn(), |paced| vec![paced.median / bench.block as f64])
    });
    let finish = |((run, mut rig), ns_per_frame): ((Run, Rig), f64)| {
        let unshared = rig.instance.restraint().map_or(run.unshared, Unshared::from);
        let run = Run { ns_per_frame, used: rig.instance.schedule(), unshared, ..run };
        if args.trace.is_some() {
            trace.record(bench, &mut rig, &run);
        }
        run
    };
    Ok(timed.into_iter().zip(times).map(finish).collect())
}

/// The value that this share of `values` is below.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    values[((values.len() as f64 * share) as usize).min(values.len() - 1)]
}

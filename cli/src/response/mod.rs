//! `divisi response`: a program's magnitude, phase and impulse response.

mod csv;
mod plot;

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::builder::{PathBufValueParser, TypedValueParser};
use divisi_gui::response::{Caveat, Method, Probe, Response, USUAL_LEVEL};
use divisi_player::Patch;
use divisi_runtime::Description;

use crate::changes::{self, Setting};
use crate::options::{self, CompileArgs, DEFAULT_RATE, RunArgs, VoiceArgs};
use crate::output::count;
use crate::{destination, output};

const EXAMPLES: &str = "Examples:
  divisi response examples/equaliser.dsp -o equaliser.svg --set 2000_Hz=9
  divisi response examples/echo.dsp -o echo.csv --from 0 --seconds 30";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .dsp file
    program: PathBuf,
    /// Plot the response in FILE.svg, or write its figures in FILE.csv
    #[arg(short, long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(output_path))]
    output: PathBuf,
    /// Set a control, by its address or its label (repeatable)
    #[arg(long, value_name = "ADDRESS=VALUE", value_parser = setting)]
    set: Vec<Setting>,
    /// Start with a preset, to which --set is then applied
    #[arg(long, value_name = "FILE")]
    preset: Option<PathBuf>,
    /// The input that gets the impulse, counted from 0 [default: all at once]
    #[arg(long, value_name = "INPUT")]
    from: Option<usize>,
    /// The outputs to measure, counted from 0 [default: all]
    #[arg(long, value_name = "OUTPUT,...", value_delimiter = ',')]
    to: Vec<usize>,
    /// The impulse's height in decibels, where 0 is full scale
    #[arg(long, value_name = "DB", default_value_t = USUAL_LEVEL, value_parser = level, allow_hyphen_values = true)]
    level: f64,
    /// The seconds of silence before the impulse, in which smoothed controls settle [default: 1, or 12 if they need it]
    #[arg(long, value_name = "S", value_parser = settle, allow_negative_numbers = true)]
    settle: Option<f64>,
    /// The seconds to listen for after it [default: 10]
    #[arg(long, value_name = "S", value_parser = length, allow_negative_numbers = true)]
    seconds: Option<f64>,
    /// The delay to take out of the phase [default: what the program declares, or a silence of over 16 frames]
    #[arg(long, value_name = "FRAMES", value_parser = latency, allow_negative_numbers = true)]
    latency: Option<f64>,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = DEFAULT_RATE, value_parser = options::rate())]
    rate: u32,
    #[command(flatten)]
    voices: VoiceArgs,
    #[command(flatten)]
    compile: CompileArgs,
    #[command(flatten)]
    run: RunArgs,
}

fn output_path(path: PathBuf) -> Result<PathBuf, &'static str> {
    let is_known = matches!(&*destination::extension(&path), "svg" | "csv");
    is_known.then_some(path).ok_or("the name must end in .svg or .csv")
}

fn setting(text: &str) -> Result<Setting, String> {
    Some(text.parse()?).filter(Setting::is_initial).ok_or("controls stand still in a response: leave out @TIME".into())
}

fn level(text: &str) -> Result<f64, &'static str> {
    let level = text.to_lowercase().trim_end_matches("db").trim().parse().ok();
    level.filter(|level| (-200.0..=60.0).contains(level)).ok_or("expected decibels, from -200 to 60")
}

fn settle(text: &str) -> Result<f64, &'static str> {
    changes::seconds(text).filter(|&seconds| seconds <= 600.0).ok_or("expected a number of seconds, from 0 to 600")
}

fn length(text: &str) -> Result<f64, &'static str> {
    changes::seconds(text).filter(|&seconds| seconds > 0.0).ok_or("expected a number of seconds, above 0")
}

fn latency(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|frames| (0.0..=1e8).contains(frames)).ok_or("expected frames, from 0 to 100000000")
}

pub fn run(args: &Args) -> Result<()> {
    let patch = Patch::from_file(&args.program, &args.compile.options(), args.voices.count)?;
    let Some((program, _)) = patch.filter() else { bail!("{} {}", args.program.display(), lack(&patch)) };
    output::warn_of(program, Some(args.rate));
    let method = method(args, program.description())?;
    let mut changes =
        args.preset.as_deref().map_or(Ok(Vec::new()), |path| changes::from_preset(path, patch.clone()))?;
    changes.extend(changes::resolve(&args.set, patch.description(), args.rate)?);
    let mut probe = Probe::new(&patch, args.rate, &args.run.settings())?;
    changes.iter().for_each(|change| probe.set(change.control, change.value));
    let response =
        Response::measure(&mut probe, &method, &|| false).map_err(|it| anyhow::anyhow!("{}", it.message()))?;

    let mut notes: Vec<_> = response.caveats.iter().map(|&caveat| explain(caveat, &response, &method)).collect();
    if patch.voices() > 0 {
        notes.insert(0, "this is the response of `effect`, which the voices go through".into());
    }
    if response.latency > 0.0 && args.latency.is_none() {
        let frames = count(response.latency as usize, "frame");
        notes.push(format!("the phase is without a latency of {frames}: --latency 0 keeps it"));
    }
    let text = if destination::extension(&args.output) == "csv" {
        csv::table(&response)
    } else {
        if response.distinct().len() > plot::MOST_CURVES {
            notes.push(format!("only the first {} curves are drawn: choose outputs with --to", plot::MOST_CURVES));
        }
        let controls = &patch.description().controls;
        let values: std::collections::BTreeMap<_, _> = changes.iter().map(|it| (it.control, it.value)).collect();
        let moved = values.into_iter().filter(|&(control, value)| value != controls[control].init);
        let moved: Vec<_> = moved.map(|(it, value)| format!("{} = {}", controls[it].label, value as f32)).collect();
        let lines = [conditions(&response, &method, program.description()), moved.join(", ")];
        let lines: Vec<_> = lines.into_iter().filter(|line| !line.is_empty()).collect();
        plot::draw(&response, &patch.description().name, &lines, &notes)?
    };
    destination::write(&args.output, text.as_bytes())?;
    notes.iter().for_each(output::note);
    Ok(())
}

/// Why no sound goes through a patch, and what to do about it.
fn lack(patch: &Patch) -> &'static str {
    match patch.description() {
        Description { outputs: 0, .. } => "has no outputs, so it has no response",
        Description { inputs: 0, .. } => {
            "has no inputs, so it has no response: measure a filter in it with --process NAME, or hear it with \
             `divisi render`"
        }
        _ => "has voices, which are silent without notes: --voices 0 measures it as written",
    }
}

fn method(args: &Args, &Description { inputs, outputs, .. }: &Description) -> Result<Method> {
    for (chosen, all, noun) in [(args.from.as_slice(), inputs, "input"), (&args.to, outputs, "output")] {
        let highest = chosen.iter().max().unwrap_or(&0);
        ensure!(*highest < all, "there is no {noun} {highest}: the program has {}, counted from 0", count(all, noun));
    }
    let outputs = (0..outputs).filter(|output| args.to.is_empty() || args.to.contains(output)).collect();
    let &Args { from: input, level, settle, seconds, latency, .. } = args;
    Ok(Method { input, outputs, level, settle, seconds, latency })
}

fn conditions(response: &Response, method: &Method, description: &Description) -> String {
    let place = match (method.input, description.inputs) {
        (_, 1) => String::new(),
        (Some(input), _) => format!(" into input {input}"),
        (None, 2) => " into both inputs".into(),
        (None, inputs) => format!(" into all {inputs} inputs"),
    };
    format!(
        "An impulse of {} dB{place}, after {} s of silence, at {} Hz",
        method.level, response.settled, response.rate
    )
}

fn explain(caveat: Caveat, response: &Response, method: &Method) -> String {
    let (level, settled) = (method.level, response.settled);
    match caveat {
        Caveat::Silent => format!("no output answers an impulse of {level} dB: try --set, --level or --seconds"),
        Caveat::Sounds => "the program has a sound or an offset without any input, which is subtracted".into(),
        Caveat::Varies => {
            format!("the response varies in time, and this is it at {settled} s: --settle picks the moment")
        }
        Caveat::Nonlinear => format!("the program is not linear, so this holds only at {level} dB: --level sets that"),
        Caveat::Rings => "the response had not died away, so the curves are of its start: --seconds hears more".into(),
        Caveat::Grows => "the response grows, so the program is unstable and the curves are only of its start".into(),
    }
}

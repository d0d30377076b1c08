//! `divisi render`: runs a program from file to file, a block at a time.

mod blocks;
mod format;
mod interrupt;
mod midi;
mod performer;
mod progress;
mod wav;
mod writer;

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PathBufValueParser, TypedValueParser};
use divisi_runtime::{Description, Precision};

use self::blocks::{Render, Source};
use self::format::{Bits, Format};
use self::interrupt::Interrupt;
use self::performer::{Performer, Score};
use self::progress::Progress;
use self::writer::Writer;
use crate::changes::{self, Setting};
use crate::destination::{self, Destination};
use crate::input::Input;
use crate::options::{self, CompileArgs, RunArgs, VoiceArgs};
use crate::output::{self, count};

/// The length where neither an option nor an input gives one.
const DEFAULT_SECONDS: f64 = 5.0;

/// The most copies of a program that an input's channels go through.
const MOST_COPIES: usize = 256;

const EXAMPLES: &str = "Examples:
  divisi render examples/strings.dsp -o strings.wav --seconds 8 --set decay=6
  divisi render examples/echo.dsp -i voice.flac -o wet.wav --tail 3 --set mix=0.8@1.5s
  divisi render examples/synth.dsp --midi song.mid -o song.wav";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .dsp file
    program: PathBuf,
    /// The file to write: WAV, FLAC, or text (.csv or .txt), by its name. - is WAV on standard output
    #[arg(short, long, value_name = "OUT", value_parser = PathBufValueParser::new().try_map(format::output_path))]
    output: PathBuf,
    /// The audio to feed in: WAV, FLAC, AIFF, CAF, Ogg Vorbis, MP3 or M4A. - is standard input [default: silence]
    #[arg(short, long, value_name = "IN")]
    input: Option<PathBuf>,
    /// Play this MIDI file, with its tempo, on the program's voices and controls
    #[arg(long, value_name = "FILE.mid")]
    midi: Option<PathBuf>,
    #[command(flatten)]
    voices: VoiceArgs,
    /// The length in frames [default: the input's, or the MIDI file's and 2 seconds, or else 5 seconds]
    #[arg(long, value_name = "N", conflicts_with = "seconds")]
    frames: Option<u64>,
    /// The length in seconds
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    seconds: Option<f64>,
    /// Run on for so many seconds with silent inputs, to let a reverb or an echo ring out
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true, default_value_t = 0.0)]
    tail: f64,
    /// The sample rate, to which the input is resampled [default: the input's, or else 48000]
    #[arg(long, value_name = "HZ", value_parser = options::rate())]
    rate: Option<u32>,
    /// The frames in one block
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = options::between::<usize>(1, 1 << 20))]
    block: usize,
    /// Set a control, by its address or its label, from the start or from a time on: a frame, or seconds as in 1.5s
    /// (repeatable)
    #[arg(long, value_name = "ADDRESS=VALUE[@TIME]")]
    set: Vec<Setting>,
    /// Start with a preset, to which --set is then applied
    #[arg(long, value_name = "FILE")]
    preset: Option<PathBuf>,
    /// The size of a sample [default: 32, or 24 for FLAC]
    #[arg(long)]
    bits: Option<Bits>,
    #[command(flatten)]
    compile: CompileArgs,
    #[command(flatten)]
    run: RunArgs,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    changes::seconds(text).ok_or("expected a number of seconds, 0 or more")
}

pub fn run(args: &Args) -> Result<()> {
    let score = Score::read(args)?;
    let description = score.description();
    ensure!(description.outputs > 0, "{} has no outputs, so there is nothing to write", args.program.display());
    let input = args.input.as_deref().map(|path| Input::open(path, args.rate)).transpose()?;
    let rate = input.as_ref().map(Input::rate).or(args.rate).unwrap_or(options::DEFAULT_RATE);
    let mut changes = args.preset.as_deref().map_or(Ok(Vec::new()), |path| score.preset(path, args))?;
    changes.extend(changes::resolve(&args.set, description, rate)?);
    let copies = input.as_ref().map_or(Ok(1), |input| count_copies(input, description))?;

    let to_frames = |seconds: f64| (seconds * f64::from(rate)).round() as u64;
    let length = args
        .frames
        .or(args.seconds.or(input.is_none().then_some(score.seconds().unwrap_or(DEFAULT_SECONDS))).map(to_frames));
    let tail = to_frames(args.tail);
    let (extension, frames) = (destination::extension(&args.output), length.map(|frames| frames.saturating_add(tail)));
    let format = Format::new(&extension, copies * description.outputs, rate, args.bits, frames)?;
    format.check_length(frames.unwrap_or(tail))?;
    let performers = score.performers(copies, rate, args.run.settings())?;

    let cannot_write = || format!("cannot write {}", args.output.display());
    let interrupt = Interrupt::defer()?;
    let destination = Destination::open(&args.output).with_context(cannot_write)?;
    let mut writer = Writer::new(destination.scratch(), format).with_context(cannot_write)?;
    let total = length.or(input.as_ref().and_then(Input::stated_frames)).map(|frames| frames.saturating_add(tail));
    let mut progress = Progress::new(total, rate);
    let mut render = Render::new(performers, description, Source { input, left: length, tail }, &changes, args.block);
    while let Some(frames) = render.next_block()? {
        interrupt.check()?;
        writer.write(&render.outputs, frames).with_context(cannot_write)?;
        progress.advance(frames);
    }
    drop(progress);
    warn_of_faults(&render, writer.first_not_finite, args.compile.options().precision);
    writer.finish().with_context(cannot_write)?;
    if let Some(late) = render.changes.iter().find(|change| change.frame > 0) {
        let address = &description.controls[late.control].address;
        output::warn(format_args!("{address} is set at frame {}, after the last of {} frames", late.frame, render.now));
    }
    // Windows cannot replace a file that is open, as the input is when it is the output too.
    drop(render.source);
    destination.commit().with_context(cannot_write)
}

/// How many copies of the program it takes to hear all of the input. Each has the next of its channels.
fn count_copies(input: &Input, description: &Description) -> Result<usize> {
    let (name, channels, inputs, outputs) = (input.name(), input.channels(), description.inputs, description.outputs);
    ensure!(inputs > 0, "the program has no inputs, so it cannot read {name}: leave out -i");
    if channels != 1 && !channels.is_multiple_of(inputs) {
        bail!(
            "{name} has {channels} channels, but the program has {inputs} inputs: it takes a mono file, or one with \
            {inputs} channels or a multiple of that"
        );
    }
    let copies = channels.div_ceil(inputs);
    ensure!(copies <= MOST_COPIES, "{name} would take {copies} copies of the program, and the limit is {MOST_COPIES}");
    if copies > 1 && inputs != outputs {
        let (each, all) = (count(outputs, "output"), copies * outputs);
        output::warn(format_args!("{name} goes through {copies} copies with {each} each, which makes {all} channels"));
    }
    Ok(copies)
}

/// Warns of NaN in the output, and of what the players have noticed, once for all copies.
fn warn_of_faults(render: &Render, first_not_finite: Option<u64>, precision: Precision) {
    if let Some(frame) = first_not_finite {
        let advice = if precision == Precision::Single { "; if rounding is the cause, --double may help" } else { "" };
        output::warn(format_args!("the program gave NaN or infinity, first at frame {frame}{advice}"));
    }
    let mut said = BTreeSet::new();
    let notices = render.performers.iter().flat_map(Performer::notices);
    notices.filter(|notice| said.insert(notice.clone())).for_each(output::warn);
}

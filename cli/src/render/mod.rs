//! `divisi render`: runs a program from file to file, a block at a time.

mod blocks;
mod interrupt;
mod midi;
mod performer;
mod progress;
mod wav;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PathBufValueParser, TypedValueParser};
use divisi_runtime::Description;

use self::blocks::{Render, Source};
use self::interrupt::Interrupt;
use self::performer::Score;
use self::progress::Progress;
use self::wav::{Bits, Wav};
use crate::changes::{self, Setting};
use crate::destination::{self, Destination};
use crate::input::Input;
use crate::options::{self, CompileArgs, RunArgs, VoiceArgs};
use crate::output::{self, count};

/// The length where neither an option nor an input gives one.
const DEFAULT_SECONDS: f64 = 5.0;

const EXAMPLES: &str = "Examples:
  divisi render examples/strings.dsp -o strings.wav --seconds 8 --set decay=6
  divisi render examples/echo.dsp -i voice.flac -o wet.wav --tail 3 --set mix=0.8@48000
  divisi render examples/synth.dsp --midi song.mid -o song.wav";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .dsp file
    program: PathBuf,
    /// The WAV file to write, or - for standard output
    #[arg(short, long, value_name = "OUT.wav", value_parser = PathBufValueParser::new().try_map(wav_path))]
    output: PathBuf,
    /// The audio to feed in: WAV, FLAC, AIFF, Ogg Vorbis or MP3 [default: silence]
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
    /// The sample rate [default: the input's, or else 48000]
    #[arg(long, value_name = "HZ", value_parser = options::rate())]
    rate: Option<u32>,
    /// The frames in one block
    #[arg(long, value_name = "N", default_value_t = 256, value_parser = options::between::<usize>(1, 1 << 20))]
    block: usize,
    /// Set a control, named by its address or its label, from the start or from a frame on (repeatable)
    #[arg(long, value_name = "ADDRESS=VALUE[@FRAME]")]
    set: Vec<Setting>,
    /// The size of a sample
    #[arg(long, default_value = "32")]
    bits: Bits,
    #[command(flatten)]
    compile: CompileArgs,
    #[command(flatten)]
    run: RunArgs,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|s: &f64| s.is_finite() && *s >= 0.0).ok_or("expected a number of seconds, 0 or more")
}

/// Refuses names that promise another format, or that a slip of the hand would cost a source file.
fn wav_path(path: PathBuf) -> Result<PathBuf, &'static str> {
    match destination::extension(&path).as_str() {
        "aif" | "aiff" | "flac" | "m4a" | "mp3" | "ogg" | "opus" | "dsp" | "lib" | "mid" | "midi" => {
            Err("render writes only WAV files")
        }
        _ => Ok(path),
    }
}

pub fn run(args: &Args) -> Result<()> {
    let score = Score::read(args)?;
    let description = score.description();
    ensure!(description.outputs > 0, "{} has no outputs, so there is nothing to write", args.program.display());
    let changes = changes::resolve(&args.set, description)?;
    let input = args.input.as_deref().map(Input::open).transpose()?;
    if let Some(input) = &input {
        check_fit(input, description, args.rate)?;
    }

    let rate = input.as_ref().map(Input::rate).or(args.rate).unwrap_or(options::DEFAULT_RATE);
    let to_frames = |seconds: f64| (seconds * f64::from(rate)).round() as u64;
    let length = args
        .frames
        .or(args.seconds.or(input.is_none().then_some(score.seconds().unwrap_or(DEFAULT_SECONDS))).map(to_frames));
    let tail = to_frames(args.tail);
    let format = wav::Format::new(description.outputs, rate, args.bits)?;
    format.check_length(length.unwrap_or(0).saturating_add(tail))?;
    let performer = score.performer(rate, args.run.settings())?;

    let cannot_write = || format!("cannot write {}", args.output.display());
    let interrupt = Interrupt::defer()?;
    let destination = Destination::open(&args.output).with_context(cannot_write)?;
    let mut wav = Wav::new(destination.scratch(), format).with_context(cannot_write)?;
    let total = length.or(input.as_ref().and_then(Input::stated_frames)).map(|frames| frames.saturating_add(tail));
    let mut progress = Progress::new(total, rate);
    let mut render = Render::new(performer, description, Source { input, left: length, tail }, &changes, args.block);
    while let Some(frames) = render.next_block()? {
        interrupt.check()?;
        wav.write(&render.outputs, frames).with_context(cannot_write)?;
        progress.advance(frames);
    }
    drop(progress);
    wav.finish().with_context(cannot_write)?;
    render.performer.finish();
    if let Some(late) = render.changes.iter().find(|change| change.frame > 0) {
        let address = &description.controls[late.control].address;
        output::warn(format_args!("{address} is set at frame {}, after the last of {} frames", late.frame, render.now));
    }
    // Windows cannot replace a file that is open, as the input is when it is the output too.
    drop(render.source);
    destination.commit().with_context(cannot_write)
}

fn check_fit(input: &Input, description: &Description, rate: Option<u32>) -> Result<()> {
    let (path, channels, inputs) = (input.path().display(), input.channels(), description.inputs);
    ensure!(inputs > 0, "the program has no inputs, so it cannot read {path}: leave out -i");
    if channels != 1 && channels != inputs {
        bail!(
            "{path} has {channels} channels, but the program has {}: it takes a mono file{}",
            count(inputs, "input"),
            if inputs > 1 { format!(", or one with {inputs} channels") } else { String::new() }
        );
    }
    if let Some(rate) = rate.filter(|&rate| rate != input.rate()) {
        bail!("{path} is at {} Hz, but --rate is {rate}, and render does not resample: leave out --rate", input.rate());
    }
    Ok(())
}

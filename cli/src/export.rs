//! `divisi export`: writes a program as plugins that stand alone.

use std::path::PathBuf;

use anyhow::{Context, Result};
use divisi_bundles::Manifest;
use divisi_player::{Config, Output, Patch, Remote};

use crate::options::{self, CompileArgs, RunArgs, VoiceArgs};
use crate::output;
use crate::places::Places;

const EXAMPLES: &str = "Examples:
  divisi export examples/echo.dsp --install
  divisi export examples/echo.dsp -o plugins --format clap --id com.example.echo";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .dsp file
    program: PathBuf,
    #[command(flatten)]
    places: Places,
    /// Put the plugins in your plugin folders
    #[arg(long)]
    install: bool,
    /// The id that hosts know the plugin by [default: derived from its name and its vendor]
    #[arg(long, value_parser = divisi_bundles::check_id)]
    id: Option<String>,
    #[command(flatten)]
    voices: VoiceArgs,
    #[command(flatten)]
    compile: CompileArgs,
    #[command(flatten)]
    run: RunArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let mut config = Config::default();
    (config.options, config.settings) = (args.compile.options(), args.run.settings());
    let patch = Patch::from_file(&args.program, &config.options, args.voices.count)?;
    let manifest = Manifest::new(&patch, &config.options, &config.settings, args.id.as_deref())
        .with_context(|| format!("cannot export {}", args.program.display()))?;
    // A fault is better found here than in a host.
    let remote = Remote::new(config);
    let _player = remote.player(Output::new(options::DEFAULT_RATE));
    remote.play(patch, None)?;
    remote.status().notices.into_iter().for_each(output::warn);
    args.places.write(&[manifest], args.install)
}

//! `divisi export`: writes a program as plugins that stand alone.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueEnum;
use divisi_bundles::{Bundle, Format, Manifest};
use divisi_player::{Config, Output, Patch, Remote};

use crate::options::{self, CompileArgs, RunArgs, VoiceArgs};
use crate::{library, output};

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

/// Where plugins go.
#[derive(clap::Args)]
pub struct Places {
    /// The folder for NAME.clap and NAME.vst3 [default: the current one, unless --install is given]
    #[arg(short, long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// The formats to write
    #[arg(long, value_delimiter = ',', default_value = "clap,vst3", action = clap::ArgAction::Set)]
    format: Vec<FormatName>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]

enum FormatName {
    Clap,
    Vst3,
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

impl Places {
    /// Writes each plugin in each format, or none if any place is taken, and lists them.
    pub fn write(&self, manifests: &[Manifest], install: bool) -> Result<()> {
        let (library, places) = (library::plugin()?, self.list(install)?);
        let claims = |manifest| places.iter().map(move |(format, folder)| Bundle::claim(manifest, *format, folder));
        let mut written = String::new();
        for bundle in manifests.iter().flat_map(claims).collect::<Result<Vec<_>, _>>()? {
            bundle.write(library).with_context(|| format!("cannot write {}", bundle.path().display()))?;
            written += &format!("{}\n", bundle.path().display());
        }
        Ok(output::print(written)?)
    }

    /// Each format to write, with each folder that it goes in.
    fn list(&self, install: bool) -> Result<Vec<(Format, PathBuf)>> {
        let mut places = Vec::new();
        for (name, format) in [(FormatName::Clap, Format::Clap), (FormatName::Vst3, Format::Vst3)] {
            if !self.format.contains(&name) {
                continue;
            }
            if self.output.is_some() || !install {
                places.push((format, self.output.clone().unwrap_or(".".into())));
            }
            if install {
                places.push((format, format.user_folder().context("cannot install: there is no home folder")?));
            }
        }
        places.dedup();
        Ok(places)
    }
}

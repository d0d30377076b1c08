//! `divisi export`: writes a program as plugins that stand alone.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ValueEnum;
use divisi_bundles::{Bundle, Format, Manifest};
use divisi_runtime::Dsp;

use crate::options::{self, CompileArgs, RunArgs};
use crate::{library, output};

const EXAMPLES: &str = "Examples:
  divisi export examples/echo.dsp --install
  divisi export examples/echo.dsp -o plugins --format clap --id com.example.echo";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The .dsp file
    program: PathBuf,
    /// The folder for NAME.clap and NAME.vst3 [default: the current one, unless --install is given]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The formats to write
    #[arg(long, value_delimiter = ',', default_value = "clap,vst3", action = clap::ArgAction::Set)]
    format: Vec<FormatName>,
    /// Put the plugins in your plugin folders
    #[arg(long)]
    install: bool,
    /// The id that hosts know the plugin by [default: derived from its name and its vendor]
    #[arg(long, value_parser = divisi_bundles::check_id)]
    id: Option<String>,
    #[command(flatten)]
    compile: CompileArgs,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum FormatName {
    Clap,
    Vst3,
}

pub fn run(args: &Args) -> Result<()> {
    let library = library::plugin()?;
    let (program, settings) = (args.compile.compile(&args.program)?, args.run.settings());
    let manifest = Manifest::new(&program, &args.compile.options(), &settings, args.id.as_deref())
        .with_context(|| format!("cannot export {}", args.program.display()))?;
    // A fault is better found here than in a host, which has no good way to show it.
    Dsp::new(&program, options::DEFAULT_RATE, &settings)?;

    let places = places(args)?;
    let bundles = places.iter().map(|(format, folder)| Bundle::claim(&manifest, *format, folder));
    let mut written = String::new();
    for bundle in bundles.collect::<Result<Vec<_>, _>>()? {
        bundle.write(library).with_context(|| format!("cannot write {}", bundle.path().display()))?;
        written += &format!("{}\n", bundle.path().display());
    }
    Ok(output::print(written)?)
}

/// Each format to write, with each folder that it goes in.
fn places(args: &Args) -> Result<Vec<(Format, PathBuf)>> {
    let mut places = Vec::new();
    for (name, format) in [(FormatName::Clap, Format::Clap), (FormatName::Vst3, Format::Vst3)] {
        if !args.format.contains(&name) {
            continue;
        }
        if args.output.is_some() || !args.install {
            places.push((format, args.output.clone().unwrap_or(".".into())));
        }
        if args.install {
            places.push((format, format.user_folder().context("cannot install: there is no home folder")?));
        }
    }
    places.dedup();
    Ok(places)
}

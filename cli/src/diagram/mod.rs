//! `divisi diagram`: the block diagram, as one SVG file whose boxes open.

mod figure;
mod layout;
mod svg;
mod wiring;

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PathBufValueParser, TypedValueParser};
use divisi_runtime::Program;

use crate::options::CompileArgs;
use crate::{destination, output};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  divisi diagram examples/echo.dsp -o echo.svg")]
pub struct Args {
    /// The .dsp file
    program: PathBuf,
    /// The SVG file to write, whose dark boxes open in a browser
    #[arg(short, long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(svg_name))]
    output: PathBuf,
    /// Fold definitions into boxes if the program has more than so many boxes in all
    #[arg(short, long, value_name = "N", default_value_t = 25)]
    fold: u32,
    #[command(flatten)]
    compile: CompileArgs,
}

fn svg_name(path: PathBuf) -> Result<PathBuf, &'static str> {
    if destination::extension(&path) == "svg" { Ok(path) } else { Err("the name must end in .svg") }
}

pub fn run(args: &Args) -> Result<()> {
    let outline = Program::outline(&args.program, &args.compile.unlinked(), args.fold)?;
    outline.warnings.iter().for_each(|warning| output::warn(output::printable(warning)));
    destination::write(&args.output, svg::draw(&outline)?.as_bytes())
}

//! `divisi graph`: the loop DAG, with its layers, shapes and costs.

mod svg;
mod text;

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PathBufValueParser, TypedValueParser};
use divisi_runtime::Dsp;

use crate::options::SubjectArgs;
use crate::{destination, output};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  divisi graph examples/strings.dsp -o strings.svg")]
pub struct Args {
    /// Draw the graph in FILE.svg, or write it for Graphviz in FILE.dot [default: print a table]
    #[arg(short, long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(File::named))]
    output: Option<File>,
    #[command(flatten)]
    subject: SubjectArgs,
}

#[derive(Clone)]
enum File {
    Svg(PathBuf),
    Dot(PathBuf),
}

impl File {
    fn named(path: PathBuf) -> Result<File, &'static str> {
        match destination::extension(&path).as_str() {
            "svg" => Ok(File::Svg(path)),
            "dot" | "gv" => Ok(File::Dot(path)),
            _ => Err("the name must end in .svg or .dot"),
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    let dsp = Dsp::new(&args.subject.program()?, args.subject.rate, &args.subject.run.settings())?;
    let graph = Graph::of(&dsp);
    match &args.output {
        None => Ok(output::print(text::table(&graph))?),
        Some(File::Dot(path)) => destination::write(path, text::dot(&graph).as_bytes()),
        Some(File::Svg(path)) => destination::write(path, svg::draw(&graph).as_bytes()),
    }
}

/// What is shown of a plan.
struct Graph {
    /// The program's, with no control characters.
    name: String,
    loops: Vec<divisi_runtime::LoopInfo>,
}

impl Graph {
    fn of(dsp: &Dsp) -> Graph {
        Graph { name: output::printable(&dsp.description().name), loops: dsp.loops() }
    }
}

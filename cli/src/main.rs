//! The `divisi` command.

mod advice;
mod bench;
mod changes;
mod check;
mod completions;
mod cpp;
mod destination;
mod diagram;
mod export;
mod foreign;
mod graph;
mod info;
#[cfg(target_os = "macos")]
mod info_plist;
mod input;
mod library;
mod licences;
mod limited;
mod loader;
mod options;
mod output;
mod places;
mod play;
mod render;
mod response;
mod signals;
mod signing;
mod spellings;

use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "Examples:
  divisi play synth.dsp
  divisi render reverb.dsp -i dry.wav -o wet.wav --tail 3 --set mix=0.4
  divisi export reverb.dsp --install
  divisi help render";

/// Runs Faust programs on every vector lane and every core that helps.
#[derive(Parser)]
#[command(name = "divisi", version, args_override_self = true, after_help = format!("{EXAMPLES}\n\n{}", spellings::HELP))]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program from file to file
    Render(render::Args),
    /// Play a program on the sound card, with its interface
    Play(play::Args),
    /// Measure how fast a program runs on lanes and on cores
    Bench(bench::Args),
    /// Write a program as CLAP and VST3 plugins
    Export(export::Args),
    /// Install the plugins that open any program in a DAW
    Loader(loader::Args),
    /// Write a program as a C++ class that stands in for Faust's
    Cpp(cpp::Args),
    /// Draw the block diagram, with boxes that open in a browser
    Diagram(diagram::Args),
    /// Show the loop DAG, with its layers, shapes and costs
    Graph(graph::Args),
    /// Plot a program's magnitude, phase and impulse response
    Response(response::Args),
    /// Describe a program's channels, metadata and controls
    Info(info::Args),
    /// Report the errors in programs
    Check(check::Args),
    /// Print the script that completes commands and options in a shell
    Completions(completions::Args),
}

fn main() -> ExitCode {
    divisi_compiler::hush_decoders();
    // The shells of Windows leave wildcards to the command.
    let words: Vec<_> = spellings::respell(wild::args_os()).collect();
    if let Some(advice) = advice::advise(&words, Cli::command) {
        Cli::command().error(ErrorKind::UnknownArgument, advice).exit();
    }
    let result = match Cli::parse_from(words).command {
        Command::Render(args) => render::run(&args),
        Command::Play(args) => play::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Loader(args) => loader::run(&args),
        Command::Cpp(args) => cpp::run(&args),
        Command::Diagram(args) => diagram::run(&args),
        Command::Graph(args) => graph::run(&args),
        Command::Response(args) => response::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Completions(args) => completions::run(&args, Cli::command()),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::report(&error);
            ExitCode::FAILURE
        }
    }
}

//! The `divisi` command.

mod bench;
mod check;
mod destination;
mod export;
mod graph;
mod info;
mod options;
mod output;
mod render;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Runs Faust programs on every vector lane and every core that helps.
#[derive(Parser)]
#[command(name = "divisi", version, args_override_self = true, after_help = options::FAUST_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a program from file to file
    Render(render::Args),
    /// Measure how fast a program runs on lanes and on cores
    Bench(bench::Args),
    /// Write a program as CLAP and VST3 plugins
    Export(export::Args),
    /// Show the loop DAG, with its layers, shapes and costs
    Graph(graph::Args),
    /// Describe a program's channels, metadata and controls
    Info(info::Args),
    /// Report the errors in programs
    Check(check::Args),
}

fn main() -> ExitCode {
    let result = match Cli::parse_from(options::respell(std::env::args_os())).command {
        Command::Render(args) => render::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Graph(args) => graph::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Check(args) => check::run(&args),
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

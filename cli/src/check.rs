//! `divisi check`: compiles and plans programs, and reports their errors and warnings.

use std::path::PathBuf;

use anyhow::{Result, bail};
use divisi_runtime::Dsp;

use crate::options::{self, CompileArgs, RunArgs};
use crate::output;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  divisi check examples/*.dsp")]
pub struct Args {
    /// The .dsp files
    #[arg(required = true, value_name = "PROGRAM")]
    programs: Vec<PathBuf>,
    /// The sample rate to plan for, on which the size of delay lines depends
    #[arg(long, value_name = "HZ", default_value_t = options::DEFAULT_RATE, value_parser = options::rate())]
    rate: u32,
    #[command(flatten)]
    compile: CompileArgs,
    #[command(flatten)]
    run: RunArgs,
}

pub fn run(args: &Args) -> Result<()> {
    let check = |path: &PathBuf| {
        let program = args.compile.compile(path)?;
        for warning in program.warnings(Some(args.rate)) {
            output::warn(format_args!("{}: {}", path.display(), output::printable(&warning)));
        }
        Dsp::new(&program, args.rate, &args.run.settings()).map(drop)
    };
    if let [path] = &args.programs[..] {
        return Ok(check(path)?);
    }
    let mut failed = 0;
    for error in args.programs.iter().filter_map(|path| check(path).err()) {
        output::report(&error.into());
        failed += 1;
    }
    if failed > 0 {
        bail!("{failed} of {} failed", output::count(args.programs.len(), "program"));
    }
    Ok(())
}

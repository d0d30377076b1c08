//! `divisi completions`: the script with which a shell completes commands and options.

use anyhow::Result;
use clap_complete::Shell;

use crate::output;

const EXAMPLES: &str = "Examples:
  mkdir -p ~/.local/share/bash-completion/completions
  divisi completions bash > ~/.local/share/bash-completion/completions/divisi
  divisi completions fish > ~/.config/fish/completions/divisi.fish
  divisi completions zsh > ~/.zfunc/_divisi";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The shell to write it for
    shell: Shell,
}

pub fn run(args: &Args, mut command: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "divisi", &mut script);
    Ok(output::print(String::from_utf8_lossy(&script))?)
}

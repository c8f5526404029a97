//! `completions`: a script that teaches a shell the commands and flags.

use std::io::{self, Write};
use std::process::ExitCode;

const EXAMPLES: &str = "\
Examples:
  shapestream completions bash > ~/.local/share/bash-completion/completions/shapestream
  shapestream completions zsh > ~/.zfunc/_shapestream
  shapestream completions fish > ~/.config/fish/completions/shapestream.fish";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The shell to write for
    shell: clap_complete::Shell,
}

pub(super) fn run(args: Args, mut command: clap::Command) -> anyhow::Result<ExitCode> {
    // The generator panics if a write fails, so it never sees the real output.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "shapestream", &mut script);
    io::stdout().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}

//! `rewind completions`.

use std::io::Write;

use clap_complete::Shell;

use crate::{failure::Outcome, output::Output};

#[derive(clap::Args)]
#[command(after_help = "\
To install it:
  rewind completions bash > ~/.local/share/bash-completion/completions/rewind
  rewind completions zsh > ~/.zfunc/_rewind    (a folder in $fpath)
  rewind completions fish > ~/.config/fish/completions/rewind.fish")]
pub struct Args {
    shell: Shell,
}

pub fn run(args: Args, mut program: clap::Command, out: &mut Output) -> Outcome {
    // The generator panics if it cannot write, as at a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut program, "rewind", &mut script);
    Ok(out.write_all(&script)?)
}

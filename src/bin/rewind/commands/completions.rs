//! `rewind completions`.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;

use crate::{Arguments, failure::Outcome, output::Output};

#[derive(clap::Args)]
#[command(after_help = "\
To install it:
  rewind completions bash > ~/.local/share/bash-completion/completions/rewind
  rewind completions zsh > ~/.zfunc/_rewind    (a folder in $fpath)
  rewind completions fish > ~/.config/fish/completions/rewind.fish")]
pub struct Args {
    shell: Shell,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    // The generator panics if it cannot write, as at a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Arguments::command(), "rewind", &mut script);
    Ok(out.write_all(&script)?)
}

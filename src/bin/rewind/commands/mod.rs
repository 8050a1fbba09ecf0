//! One module per command, each with its `Args` and `run`.

mod eval;
mod rd;

use crate::{failure::Outcome, output::Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Compute the rates and rate-distortion curves of a model or a small log
    Rd(rd::Args),
    /// Run the paper's evaluation and print its tables beside ours
    Eval(eval::Args),
}

impl Command {
    pub fn run(self, output: &mut Output) -> Outcome {
        match self {
            Self::Rd(args) => rd::run(args, output),
            Self::Eval(args) => eval::run(args, output),
        }
    }
}

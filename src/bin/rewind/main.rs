//! `rewind`: arguments and printing. The work is in the library.

mod commands;
mod failure;
mod input;
mod model;
mod moment;
mod output;
mod rules;
mod strands;
mod words;

use std::{io::Write, process::ExitCode};

use clap::Parser;

use crate::{commands::Command, output::Output};

/// Reads logs recorded by tracing-rewind, and answers what must be undone before what.
#[derive(Parser)]
#[command(name = "rewind", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object a line
    #[arg(long, global = true)]
    json: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let mut output = Output::new(arguments.json);
    let outcome = arguments.command.run(&mut output);
    let flushed = output.flush().map_err(Into::into);
    match outcome.and(flushed) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

//! `rewind`: arguments and printing. The work is in the library.

mod commands;
mod failure;
mod filter;
mod input;
mod memory;
mod model;
mod moment;
mod output;
mod pager;
mod rules;
mod strands;
mod summary;
mod trace;
mod words;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::{commands::Command, failure::Failure, output::Output};

/// Reads logs recorded by tracing-rewind, and answers what must be undone before what.
#[derive(Parser)]
#[command(name = "rewind", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object a line
    #[arg(long, global = true)]
    json: bool,
    /// Do not send long output through the pager
    #[arg(long, global = true)]
    no_pager: bool,
}

/// Prints the library's warnings, such as that a name could not be judged on every event.
struct Warnings;

impl log::Log for Warnings {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target() == "tracing_rewind"
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.enabled(record.metadata()) {
            failure::warn(record.args().to_string());
        }
    }

    fn flush(&self) {}
}

fn main() -> ExitCode {
    if log::set_logger(&Warnings).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
    let arguments = Arguments::parse();
    let mut output = Output::new(arguments.json, !arguments.no_pager);
    let outcome = arguments.command.run(&mut output, Arguments::command);
    let finished = output.finish().map_err(Into::into);
    // A pager that fails to start closes the pipe, and that must not pass in silence.
    let outcome = match outcome {
        Err(Failure::ClosedPipe) => finished,
        outcome => outcome.and(finished),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

//! One module per command, each with its `Args` and `run`.

mod compare;
mod completions;
mod core;
mod curve;
mod debug;
mod eval;
mod export;
mod flow;
mod import;
mod info;
mod merge;
mod pack;
mod plan;
mod query;
mod rd;
mod show;
mod stats;
mod verify;
mod view;
mod why;

use crate::{failure::Outcome, output::Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Summarise a log
    Info(info::Args),
    /// Print a log's events, causes first
    Show(show::Args),
    /// Follow one piece of work across threads, tasks and sockets
    Flow(flow::Args),
    /// Give each callsite's count, bytes and durations, with its slowest span
    Stats(stats::Args),
    /// Answer facts such as Blocked(3:17), or list those that fit a pattern
    Query(query::Args),
    /// List what must be undone to undo an event
    Plan(plan::Args),
    /// Show what led to an event, or the causes or rules behind a fact
    Why(why::Args),
    /// Print the core: the fewest facts from which every answer follows
    Core(core::Args),
    /// Check a log for damage, and say what is lost
    Verify(verify::Args),
    /// Step, roll back and replay a log in the reversible debugger
    Debug(debug::Args),
    /// Write a page with a space-time diagram of a log
    View(view::Args),
    /// Write a smaller log: a lower tier, or the best that fits a budget
    Pack(pack::Args),
    /// Measure what a packed log has lost
    Compare(compare::Args),
    /// Measure fidelity against bytes for each packing method
    Curve(curve::Args),
    /// Make a log from ShiViz, OTLP or Jaeger files
    Import(import::Args),
    /// Write a log in another tool's format
    Export(export::Args),
    /// Join the logs of several processes
    Merge(merge::Args),
    /// Compute the rates and rate-distortion curves of a model or a small log
    Rd(rd::Args),
    /// Run the paper's evaluation and print its tables beside ours
    Eval(eval::Args),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Args),
}

impl Command {
    /// `program` describes all commands and flags.
    pub fn run(self, output: &mut Output, program: fn() -> clap::Command) -> Outcome {
        match self {
            Self::Info(args) => info::run(args, output),
            Self::Show(args) => show::run(args, output),
            Self::Flow(args) => flow::run(args, output),
            Self::Stats(args) => stats::run(args, output),
            Self::Query(args) => query::run(args, output),
            Self::Plan(args) => plan::run(args, output),
            Self::Why(args) => why::run(args, output),
            Self::Core(args) => core::run(args, output),
            Self::Verify(args) => verify::run(args, output),
            Self::Debug(args) => debug::run(args, output),
            Self::View(args) => view::run(args, output),
            Self::Pack(args) => pack::run(args, output),
            Self::Compare(args) => compare::run(args, output),
            Self::Curve(args) => curve::run(args, output),
            Self::Import(args) => import::run(args, output),
            Self::Export(args) => export::run(args, output),
            Self::Merge(args) => merge::run(args, output),
            Self::Rd(args) => rd::run(args, output),
            Self::Eval(args) => eval::run(args, output),
            Self::Completions(args) => completions::run(args, program(), output),
        }
    }
}

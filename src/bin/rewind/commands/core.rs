//! `rewind core`.

use std::io::Write;

use serde::Serialize;
use tracing_rewind::Fact;

use crate::{
    failure::{Outcome, warn},
    input::InputArgs,
    model,
    output::Output,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: InputArgs,
}

#[derive(Serialize)]
struct Object {
    fact: Fact,
}

pub fn run(Args { input }: Args, out: &mut Output) -> Outcome {
    let Some(log) = input.log()? else {
        return model::core(&input.path, input.discipline, &input.model, out);
    };
    let core = log.core();
    if !core.is_exact() {
        warn("this is the core of what the log holds; the run's own core may differ");
    }
    for fact in core.facts() {
        match out.json {
            true => out.object(&Object { fact })?,
            false => writeln!(out, "{fact}")?,
        }
    }
    Ok(())
}

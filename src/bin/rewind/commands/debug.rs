//! `rewind debug`.

use crate::{failure::Outcome, output::Output};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, _: &mut Output) -> Outcome {
    unimplemented!()
}

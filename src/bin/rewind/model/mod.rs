//! `query`, `why` and `core` on a model file.

use std::path::Path;

use crate::{failure::Outcome, output::Output, rules::Rules};

/// Flags that only a model file uses.
#[derive(clap::Args)]
pub struct Flags {}

pub fn query(_: &Path, _: Option<Rules>, _: &Flags, _facts: &[String], _: &mut Output) -> Outcome {
    unimplemented!()
}

pub fn why(_: &Path, _: Option<Rules>, _: &Flags, _fact: &str, _: &mut Output) -> Outcome {
    unimplemented!()
}

pub fn core(_: &Path, _: Option<Rules>, _: &Flags, _: &mut Output) -> Outcome {
    unimplemented!()
}

//! Other tools' formats, in and out, and one log from the logs of several processes.

mod digraph;
mod doubts;
pub mod export;
pub mod import;
mod limits;
mod log_writer;
mod mark;
pub mod merge;
mod notes;
mod origins;
mod presence;
mod spans;
mod symbols;

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    io,
};

use crate::error::Error;

/// Why writing a file stopped.
#[derive(Debug)]
pub enum Fault {
    /// The input is at fault.
    Input(Error),
    /// The output refused a write. The caller knows its path.
    Output(io::Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Input(error)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

/// A hash that is the same in every process, so that equal inputs give equal files.
fn fingerprint(content: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    content.hash(&mut hasher);
    hasher.finish()
}

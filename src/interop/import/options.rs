//! The user's choices for reading a ShiViz log.

use std::num::NonZeroUsize;

/// How to read a ShiViz log. Giving any of these says that the file is one.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Matches one event, in JavaScript's syntax.
    pub regex: Option<String>,
    /// Matches the line between two executions.
    pub delimiter: Option<String>,
    /// The only execution to read.
    pub execution: Option<NonZeroUsize>,
}

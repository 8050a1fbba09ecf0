//! The open spans, the causes that they carry between strands, and each thread's stack of them.

pub mod exits;
pub mod ids;
#[cfg(test)]
mod model;
pub mod span;
pub mod stack;
pub mod table;

// `span` and `table` take their locks and their size from here, so that `model` can swap both.
use super::os::lock;

/// The size of the fixed table of spans.
const SPAN_BUCKETS: usize = 1 << 12;

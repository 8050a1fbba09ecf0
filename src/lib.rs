//! A flight recorder and causal, reversible debugger for programs that use `tracing`.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod error;
mod event;
mod graph;
pub mod logic;
pub mod rd;
mod store;

// These serve the `rewind` program. They are not part of the library's API and may change.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod eval;
#[doc(hidden)]
pub mod text;

pub use error::{Error, ErrorKind, Result};
pub use event::{
    Answer, Discipline, Event, EventId, Fact, Kind, Predicate, RunId, StrandId, Tier, Value,
};

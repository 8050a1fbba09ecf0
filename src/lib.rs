//! A flight recorder and causal, reversible debugger for programs that use `tracing`.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

pub mod budget;
mod capture;
mod error;
mod event;
mod graph;
pub mod logic;
pub mod rd;
mod replay;
mod store;
pub mod sync;
#[cfg(feature = "tokio")]
pub mod task;
#[cfg(test)]
mod testing;
pub mod thread;

// These serve the `rewind` program. They are not part of the library's API and may change.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod eval;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod interop;
#[doc(hidden)]
pub mod text;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod view;

pub use capture::{
    Builder, Layer, Live, Precision, Recorder, Token, WhenFull, builder, init, token,
};
pub use error::{Error, ErrorKind, Result};
pub use event::{
    Answer, Discipline, Event, EventId, Fact, Kind, Predicate, RunId, StrandId, Tier, Value,
};
#[doc(hidden)]
pub use graph::Probe;
pub use graph::{Core, Plan};
pub use replay::{Events, Log, Pattern, Strand, debugger};
#[doc(hidden)]
pub use store::is_log;
pub use store::{Damage, Flaw};

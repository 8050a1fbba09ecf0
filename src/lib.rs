//! A flight recorder and causal, reversible debugger for programs that use `tracing`.
//!
//! Add the layer, and it records every span and event, with what caused it, into a very small log.
//! Later, with only that file, ask: is undoing this blocked, what must be undone first, and why?
//!
//! ```
//! use tracing::{info, instrument};
//! use tracing_rewind::{Answer, Log, thread};
//!
//! #[instrument]
//! fn ship(order: u32) {
//!     info!("shipped");
//! }
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("app.rwd");
//! # unsafe { std::env::remove_var("RUST_LOG") };
//! let recorder = tracing_rewind::init(&path)?;
//! info!("paid");
//! let packer = thread::spawn(|| ship(7));
//! info!("thanked");
//! packer.join().unwrap();
//! recorder.finish()?;
//!
//! let log = Log::open(&path)?;
//! let (paid, thanked, shipped) = (log.find("paid")?, log.find("thanked")?, log.find("shipped")?);
//! // The shipment must be undone before the payment, but has nothing to do with the thanks.
//! assert_eq!(log.must_undo_before(paid, shipped)?, Answer::Yes);
//! assert_eq!(log.must_undo_before(thanked, shipped)?, Answer::No);
//! for event in log.lookup(log.plan(paid)?.undo()) {
//!     println!("undo {}", event?);
//! }
//! # Ok::<(), tracing_rewind::Error>(())
//! ```
//!
//! # What it sees
//!
//! Each thread and each tokio task is a *strand*, whose events are in order. Spans and
//! `follows_from` order events across strands by themselves. A program that is built with
//! `cargo rewind` also records the spawns, channels and locks of std, tokio and a few other crates,
//! in its libraries too. Anything else needs a wrapper
//! ([`thread`], [`sync`], `task`), a [`Token`], or one of the fields `rewind_send`, `rewind_recv`,
//! `rewind_read` and `rewind_write`. **Communication that is not recorded is invisible.**
//!
//! An [`Answer`] is yes, no or unknown. A no means that no recorded cause leads from one event
//! to the other.
//!
//! # Where to go
//!
//! | to | use |
//! |---|---|
//! | record | [`init`], or [`builder`] beside other layers; [`Recorder`] |
//! | ask while the program runs | [`Live`] |
//! | ask afterwards | [`Log`], [`Plan`], [`Flow`], [`debugger`] |
//! | trade fidelity for bytes | [`budget`] |
//! | work with the theory | [`logic`], [`rd`] |
//!
//! The recorder's memory is bounded: tens of MiB at full speed, and up to 64 KiB more for each
//! thread. An open log takes memory for each strand and each edge between strands, not each event.
//!
//! # Features
//!
//! `tokio` makes each task a strand, and adds the `task` wrappers. `cli` builds the programs
//! `rewind` and `cargo-rewind`, which an application does not need. Both are on by default.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

pub mod budget;
mod cache;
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
    Answer, Discipline, EdgeKind, Event, EventId, Fact, Kind, Predicate, RunId, StrandId, Tier,
    Value, Via,
};
#[doc(hidden)]
pub use graph::Probe;
pub use graph::{Core, Plan};
pub use replay::{
    Events, Explanation, Flow, Ignore, Log, Pattern, Problem, SpanCount, Step, Strand, StrandCount,
    Summary, debugger,
};
#[doc(hidden)]
pub use replay::{Stream, Uncertainty, search};
#[doc(hidden)]
pub use store::is_log;
pub use store::{Damage, Flaw};

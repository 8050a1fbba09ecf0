//! The recorder: the layer, strands, tokens and the background thread.
//!
//! An event gets its id and its causes on the thread where it happens, and goes into that thread's
//! outbox. The background thread takes batches from the outboxes, puts their events in a causal
//! order, and feeds the live graph and the file.
//!
//! An id is published (in a span, a token or a lock) only once its event is in an outbox. So one
//! sweep of all outboxes finds every cause of every event from before the sweep.

mod background;
mod batch;
mod builder;
pub(crate) mod direct;
mod emit;
mod fields;
mod hooks;
mod layer;
pub(crate) mod letter;
mod live;
mod local;
mod open_batch;
mod outbox;
mod panic;
mod process;
mod recorder;
mod shared;
mod signature;
mod sink;
mod solo;
mod span;
mod spans;
mod stack;
mod stamp;
mod strands;
mod ticks;
mod token;
mod visits;

pub(crate) use batch::Via;
pub use builder::{Builder, Precision, WhenFull, builder, init};
pub use layer::Layer;
pub use live::Live;
pub use recorder::Recorder;
pub(crate) use stamp::Stamp;
pub use token::{Token, token};

/// Tells the user something on stderr. Unlike `eprintln!`, it does not panic if that fails.
fn notify(message: impl std::fmt::Display) {
    use std::io::Write;
    let _ = writeln!(std::io::stderr(), "tracing-rewind: {message}");
}

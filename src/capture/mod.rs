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
mod emit;
mod exit;
mod fields;
mod filter;
mod init;
mod inlets;
mod latch;
mod late;
mod leavers;
mod live;
mod local;
pub(crate) mod lock;
mod open_batch;
mod outbox;
mod process;
mod recorder;
mod running;
mod shared;
mod signature;
mod sink;
mod span;
mod span_ids;
#[cfg(test)]
mod span_model;
mod spans;
mod stack;
mod stamp;
mod stderr;
mod strands;
mod ticks;
mod token;
mod visits;

pub(crate) use batch::Primitive;
pub use builder::{Builder, Precision, WhenFull, builder, init};
pub use inlets::layer::Layer;
pub(crate) use inlets::{direct, letter, readers::Readers};
pub use live::Live;
pub use recorder::Recorder;
pub(crate) use stamp::Stamp;
use stderr::notify;
pub use token::{Token, token};

/// The size of the fixed table of spans.
const SPAN_HOMES: usize = 1 << 12;

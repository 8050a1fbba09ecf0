//! The recorder: the layer, strands, tokens and the background thread.
//!
//! An event gets its id and its causes on the thread where it happens, and goes into that thread's
//! outbox. The background thread takes batches from the outboxes, puts their events in a causal
//! order, and feeds the live graph and the file.
//!
//! An id is published (in a span, a token or a lock) only once its event is in an outbox. So one
//! sweep of all outboxes finds every cause of every event from before the sweep.

mod disk;
mod handles;
pub(crate) mod inlets;
pub(crate) mod os;
pub(crate) mod queue;
mod record;
mod spans;
mod strands;
mod writer;

pub use handles::{
    builder::{Builder, builder, init},
    live::Live,
    recorder::Recorder,
    token::{Token, token},
};
pub use inlets::layer::Layer;
pub use queue::outbox::WhenFull;
pub use writer::Precision;

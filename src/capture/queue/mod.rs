//! Batches of events, and the bounded queue that takes them to the background thread.

pub mod batch;
pub mod fields;
pub mod open_batch;
pub mod outbox;
pub mod signature;
pub mod stamp;

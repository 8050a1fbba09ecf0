//! The crate that hooked code calls. `cargo rewind` compiles it by itself, so it has no dependencies.
//!
//! Whoever hands something over calls [`release`], and gets a [`Stamp`] of all that its strand has
//! come after. The stamp travels with the message, or rests in the lock. Whoever takes the thing
//! over calls [`acquire`] with it. The other modules keep stamps for one kind of primitive each.
//!
//! With no recorder every stamp is empty, and nothing is allocated for one.

#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

mod allocator;
mod barrier;
mod build;
mod channel;
mod connection;
mod contract;
mod latest;
mod listening;
mod local;
mod lock;
mod permits;
mod pipe;
mod shared_stamp;
mod shutdown;
mod signals;
mod stamp;
mod task;
#[cfg(test)]
mod tests;

pub use allocator::meet_allocator;
pub use barrier::{Arrivals, Round};
pub use build::{Build, builds};
pub use channel::{Closing, Flag, OnceStamp, Stamped};
pub use connection::{End, Past};
pub use contract::{Hooks, Primitive, Quiet, Site, acquire, aloud, install, quietly, release};
pub use latest::{forget_latest, set_only_recorder};
pub use listening::{Client, Listening};
pub use lock::{MutexStamps, RwLockStamps};
pub use permits::{Granted, Permits};
pub use pipe::Pipe;
pub use shared_stamp::SharedStamp;
pub use shutdown::Shutdown;
pub use signals::{CondvarStamps, NotifyStamps};
pub use stamp::{Mark, Stamp};
pub use task::{
    BlockOn, Running, Start, Task, current_task, remember_latest, take_wakes, task_site,
    thread_site, with_slot,
};

//! Which strand a thread or a task is, and how far that strand has come.

#[cfg(rewind_hooked)]
pub mod hooked;
pub mod owner;
pub mod running;
pub mod span_id;
pub mod state;
pub mod table;
mod visits;

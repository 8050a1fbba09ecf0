//! The ways in: everything that a program calls to record an event or a cause.

mod calls;
pub mod direct;
#[cfg(rewind_hooked)]
pub mod hooked;
pub mod layer;
pub mod log_bridge;
pub mod message;
pub mod panic;
mod reach;
pub mod readers;
pub mod rust_log;
pub mod standalone;

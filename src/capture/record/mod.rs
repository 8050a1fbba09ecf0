//! Recording one event on the thread where it happens, and the state that this takes.

pub mod emit;
pub mod filter;
pub mod late;
pub mod local;
pub mod shared;
pub mod visitor;

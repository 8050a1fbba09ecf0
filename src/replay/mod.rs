//! [`Log`]: a recorded run, rebuilt from its file. Events in causal order, queries and plans.

mod assemble;
pub mod debugger;
mod events;
mod log;
mod order;
mod query;
mod select;
#[cfg(test)]
mod tests;

pub use events::Events;
pub use log::{Log, Strand};
pub use select::Pattern;

//! [`Log`]: a recorded run, rebuilt from its file. Events in causal order, queries and plans.

mod assemble;
pub mod debugger;
mod events;
mod files;
mod log;
mod order;
mod query;
mod safe;
mod select;
mod starts;
mod stitch;
mod stream;
#[cfg(test)]
mod tests;
mod unseen;

pub use events::Events;
pub use log::{Log, Strand};
pub use select::Pattern;
pub use stream::Stream;
pub use unseen::Uncertainty;

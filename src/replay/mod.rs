//! [`Log`]: a recorded run, rebuilt from its file. Events in causal order, queries and plans.

mod across;
mod assemble;
mod cache;
pub mod debugger;
mod edge_kinds;
mod events;
mod explanation;
mod files;
pub(crate) mod flow;
mod ignore;
mod ignoring;
mod indices;
mod log;
mod order;
mod query;
mod safe;
pub mod search;
mod select;
mod starts;
mod stitch;
mod strand;
mod stream;
mod summary;
#[cfg(test)]
mod tests;
mod unseen;

pub use events::Events;
pub use explanation::Explanation;
pub use flow::{Flow, Step};
pub use ignore::Ignore;
pub use log::Log;
pub use select::Pattern;
pub use strand::Strand;
pub use stream::Stream;
pub use summary::{Problem, SpanCount, StrandCount, Summary};
pub use unseen::Uncertainty;

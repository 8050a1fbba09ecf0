//! Finding events without building them.
//!
//! A [`Filter`] is judged once for each shape and each distinct text, on the columns that it names,
//! and on every core. It says yes, no or unknown of each event. Only a chunk with a yes is decoded
//! in full, and only those events are put in order and built.
//!
//! This serves the `rewind` program. It is not part of the library's API and may change.

mod causes;
mod criterion;
mod filter;
mod follow;
mod histogram;
mod inherit;
mod judge;
pub(super) mod name;
mod outer;
mod overview;
mod page;
mod parallel;
mod pick;
mod run;
mod stats;
#[cfg(test)]
mod tests;
mod unjudged;
mod verdict;
mod window;

pub(super) use causes::Chunks;
pub use filter::Filter;
pub use follow::{Break, Follower, Growth};
pub use overview::Overview;
pub use page::{Enclosing, Line, Page, SpanState};
pub use run::Outcome;
pub use stats::{Callsite, Durations, Stats};
pub use unjudged::Unjudged;
pub use window::{Context, Search};

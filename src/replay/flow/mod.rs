//! Flows: one piece of work, followed across strands. docs/flows.md gives the rules.

mod links;
mod loops;
mod nodes;
mod readers;
mod steps;
#[cfg(test)]
mod tests;
mod units;
mod walk;

#[cfg(feature = "cli")]
pub(crate) use links::{Links, Passage};
pub use steps::Step;
pub use walk::Flow;

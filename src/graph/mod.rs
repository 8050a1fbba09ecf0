//! The closure and core of big causal graphs, incremental and implicit.
//!
//! [`Graph`] holds the order that a log shows, [`Closure`] judges facts over a graph and its
//! doubts, and [`Window`] keeps a closure over the latest events of a running program. Nothing
//! here is stored per event, and nothing recurses. docs/internals/closure.md explains the design.

mod bound;
mod build;
mod closure;
mod core;
mod cut;
mod dag;
mod directions;
mod doubts;
mod hops;
mod index;
#[cfg(feature = "cli")]
mod layers;
mod longest;
mod matches;
mod order;
mod plan;
mod probe;
mod reach;
mod reduce;
mod sizes;
mod sorted;
mod spine;
mod strand;
#[cfg(test)]
mod tests;
mod walk;
mod window;

pub use self::core::Core;
pub(crate) use build::impossible_order;
pub(crate) use closure::{Closure, Meaning};
pub(crate) use cut::Cut;
pub(crate) use dag::Graph;
pub use plan::Plan;
pub use probe::Probe;
pub(crate) use sizes::PlanSize;
pub(crate) use window::Window;

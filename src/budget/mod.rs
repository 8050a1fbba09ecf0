//! Smaller logs: lower tiers, the best log that fits a number of bytes, and what was lost.
//!
//! ```no_run
//! use tracing_rewind::{Log, budget};
//!
//! let log = Log::open("app.rwd")?;
//! let packed = budget::pack(&log).to_budget(4096)?;
//! std::fs::write("small.rwd", packed.as_bytes())?;
//!
//! let comparison = budget::compare(&log, &Log::open("small.rwd")?)?;
//! println!("{} of {} judgments are lost", comparison.lost(), comparison.judgments());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A packed log keeps every event's id, and never gives a wrong yes or no. Below the core tier's
//! size it gives up edges, and answers unknown where one of them could matter.

mod compare;
mod count;
mod curve;
mod detail;
mod fade;
mod frames;
mod kept;
mod links;
mod lossy;
mod method;
mod outline;
mod pack;
#[cfg(feature = "cli")]
mod plot;
mod progress;
mod quick;
mod search;
mod split;
#[cfg(test)]
mod tests;

pub use compare::{Comparison, Margins, compare};
pub use curve::{Curve, CurvePoint};
pub(crate) use fade::fade;
pub use method::{Favour, Method};
pub use pack::{Pack, Packed, pack};
pub(crate) use quick::fade_quickly;

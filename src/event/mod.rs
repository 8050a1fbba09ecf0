//! Ids, events, values, facts and answers: plain data.

mod choice;
mod doubt;
mod fact;
mod id;
mod record;
mod strand_table;
mod value;

pub use choice::{Answer, Discipline, Kind, Tier};
pub(crate) use doubt::{Doubt, Sources};
pub(crate) use fact::split as split_fact;
pub use fact::{Fact, Predicate};
pub(crate) use id::Edge;
pub use id::{EventId, RunId, StrandId};
pub use record::Event;
#[cfg(feature = "cli")]
pub(crate) use record::MESSAGE;
pub(crate) use record::{Site, StrandName};
pub(crate) use strand_table::StrandTable;
pub use value::Value;

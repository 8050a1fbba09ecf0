//! Ids, events, values, facts and answers: plain data.

mod build;
mod choice;
mod doubt;
mod fact;
mod id;
mod record;
mod strand_table;
mod value;
mod via;

pub(crate) use build::Build;
pub use choice::{Answer, Discipline, EdgeKind, Kind, Tier};
pub(crate) use doubt::{Doubt, Sources};
pub(crate) use fact::split as split_fact;
pub use fact::{Fact, Predicate};
pub(crate) use id::Edge;
pub use id::{EventId, RunId, StrandId};
pub use record::Event;
pub(crate) use record::{MANY, MARK, MESSAGE, Site, Start, StrandName, system_time};
pub(crate) use strand_table::StrandTable;
pub use value::Value;
pub use via::Via;

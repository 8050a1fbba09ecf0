//! How the debugger orders events, and what it counts as a write.

use crate::{
    event::{Event, EventId, StrandId},
    replay::Log,
};

/// The field that marks a write of a key.
pub(super) const WRITE: &str = "rewind_write";

/// Where `event` stands in the debugger's order of all events, as a key to compare.
pub(super) fn place(log: &Log, event: EventId) -> Option<(u64, StrandId)> {
    log.closure().graph().order_key(event)
}

/// Whether `event` sets the field `name`, or writes the key `name`.
pub(super) fn sets(event: &Event, name: &str) -> bool {
    event.field(name).is_some() || event.has_field(WRITE, name)
}

//! A strand, as a log describes it.

use std::ops::RangeInclusive;

use crate::{
    event::{EventId, Start, StrandId, StrandName},
    store::Portion,
};

/// A sequence of events in a [`Log`](crate::Log): a thread, a task, or an imported host or span.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Strand {
    pub(crate) id: StrandId,
    pub(crate) name: StrandName,
    pub(crate) start: Start,
    pub(crate) first: u64,
    pub(crate) last: u64,
}

impl Strand {
    /// The strand's number.
    pub fn id(&self) -> StrandId {
        self.id
    }

    /// The name of its thread, task or host.
    pub fn name(&self) -> String {
        self.name.to_string()
    }

    /// Whether the log has kept its name. If not, the name is `?`.
    pub fn has_name(&self) -> bool {
        self.name != StrandName::Lost
    }

    /// Its first event in the log. That is event 1, unless older ones were deleted or lost.
    pub fn first(&self) -> EventId {
        self.id.event(self.first)
    }

    /// Its last event in the log.
    pub fn last(&self) -> EventId {
        self.id.event(self.last)
    }

    pub(super) fn of(portion: Portion) -> Self {
        Self {
            id: portion.strand,
            first: portion.first,
            last: portion.last(),
            name: portion.name,
            start: portion.start,
        }
    }

    pub(crate) fn seqs(&self) -> RangeInclusive<u64> {
        self.first..=self.last
    }
}

//! The runs that a log is made of: one, unless it was merged.

use crate::{
    event::{EventId, RunId},
    replay::Log,
    store::Origin,
};

/// Sorted by the offset of their strands' numbers.
pub struct Origins(Vec<Origin>);

impl Origins {
    pub fn of(log: &Log) -> Self {
        let mut origins = log.origins().to_vec();
        if origins.is_empty() {
            let strands = log.strands().last().map_or(0, |strand| strand.id.0);
            origins.push(Origin { run: log.run(), offset: 0, strands });
        }
        origins.sort_by_key(|origin| (origin.offset, origin.strands));
        Self(origins)
    }

    pub fn list(&self) -> &[Origin] {
        &self.0
    }

    /// The run that had the event `id`, and the event's id in that run's own log.
    pub fn locate(&self, id: EventId) -> (RunId, EventId) {
        let later = self.0.partition_point(|origin| origin.offset < id.strand.0);
        let origin = self.0[later.saturating_sub(1)];
        (origin.run, EventId::new(id.strand.0.saturating_sub(origin.offset), id.seq))
    }
}

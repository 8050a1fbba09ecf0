//! What only a pass over all chunks can tell: the edges of keys, and the number of dropped events.
//!
//! A [`Log`](crate::Log) and a [`Stream`](super::Stream) both work these out as they open.

use crate::{
    event::Edge,
    store::{KeyOp, KeyStep, KeyTable, Structure},
};

/// Turns the key steps that the recorder left to the reader into edges.
#[derive(Default)]
pub struct KeyEdges {
    table: KeyTable,
    has_lost_steps: bool,
}

impl KeyEdges {
    /// To be called where steps are missing. All that is known of keys is then out of date.
    pub fn lose(&mut self) {
        *self = Self { table: KeyTable::default(), has_lost_steps: true };
    }

    /// Adds the edges into the step's event. Gives false if it may have others, from lost steps.
    pub fn add(&mut self, step: &KeyStep, edges: &mut Vec<(Edge, KeyOp)>) -> bool {
        let (mut causes, is_new) = (Vec::new(), || !self.has_lost_steps);
        let is_whole = self.table.apply((step.event, step.op, &step.key), &mut causes, is_new);
        let causes = causes.into_iter().filter(|_| !step.silent);
        edges.extend(causes.map(|cause| (Edge { effect: step.event, cause }, step.op)));
        is_whole || step.silent
    }
}

/// Counts the events that a recorder dropped. It marks a gap with the next event but states the
/// count only at the next flush, so a log that is cut short may have more of either.
#[derive(Default)]
pub struct Drops {
    stated: u64,
    marked: u64,
}

impl Drops {
    pub fn add(&mut self, structure: &Structure) {
        self.stated = self.stated.saturating_add(structure.dropped);
        self.marked = structure.gaps.iter().fold(self.marked, |sum, gap| sum.saturating_add(gap.1));
    }

    pub fn total(&self) -> u64 {
        self.stated.max(self.marked)
    }
}

//! Which events a chunk holds, and the shape of each.

use std::{ops::Range, sync::Arc};

use super::{shape::Shape, structure::Run};
use crate::event::{EventId, Kind};

/// A chunk lists its events run by run. An event's *index* is its place in that list.
#[derive(Default)]
pub struct Layout {
    pub runs: Vec<Run>,
    /// By run: the index of its first event.
    starts: Vec<usize>,
    /// By slot. Empty if the chunk has no outline, or if the shapes that it needs are lost.
    pub shapes: Vec<Arc<Shape>>,
    /// By event. Empty without shapes, and until it is decoded.
    pub slots: Vec<u32>,
    /// By slot: how many events have it. Empty as long as `slots` is.
    pub counts: Vec<usize>,
}

impl Layout {
    pub(super) fn new(runs: Vec<Run>) -> Self {
        let mut events = 0;
        let start = |run: &Run| {
            events += run.count as usize;
            events - run.count as usize
        };
        Self { starts: runs.iter().map(start).collect(), runs, ..Self::default() }
    }

    /// The number of events.
    pub fn len(&self) -> usize {
        self.runs.len().checked_sub(1).map_or(0, |last| self.range(last).end)
    }

    /// The indices of a run's events.
    #[inline]
    pub fn range(&self, run: usize) -> Range<usize> {
        self.starts[run]..self.starts[run] + self.runs[run].count as usize
    }

    /// The run that holds `id`.
    #[inline]
    pub fn run_of(&self, id: EventId) -> Option<usize> {
        let run = self.runs.binary_search_by_key(&id.strand, |run| run.strand).ok()?;
        self.runs[run].seqs().contains(&id.seq).then_some(run)
    }

    /// The run that holds the event at `index`.
    #[inline]
    pub fn run_at(&self, index: usize) -> usize {
        self.starts.partition_point(|&start| start <= index) - 1
    }

    /// The index of event `seq` of `run`.
    #[inline]
    pub fn index(&self, run: usize, seq: u64) -> usize {
        self.starts[run] + (seq - self.runs[run].first) as usize
    }

    #[inline]
    pub fn index_of(&self, id: EventId) -> Option<usize> {
        Some(self.index(self.run_of(id)?, id.seq))
    }

    /// The id of the event at `index`, which is in `run`.
    #[inline]
    pub fn id_in(&self, run: usize, index: usize) -> EventId {
        self.runs[run].strand.event(self.runs[run].first + (index - self.starts[run]) as u64)
    }

    #[inline]
    pub fn id(&self, index: usize) -> EventId {
        self.id_in(self.run_at(index), index)
    }

    #[inline]
    pub fn kind(&self, index: usize) -> Option<Kind> {
        self.shape(index)?.kind()
    }

    pub fn has_kind(&self, kind: Kind) -> bool {
        self.shapes.iter().any(|shape| shape.kind() == Some(kind))
    }

    /// The indices of the events of this `kind`, ascending.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = usize> + use<> {
        let fits: Vec<_> = self.shapes.iter().map(|shape| shape.kind() == Some(kind)).collect();
        let slots = if fits.contains(&true) { &self.slots[..] } else { &[] };
        let (mut indices, mut count) = (vec![0; slots.len()], 0);
        for (&slot, index) in slots.iter().zip(0u32..) {
            indices[count] = index;
            count += usize::from(fits[slot as usize]);
        }
        indices.into_iter().take(count).map(|index| index as usize)
    }

    /// The shape of the event at `index`, if the chunk describes its events.
    #[inline]
    pub fn shape(&self, index: usize) -> Option<&Shape> {
        Some(&self.shapes[*self.slots.get(index)? as usize])
    }
}

//! Which events a chunk holds, and the shape of each.

use std::{ops::Range, sync::Arc};

use super::{shape::Shape, structure::Portion};
use crate::event::{EventId, Kind};

/// A chunk lists its events portion by portion. An event's *index* is its place in that list.
#[derive(Default)]
pub struct Layout {
    pub portions: Vec<Portion>,
    /// By portion: the index of its first event.
    starts: Vec<usize>,
    /// By slot. Empty if the chunk has no outline, or if the shapes that it needs are lost.
    pub shapes: Vec<Arc<Shape>>,
    /// By event. Empty without shapes, and until it is decoded.
    pub slots: Vec<u32>,
    /// By slot: how many events have it. Empty as long as `slots` is.
    pub counts: Vec<usize>,
}

impl Layout {
    pub(super) fn new(portions: Vec<Portion>) -> Self {
        let mut events = 0;
        let start = |portion: &Portion| {
            events += portion.count as usize;
            events - portion.count as usize
        };
        Self { starts: portions.iter().map(start).collect(), portions, ..Self::default() }
    }

    /// The number of events.
    pub fn len(&self) -> usize {
        self.portions.len().checked_sub(1).map_or(0, |last| self.range(last).end)
    }

    /// The indices of a portion's events.
    #[inline]
    pub fn range(&self, portion: usize) -> Range<usize> {
        self.starts[portion]..self.starts[portion] + self.portions[portion].count as usize
    }

    /// The portion that holds `id`.
    #[inline]
    pub fn portion_of(&self, id: EventId) -> Option<usize> {
        let portion =
            self.portions.binary_search_by_key(&id.strand, |portion| portion.strand).ok()?;
        self.portions[portion].seqs().contains(&id.seq).then_some(portion)
    }

    /// The portion that holds the event at `index`.
    #[inline]
    pub fn portion_at(&self, index: usize) -> usize {
        self.starts.partition_point(|&start| start <= index) - 1
    }

    /// The index of event `seq` of `portion`.
    #[inline]
    pub fn index(&self, portion: usize, seq: u64) -> usize {
        self.starts[portion] + (seq - self.portions[portion].first) as usize
    }

    #[inline]
    pub fn index_of(&self, id: EventId) -> Option<usize> {
        Some(self.index(self.portion_of(id)?, id.seq))
    }

    /// The id of the event at `index`, which is in `portion`.
    #[inline]
    pub fn id_in(&self, portion: usize, index: usize) -> EventId {
        self.portions[portion]
            .strand
            .event(self.portions[portion].first + (index - self.starts[portion]) as u64)
    }

    #[inline]
    pub fn id(&self, index: usize) -> EventId {
        self.id_in(self.portion_at(index), index)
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

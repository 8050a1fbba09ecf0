//! A chunk's events, decoded from its outline and detail.

use std::{ops::Deref, sync::Arc};

use super::{
    layout::Layout,
    outline::{Opening, Spans},
    partial::{PartialChunk, Shapes},
    scan::{LogFile, StoredFrame},
    values::Column,
};
use crate::{
    error::Result,
    event::{Event, EventId},
};

pub struct Chunk {
    layout: Layout,
    pub spans: Spans,
    /// By event, or empty if no shape is timed.
    times: Vec<i64>,
    is_all_timed: bool,
    /// By event: its row in its shape's columns.
    rows: Vec<u32>,
    /// By slot, then by field.
    columns: Vec<Vec<Column>>,
    /// About the memory that it takes.
    pub weight: usize,
}

impl Deref for Chunk {
    type Target = Layout;

    #[inline]
    fn deref(&self) -> &Layout {
        &self.layout
    }
}

impl Chunk {
    pub fn read(file: &LogFile, frame: &StoredFrame, shapes: &Shapes) -> Result<Self> {
        Self::complete(PartialChunk::read(file, frame, shapes)?)
    }

    /// Decodes all that is left.
    pub fn complete(mut partial: PartialChunk<'_>) -> Result<Self> {
        partial.spans()?;
        partial.times()?;
        let (columns, values) = partial.values()?;
        let PartialChunk { layout, spans, times, .. } = partial;
        let (spans, times) = (spans.unwrap_or_default(), times.unwrap_or_default());
        let mut counts = vec![0; layout.shapes.len()];
        let row = |&slot: &u32| {
            counts[slot as usize] += 1;
            counts[slot as usize] - 1
        };
        let rows: Vec<u32> = layout.slots.iter().map(row).collect();
        let weight = size_of_val(&layout.portions[..]) + 64 * rows.len() + 8 * times.len() + values;
        let is_all_timed = !times.is_empty() && layout.shapes.iter().all(|shape| shape.timed);
        Ok(Self { layout, spans, times, is_all_timed, rows, columns, weight })
    }

    #[inline]
    pub fn time_at(&self, index: usize) -> Option<i64> {
        (self.is_all_timed || self.shape(index)?.timed).then(|| self.times[index])
    }

    /// The latest time of the events from index `first` to `last`.
    #[inline]
    pub fn latest_time(&self, first: usize, last: usize) -> Option<i64> {
        match self.times.get(first..=last)? {
            times if self.is_all_timed => times.iter().copied().max(),
            _ => (first..=last).filter_map(|index| self.time_at(index)).max(),
        }
    }

    /// The id of the span of the event at `index`, which is in `portion`.
    #[inline]
    fn span(&self, portion: usize, index: usize) -> Option<EventId> {
        match self.spans.of(index) {
            Opening::None => None,
            Opening::Here(at) if self.range(portion).contains(&at) => Some(self.id_in(portion, at)),
            Opening::Here(at) => Some(self.id(at)),
            Opening::Outer(at) => Some(self.spans.outer[at]),
        }
    }

    /// About the most bytes that the names and values of one event take.
    pub fn widest(&self) -> usize {
        let values = self.columns.iter().map(|it| it.iter().map(Column::widest).sum::<usize>());
        self.shapes
            .iter()
            .zip(values)
            .map(|(shape, values)| shape.weight() + values)
            .max()
            .unwrap_or(0)
    }

    /// Event `seq` of `portion`, without its causes and drops, which the structure has.
    pub fn event(&self, portion: usize, seq: u64) -> Event {
        let (id, index) = (self.portions[portion].strand.event(seq), self.index(portion, seq));
        let mut event = Event::bare(id, self.portions[portion].name.clone());
        if let Some(shape) = self.shape(index) {
            let columns = &self.columns[self.slots[index] as usize];
            let value = |((name, kind), column): (&(Arc<str>, _), &Column)| {
                (name.clone(), column.value(self.rows[index] as usize, *kind))
            };
            event.site = shape.site.clone();
            event.span = self.span(portion, index);
            event.time = self.time_at(index);
            event.values =
                shape.fields.as_ref().map(|it| it.iter().zip(columns).map(value).collect());
        }
        event
    }

    /// Like [`event`](Self::event), by index.
    pub fn event_at(&self, index: usize) -> Event {
        let portion = self.portion_at(index);
        self.event(portion, self.id_in(portion, index).seq)
    }

    /// Turns `event`, which has the same slot, into the one at `index` of `portion`. That takes no new
    /// memory, and so is much faster than [`event`](Self::event).
    #[inline]
    pub fn replace(&self, event: &mut Event, portion: usize, index: usize) {
        let id = self.id_in(portion, index);
        if event.id.strand != id.strand {
            event.strand_name = self.portions[portion].name.clone();
        }
        (event.id, event.span, event.time) = (id, self.span(portion, index), self.time_at(index));
        if let (Some(values), Some(shape)) = (&mut event.values, self.shape(index)) {
            let columns = self.columns[self.slots[index] as usize].iter().zip(shape.types());
            for ((_, value), (column, kind)) in values.iter_mut().zip(columns) {
                column.replace(value, self.rows[index] as usize, kind);
            }
        }
    }
}

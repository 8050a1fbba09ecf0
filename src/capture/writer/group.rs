//! One group of events in a batch, with references to all of its parts.

use crate::{
    capture::queue::batch::{Batch, Entry, Note, part},
    event::EventId,
    store::{KeyOp, ShapeRef},
};

#[derive(Clone, Copy)]
pub struct GroupRef<'a> {
    pub batch: &'a Batch,
    /// By [`Entry::form`].
    pub shapes: &'a [ShapeRef],
    pub first: EventId,
    pub entries: &'a [Entry],
    pub values: &'a [u8],
    /// Of the first event.
    pub notes: &'a [Note],
}

impl<'a> GroupRef<'a> {
    /// Group number `index`, if the batch has that many.
    #[inline(always)]
    pub fn of(batch: &'a Batch, shapes: &'a [ShapeRef], index: usize) -> Option<Self> {
        let group = batch.groups.get(index)?;
        let ((entries, values), notes) = (batch.content(index), part(&batch.notes, &group.notes));
        Some(Self { batch, shapes, first: group.first, entries, values, notes })
    }

    /// Each of the first event's operations on a key, with the key.
    pub fn operations(self) -> impl Iterator<Item = (KeyOp, &'a [u8])> {
        self.notes.iter().filter_map(move |note| match note {
            Note::Key(op, key) => Some((*op, part(&self.batch.extras, key))),
            _ => None,
        })
    }
}

//! One stretch of a batch, with all of its parts.

use crate::{
    EventId,
    capture::batch::{Batch, Entry, Note, part},
    store::{KeyOp, ShapeRef},
};

#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    pub batch: &'a Batch,
    /// By [`Entry::form`].
    pub shapes: &'a [ShapeRef],
    pub first: EventId,
    pub entries: &'a [Entry],
    /// Of the first event.
    pub notes: &'a [Note],
}

impl<'a> Arrival<'a> {
    /// Stretch number `index`, if the batch has that many.
    #[inline(always)]
    pub fn of(batch: &'a Batch, shapes: &'a [ShapeRef], index: usize) -> Option<Self> {
        let Batch { stretches, entries, notes, .. } = batch;
        let stretch = stretches.get(index)?;
        let end = stretches.get(index + 1).map_or(entries.len() as u32, |next| next.start);
        let (entries, notes) = (part(entries, &(stretch.start..end)), part(notes, &stretch.notes));
        Some(Self { batch, shapes, first: stretch.first, entries, notes })
    }

    /// Each of the first event's operations on a key, with the key.
    pub fn operations(self) -> impl Iterator<Item = (KeyOp, &'a [u8])> + Clone {
        self.notes.iter().filter_map(move |note| match note {
            Note::Key(op, key) => Some((*op, part(&self.batch.extras, key))),
            _ => None,
        })
    }
}

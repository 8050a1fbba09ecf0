//! Columns of event ids. Each `seq` is stored against the last one of the same strand.

use foldhash::HashMap;

use super::ints;
use crate::{
    EventId, Result,
    store::{bytes::Cursor, section::Section},
};

pub fn put(out: &mut Section, ids: impl Iterator<Item = EventId> + Clone) {
    ints::put(out, ids.clone().map(|id| id.strand.0));
    let mut last = HashMap::default();
    ints::put(out, ids.map(|id| id.seq.wrapping_sub(last.insert(id.strand, id.seq).unwrap_or(0))));
}

pub fn get(cursor: &mut Cursor<'_>, count: usize) -> Result<Vec<EventId>> {
    // The ids themselves, and as much again for the table of strands.
    cursor.reserve::<[EventId; 2]>(count)?;
    let (strands, steps) = (ints::get(cursor, count)?, ints::get(cursor, count)?);
    let mut last = HashMap::<u64, u64>::default();
    let id = |(strand, step)| {
        let seq = last.entry(strand).or_default();
        *seq = seq.wrapping_add(step);
        EventId::new(strand, *seq)
    };
    Ok(strands.into_iter().zip(steps).map(id).collect())
}

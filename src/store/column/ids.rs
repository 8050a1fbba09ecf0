//! Columns of event ids. Each `seq` is stored against the last one of the same strand.

use foldhash::HashMap;

use super::ints;
use crate::{
    error::Result,
    event::EventId,
    store::{
        bytes::{Cursor, size},
        section::Section,
    },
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
    // The strands of one chunk mostly have numbers that lie close together.
    let least = strands.iter().copied().min().unwrap_or(0);
    let (mut near, mut far) = (vec![0u64; count.min(1 << 12)], HashMap::<u64, u64>::default());
    let id = |(strand, step): (u64, u64)| {
        let seq =
            near.get_mut(size(strand - least)).unwrap_or_else(|| far.entry(strand).or_default());
        *seq = seq.wrapping_add(step);
        EventId::new(strand, *seq)
    };
    Ok(strands.into_iter().zip(steps).map(id).collect())
}

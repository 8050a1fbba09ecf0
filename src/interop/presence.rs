//! Which events a log really holds. Its strands may start late and have holes, and an edge may
//! come from an event in a hole.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::event::{EventId, StrandId};

/// Consecutive events of a strand.
struct SeqRange {
    first: u64,
    last: u64,
    /// How many events of the strand come before it.
    before: u64,
}

#[derive(Default)]
pub struct Presence(HashMap<StrandId, SmallVec<[SeqRange; 1]>>);

impl Presence {
    /// Each strand's events must come in order.
    pub fn add(&mut self, EventId { strand, seq }: EventId) {
        let ranges = self.0.entry(strand).or_default();
        match ranges.last_mut() {
            Some(range) if range.last + 1 == seq => range.last = seq,
            latest => {
                let before = latest.map_or(0, |it| it.before + (it.last - it.first + 1));
                ranges.push(SeqRange { first: seq, last: seq, before });
            }
        }
    }

    /// The latest event that the log holds at or before `id` on its strand, and its position among
    /// those that it holds, from 1.
    pub fn latest(&self, id: EventId) -> Option<(EventId, u64)> {
        let ranges = self.0.get(&id.strand)?;
        let range = ranges[..ranges.partition_point(|it| it.first <= id.seq)].last()?;
        let seq = id.seq.min(range.last);
        Some((id.strand.event(seq), range.before + (seq - range.first + 1)))
    }
}

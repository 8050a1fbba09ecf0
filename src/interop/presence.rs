//! Which events a log really holds. Its strands may start late and have holes, and an edge may
//! come from an event in a hole.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::{EventId, StrandId};

/// Consecutive events of a strand.
struct Stretch {
    first: u64,
    last: u64,
    /// How many events of the strand come before it.
    before: u64,
}

#[derive(Default)]
pub struct Presence(HashMap<StrandId, SmallVec<[Stretch; 1]>>);

impl Presence {
    /// Each strand's events must come in order.
    pub fn add(&mut self, EventId { strand, seq }: EventId) {
        let stretches = self.0.entry(strand).or_default();
        match stretches.last_mut() {
            Some(stretch) if stretch.last + 1 == seq => stretch.last = seq,
            latest => {
                let before = latest.map_or(0, |it| it.before + (it.last - it.first + 1));
                stretches.push(Stretch { first: seq, last: seq, before });
            }
        }
    }

    /// The latest event that is `id` or before it in its strand, and its place there from 1.
    pub fn latest(&self, id: EventId) -> Option<(EventId, u64)> {
        let stretches = self.0.get(&id.strand)?;
        let stretch = stretches[..stretches.partition_point(|it| it.first <= id.seq)].last()?;
        let seq = id.seq.min(stretch.last);
        Some((id.strand.event(seq), stretch.before + (seq - stretch.first + 1)))
    }
}

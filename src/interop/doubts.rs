//! The doubts that imports and merges leave, kept small.

use crate::event::{Doubt, EventId, Sources};

/// The possible causes of a doubt: `events` and everything before them on their strands. If they
/// are too many for a frame, any event at all.
pub fn sources(mut events: Vec<EventId>) -> Sources {
    const MOST: usize = 100_000;
    events.sort_unstable_by(|a, b| b.cmp(a));
    events.dedup_by_key(|id| id.strand);
    events.reverse();
    if events.len() > MOST { Sources::Anywhere } else { Sources::UpTo(events) }
}

/// A doubt that each of `to` may depend on `from`. Only the first of `to` on each strand is kept,
/// since the later ones depend on it.
pub fn doubt(from: Sources, mut to: Vec<EventId>, hides_events: bool) -> Doubt {
    to.sort_unstable();
    to.dedup_by_key(|id| id.strand);
    Doubt { from, to, hides_events }
}

/// A doubt that events are missing from the log, which may depend on anything.
pub fn lost_events() -> Doubt {
    doubt(Sources::Anywhere, Vec::new(), true)
}

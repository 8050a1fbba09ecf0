//! What a log knows that it does not know.

use super::EventId;

/// Dependencies that the run may have had and the log does not hold.
///
/// The log's edges bound the run's order from below; edges and doubts together bound it from
/// above. Whoever gives up an edge `a -> b` must leave a doubt that covers it: `from` holds `a` or
/// a later event of its strand, and `to` holds `b` or an earlier event of its strand.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Doubt {
    /// The events that may have effects which the log does not show.
    pub from: Sources,
    /// Each of these, and so the rest of its strand, may depend on any of `from`.
    pub to: Vec<EventId>,
    /// Events are missing too. They may depend on `from`, and `to` may depend on them, so either
    /// side matters even when the other is empty.
    pub hides_events: bool,
}

impl Doubt {
    /// The events that `from` names. A doubt from anywhere names none.
    pub fn listed_sources(&self) -> &[EventId] {
        match &self.from {
            Sources::Anywhere => &[],
            Sources::UpTo(events) => events,
        }
    }
}

/// The possible causes in a [`Doubt`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Sources {
    /// Any event at all.
    Anywhere,
    /// These events, and the earlier events of their strands.
    UpTo(Vec<EventId>),
}

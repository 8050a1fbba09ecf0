//! The events of which a filter or a name can say neither yes nor no.

use std::fmt;

use super::causes::Chunks;
use crate::{replay::stream::Stream, store::Flaw, text::counted};

/// What may have passed, had the log kept it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unjudged {
    /// Events that the log has, without what the conditions look at.
    pub without_detail: u64,
    /// Events that were dropped, or were in a damaged place.
    pub lost: u64,
    /// Whether a part of the log is gone whose events cannot be counted. An end that is missing
    /// does not count, since a log that is being written has none.
    pub uncounted: bool,
}

impl Unjudged {
    pub(super) fn new(log: &dyn Chunks, without_detail: u64) -> Self {
        let damage = log.files().damage();
        let counts = damage.iter().filter_map(|damage| damage.lost_events);
        let lost = counts.fold(log.dropped(), u64::saturating_add);
        let uncounted = log.files().header().segments.first > 0
            || damage.iter().any(|it| it.lost_events.is_none() && it.flaw != Flaw::CutShort);
        Self { without_detail, lost, uncounted }
    }

    /// Whether every event was judged.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Stream {
    /// How many events are known to have been dropped, or to have been in a damaged place.
    pub fn lost(&self) -> u64 {
        Unjudged::new(self, 0).lost
    }
}

/// "835 events without detail and 12 lost events".
impl fmt::Display for Unjudged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [
            (self.without_detail > 0)
                .then(|| counted(self.without_detail, "event") + " without detail"),
            (self.lost > 0).then(|| counted(self.lost, "lost event")),
            self.uncounted.then(|| "the part of the run that the log no longer has".to_owned()),
        ];
        f.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(" and "))
    }
}

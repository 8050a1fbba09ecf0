//! Which events a page shows.

use std::{collections::VecDeque, time::SystemTime};

use foldhash::HashMap;

use crate::{
    error::{Error, ErrorKind, Result},
    event::{Event, EventId},
    graph::Cut,
    replay::Log,
};

/// What a page is to show.
#[derive(Clone, Debug)]
pub struct Scope {
    /// The event to keep in the middle. Without one, the limit keeps the last events.
    pub around: Option<EventId>,
    /// The start of a time range.
    pub since: Option<SystemTime>,
    /// Its end.
    pub until: Option<SystemTime>,
    /// The most events to choose.
    pub events: u32,
}

impl Scope {
    /// The most events that a page can hold.
    pub const MOST: u32 = 2_000_000;

    fn is_timed(&self) -> bool {
        self.since.is_some() || self.until.is_some()
    }

    fn admits(&self, event: &Event) -> bool {
        let fits = |time| {
            self.since.is_none_or(|since| since <= time) && self.until.is_none_or(|end| time <= end)
        };
        !self.is_timed() || event.time().is_some_and(fits)
    }
}

#[derive(Debug)]
pub(super) struct Slice {
    pub events: Cut,
    /// Whether the limit left out any event.
    pub truncated: bool,
}

impl Slice {
    pub fn new(log: &Log, scope: &Scope) -> Result<Self> {
        let graph = log.closure().graph();
        if !scope.is_timed() && graph.len() <= scope.events.into() {
            return Ok(Self { events: graph.all(), truncated: false });
        }
        let admitted = log.events().filter(|it| it.as_ref().map_or(true, |it| scope.admits(it)));
        let slice = Self::window(admitted.map(|event| Ok(event?.id)), scope)?;
        let (kind, message, hint) = match scope.around {
            Some(event) if !slice.events.contains(event) && scope.is_timed() => (
                ErrorKind::Invalid,
                format!("{event} is outside the time range"),
                "widen the range",
            ),
            Some(event) if !slice.events.contains(event) => {
                (ErrorKind::Damaged, format!("{event} is in a lost frame"), "choose another event")
            }
            _ if slice.events.len() == 0 => {
                (ErrorKind::Invalid, "no event is in the time range".into(), "widen the range")
            }
            // A lane has no holes, so the events of a lost frame count.
            _ if slice.events.len() > Scope::MOST.into() => {
                (ErrorKind::Limit, "the slice spans too many events".into(), "choose a smaller one")
            }
            _ => return Ok(slice),
        };
        Err(Error::new(kind, message).with_hint(hint))
    }

    /// Slides a window along `events` until the scope's event is in its middle, or they end.
    fn window(events: impl Iterator<Item = Result<EventId>>, scope: &Scope) -> Result<Self> {
        let size = scope.events as usize;
        let mut window = VecDeque::new();
        let (mut past_middle, mut truncated) = (None, false);
        for event in events {
            let event = event?;
            if window.len() == size {
                truncated = true;
                if past_middle.is_some_and(|count| count >= size.saturating_sub(1) / 2) {
                    break;
                }
                window.pop_front();
            }
            window.push_back(event);
            past_middle = past_middle.map(|n| n + 1).or((Some(event) == scope.around).then_some(0));
        }
        let mut ends = HashMap::default();
        for event in window {
            ends.entry(event.strand).or_insert((event.seq, event.seq)).1 = event.seq;
        }
        let ranges = ends.into_iter().map(|(strand, (first, last))| (strand, first..=last));
        Ok(Self { events: Cut::new(ranges), truncated })
    }
}

//! A time for every event, for the formats that cannot do without.

use super::Export;
use crate::{Event, Result, text::counted};

pub struct Timeline {
    latest: i64,
    step: i64,
    invented: u64,
}

impl Timeline {
    pub fn new(export: &Export<'_>) -> Result<Self> {
        let mut times = export.events().map(|event| event.map(|event| event.time));
        let first = times.find_map(Result::transpose).transpose()?;
        // Among real times, invented ones should take no room.
        let (latest, step) = first.map_or((0, 1000), |first| (first, 0));
        Ok(Self { latest, step, invented: 0 })
    }

    /// Nanoseconds since the Unix epoch. An event without a time follows the events before it.
    pub fn time(&mut self, event: &Event) -> u64 {
        self.invented += u64::from(event.time.is_none());
        let time = event.time.unwrap_or(self.latest.saturating_add(self.step));
        self.latest = self.latest.max(time);
        time.try_into().unwrap_or(0)
    }

    pub fn warning(&self) -> Option<String> {
        let events = counted(self.invented, "event");
        (self.invented > 0).then(|| format!("times were made up, in causal order, for {events}"))
    }
}

//! A time for every event, for the formats that cannot do without.

use super::Export;
use crate::{error::Result, event::Event, text::counted};

pub struct Timeline {
    latest: i64,
    step: i64,
    invented: u64,
}

impl Timeline {
    /// Nanoseconds between events that come before any real time.
    const STEP: i64 = 1000;

    pub fn new(export: &Export<'_>) -> Result<Self> {
        let mut latest = 0;
        for (event, steps) in export.events().zip(1i64..) {
            if let Some(first) = event?.time {
                latest = first.saturating_sub(steps.saturating_mul(Self::STEP)).max(0);
                break;
            }
        }
        Ok(Self { latest, step: Self::STEP, invented: 0 })
    }

    /// Nanoseconds since the Unix epoch. An event without a time follows the events before it.
    pub fn time(&mut self, event: &Event) -> u64 {
        self.invented += u64::from(event.time.is_none());
        if event.time.is_some() {
            // From here on, a made-up time repeats the latest real one, so as not to pass the next.
            self.step = 0;
        }
        let time = event.time.unwrap_or(self.latest.saturating_add(self.step));
        self.latest = self.latest.max(time);
        time.try_into().unwrap_or(0)
    }

    pub fn warning(&self) -> Option<String> {
        let events = counted(self.invented, "event");
        (self.invented > 0).then(|| format!("times were made up, in causal order, for {events}"))
    }
}

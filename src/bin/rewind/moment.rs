//! A time as a flag gives it.

use std::{
    str::FromStr,
    time::{Duration, SystemTime},
};

#[derive(Clone, Copy, Debug)]
pub enum Moment {
    At(SystemTime),
    /// This long after the log's first event.
    After(Duration),
}

impl Moment {
    /// `start` is the time of the log's first event.
    pub fn resolve(self, start: SystemTime) -> Option<SystemTime> {
        match self {
            Self::At(time) => Some(time),
            Self::After(distance) => start.checked_add(distance),
        }
    }
}

impl FromStr for Moment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let time = text.parse::<jiff::Timestamp>().ok().and_then(|time| time.try_into().ok());
        let distance =
            || text.parse::<jiff::SignedDuration>().ok()?.try_into().ok().map(Self::After);
        time.map(Self::At)
            .or_else(distance)
            .ok_or("give a time such as 2026-01-31T09:30:00Z, or a distance such as 250ms")
    }
}

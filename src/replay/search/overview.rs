//! A log's range of times, and its counts by level.

use std::{collections::BTreeMap, time::SystemTime};

use tracing::Level;

use super::{
    causes::Chunks,
    filter::Filter,
    name::{Choice, Matches},
    parallel,
};
use crate::{
    error::Result,
    event::{Event, system_time},
    replay::{log::Log, stream::Stream},
    store::PartialChunk,
};

/// When a log's events happened, and how severe they are.
#[derive(Debug, Default)]
pub struct Overview {
    /// The earliest and the latest time.
    pub times: Option<(SystemTime, SystemTime)>,
    /// How many events have no time.
    pub without_time: u64,
    /// How many events have each level, the most severe first.
    pub levels: BTreeMap<Level, u64>,
    /// How many events have given up their callsite, and so their level.
    pub without_callsite: u64,
}

impl Overview {
    fn of(mut chunk: PartialChunk<'_>) -> Result<Self> {
        let (layout, times) = chunk.times()?;
        let events = layout.len() as u64;
        let mut overview =
            Self { without_time: events, without_callsite: events, ..Self::default() };
        for (shape, &count) in layout.shapes.iter().zip(&layout.counts) {
            overview.without_time -= if shape.timed { count as u64 } else { 0 };
            let Some(site) = &shape.site else { continue };
            overview.without_callsite -= count as u64;
            site.level
                .into_iter()
                .for_each(|it| *overview.levels.entry(it).or_default() += count as u64);
        }
        let timed = times
            .iter()
            .zip(&layout.slots)
            .filter(|(_, slot)| layout.shapes[**slot as usize].timed);
        let (first, last) = timed.fold((i64::MAX, i64::MIN), |(first, last), (&time, _)| {
            (time.min(first), time.max(last))
        });
        overview.times = system_time(first).zip(system_time(last)).filter(|_| first <= last);
        Ok(overview)
    }

    fn merge(mut self, other: Self) -> Self {
        let ranges = self.times.into_iter().chain(other.times);
        self.times = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        self.without_time += other.without_time;
        self.without_callsite += other.without_callsite;
        other
            .levels
            .into_iter()
            .for_each(|(level, count)| *self.levels.entry(level).or_default() += count);
        self
    }
}

impl Log {
    /// Goes through the times and levels of all events.
    #[doc(hidden)]
    pub fn overview(&self) -> Result<Overview> {
        let read = |index| Overview::of(self.files.partial(index)?);
        parallel::map_chunks(&self.files, self.files.chunks(), read, |mut parts| {
            (&mut parts).try_fold(Overview::default(), |all, (_, part)| Ok(all.merge(part?)))
        })
    }
}

impl Stream {
    /// The time of the first event that has one.
    pub fn start(&self) -> Result<Option<SystemTime>> {
        let mut timed = Filter::default();
        timed.times(None, None);
        let matches = Matches::find(&timed.prepare(self.files())?, Choice::First)?;
        Ok(matches.events(self, Choice::First)?.first().and_then(Event::time))
    }
}

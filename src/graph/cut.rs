//! Sets of events that take one range from each strand.

use std::ops::RangeInclusive;

use crate::event::{EventId, StrandId};

/// A set of events with one cut point per strand, such as the descendants of an event.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cut {
    /// Sorted by strand. No range is empty.
    ranges: Vec<(StrandId, RangeInclusive<u64>)>,
    len: u64,
}

impl Cut {
    /// Takes at most one range for each strand, in any order.
    pub fn new(ranges: impl IntoIterator<Item = (StrandId, RangeInclusive<u64>)>) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|(_, seqs)| !seqs.is_empty()).collect();
        ranges.sort_unstable_by_key(|&(strand, _)| strand);
        let len = ranges.iter().map(|(_, seqs)| seqs.end() - seqs.start() + 1).sum();
        Self { ranges, len }
    }

    pub(super) fn of(event: EventId) -> Self {
        Self::new([(event.strand, event.seq..=event.seq)])
    }

    /// The number of events.
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn contains(&self, id: EventId) -> bool {
        self.range(id.strand).is_some_and(|seqs| seqs.contains(&id.seq))
    }

    pub fn range(&self, strand: StrandId) -> Option<RangeInclusive<u64>> {
        let found = self.ranges.binary_search_by_key(&strand, |&(strand, _)| strand);
        found.ok().map(|index| self.ranges[index].1.clone())
    }

    /// Each strand with its seqs, ascending.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (StrandId, RangeInclusive<u64>)> {
        self.ranges.iter().cloned()
    }

    /// Its events that `other` lacks, where `other` holds the start or the end of each of its strands,
    /// and this set the opposite end.
    pub(super) fn without(&self, other: &Self) -> Self {
        Self::new(self.iter().filter_map(|(strand, seqs)| {
            let (first, last) = seqs.into_inner();
            let seqs = match other.range(strand).map(RangeInclusive::into_inner) {
                Some((start, end)) if start <= first => first.max(end.checked_add(1)?)..=last,
                Some((start, _)) => first..=last.min(start - 1),
                None => first..=last,
            };
            Some((strand, seqs))
        }))
    }

    /// The events, sorted by id.
    pub fn into_events(self) -> impl Iterator<Item = EventId> {
        self.ranges.into_iter().flat_map(events)
    }
}

pub(super) fn events(
    (strand, seqs): (StrandId, RangeInclusive<u64>),
) -> impl Iterator<Item = EventId> {
    seqs.map(move |seq| strand.event(seq))
}

//! Causes on their way from one strand to another.

use smallvec::SmallVec;

use crate::{EventId, RunId};

/// In place of an id: the event was dropped, so whatever depends on it has unknown causes.
pub const LOST: EventId = EventId::new(0, 0);

/// The events that whoever takes this over depends on, for each recorder that saw them.
#[derive(Clone, Debug, Default)]
pub struct Stamp(SmallVec<[(RunId, EventId); 1]>);

impl Stamp {
    /// The most strands that a stamp tells apart. Past it, the causes become unknown.
    const STRANDS: usize = 1 << 16;

    pub const fn new() -> Self {
        Self(SmallVec::new_const())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn add(&mut self, run: RunId, id: EventId) {
        match self.0.last_mut() {
            Some(last) if (last.0, last.1.strand) == (run, id.strand) => last.1 = last.1.max(id),
            Some(_) => self.push(run, id),
            None => self.0.push((run, id)),
        }
    }

    /// Tidies up whenever the list would have to grow, which takes amortised logarithmic time.
    fn push(&mut self, run: RunId, id: EventId) {
        if self.0.len() == self.0.capacity() {
            self.0.sort_unstable_by(|a, b| b.cmp(a));
            self.0.dedup_by_key(|(run, id)| (*run, id.strand));
            if self.0.len() >= Self::STRANDS {
                self.0.dedup_by_key(|(run, _)| *run);
                self.0.iter_mut().for_each(|(_, id)| *id = LOST);
            }
            self.0.reserve(self.0.len() / 2);
        }
        self.0.push((run, id));
    }

    /// Takes on a `later` event that came after all of these, unless nothing recorded it.
    #[inline]
    pub fn advance(&mut self, later: Self) {
        if !later.is_empty() {
            *self = later;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|&(run, id)| self.add(run, id));
    }

    /// The causes that `run` recorded.
    #[inline]
    pub fn of(&self, run: RunId) -> impl Iterator<Item = EventId> {
        self.0.iter().filter(move |cause| cause.0 == run).map(|cause| cause.1)
    }

    /// A cause from another run, if `run` recorded none.
    pub fn foreign_to(&self, run: RunId) -> Option<(RunId, EventId)> {
        self.0.first().copied().filter(|_| self.of(run).next().is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_the_latest_of_each_strand_in_bounded_room() {
        let mut stamp = Stamp::new();
        (0..10_000).for_each(|n| stamp.add(RunId(1), EventId::new(1 + n % 3, 1 + n / 3)));
        assert!(stamp.0.len() <= 8);
        let latest = |strand| stamp.of(RunId(1)).filter(|id| id.strand.0 == strand).max().unwrap();
        assert_eq!([1, 2, 3].map(|strand| latest(strand).seq), [3334, 3333, 3333]);
    }

    #[test]
    fn too_many_strands_become_an_unknown_cause() {
        let mut stamp = Stamp::new();
        (1..=200_000).for_each(|strand| stamp.add(RunId(1), EventId::new(strand, 1)));
        assert!(stamp.0.len() <= 2 * Stamp::STRANDS);
        assert!(stamp.of(RunId(1)).any(|id| id == LOST));
    }
}

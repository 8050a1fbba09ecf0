//! Causes on their way from one strand to another.

use std::{cmp::Reverse, panic::Location};

use smallvec::SmallVec;

use crate::event::{EdgeKind, EventId, RunId, StrandId};

/// In place of an id: the event was dropped, so whatever depends on it has unknown causes.
pub const LOST: EventId = EventId::new(0, 0);

/// A place in the application's source.
pub type Caller = &'static Location<'static>;

/// A [`Via`](crate::Via) in the form that costs nothing to make, or no edge at all.
#[derive(Clone, Copy, Debug, Eq)]
pub enum RawVia {
    Kind(EdgeKind),
    Lock(Caller),
    /// The event may or may not be a cause.
    Doubt,
}

impl RawVia {
    /// A number that tells it from all others.
    #[inline(always)]
    pub fn key(self) -> usize {
        match self {
            Self::Kind(kind) => kind as usize + 1,
            Self::Lock(caller) => std::ptr::from_ref(caller).addr(),
            Self::Doubt => 0,
        }
    }
}

impl PartialEq for RawVia {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl From<EdgeKind> for RawVia {
    fn from(kind: EdgeKind) -> Self {
        Self::Kind(kind)
    }
}

/// An event that another depends on, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cause {
    pub event: EventId,
    pub via: RawVia,
}

impl Cause {
    /// Any event at all.
    pub const UNKNOWN: Self = Self { event: LOST, via: RawVia::Doubt };

    #[inline(always)]
    pub fn new(event: EventId, kind: EdgeKind) -> Self {
        Self { event, via: kind.into() }
    }

    /// Of two causes that agree in this, the later stands for both.
    #[inline(always)]
    fn line(&self) -> (StrandId, usize) {
        (self.event.strand, self.via.key())
    }
}

/// The events that whoever takes this over depends on, for each recorder that saw them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stamp(SmallVec<[(RunId, Cause); 1]>);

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
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn add(&mut self, run: RunId, cause: Cause) {
        match self.0.last_mut() {
            Some((own, last)) if (*own, last.line()) == (run, cause.line()) => {
                last.event = last.event.max(cause.event);
            }
            Some(_) => self.push(run, cause),
            None => self.0.push((run, cause)),
        }
    }

    /// Tidies up whenever the list would have to grow, which takes amortised logarithmic time.
    fn push(&mut self, run: RunId, cause: Cause) {
        if self.0.len() == self.0.capacity() {
            self.0.sort_unstable_by_key(|(run, cause)| (*run, cause.line(), Reverse(cause.event)));
            self.0.dedup_by_key(|(run, cause)| (*run, cause.line()));
            if self.0.len() >= Self::STRANDS {
                self.0.dedup_by_key(|(run, _)| *run);
                self.0.iter_mut().for_each(|(_, cause)| *cause = Cause::UNKNOWN);
            }
            self.0.reserve(self.0.len() / 2);
        }
        self.0.push((run, cause));
    }

    /// Takes on a `later` event that came after all of these. A recorder that did not see it keeps
    /// what it has.
    #[inline]
    pub fn advance(&mut self, later: Self) {
        self.remove_runs_of(&later);
        if self.is_empty() { *self = later } else { self.merge(&later) }
    }

    /// Removes the causes of each recorder that `other` has any of.
    #[inline]
    pub fn remove_runs_of(&mut self, other: &Self) {
        self.0.retain(|(run, _)| other.of(*run).next().is_none());
        if self.0.spilled() && self.len() <= 1 {
            self.0.shrink_to_fit();
        }
    }

    /// How many causes it has room for on the heap.
    pub fn heap_entries(&self) -> usize {
        if self.0.spilled() { self.0.capacity() } else { 0 }
    }

    pub fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|&(run, cause)| self.add(run, cause));
    }

    /// The causes that `run` recorded.
    #[inline]
    pub fn of(&self, run: RunId) -> impl Iterator<Item = Cause> {
        self.0.iter().filter(move |cause| cause.0 == run).map(|cause| cause.1)
    }

    /// A cause from another run, if `run` recorded none.
    pub fn foreign_to(&self, run: RunId) -> Option<(RunId, EventId)> {
        self.0
            .first()
            .map(|&(run, cause)| (run, cause.event))
            .filter(|_| self.of(run).next().is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(strand: u64, seq: u64) -> Cause {
        Cause::new(EventId::new(strand, seq), EdgeKind::Message)
    }

    #[test]
    fn it_keeps_the_latest_of_each_strand_in_bounded_room() {
        let mut stamp = Stamp::new();
        (0..10_000).for_each(|n| stamp.add(RunId(1), message(1 + n % 3, 1 + n / 3)));
        assert!(stamp.0.len() <= 8);
        let latest = |strand| {
            stamp
                .of(RunId(1))
                .map(|cause| cause.event)
                .filter(|id| id.strand.0 == strand)
                .max()
                .unwrap()
        };
        assert_eq!([1, 2, 3].map(|strand| latest(strand).seq), [3334, 3333, 3333]);
    }

    #[test]
    fn too_many_strands_become_an_unknown_cause() {
        let mut stamp = Stamp::new();
        (1..=200_000).for_each(|strand| stamp.add(RunId(1), message(strand, 1)));
        assert!(stamp.0.len() <= 2 * Stamp::STRANDS);
        assert!(stamp.of(RunId(1)).any(|cause| cause.event == LOST));
    }
}

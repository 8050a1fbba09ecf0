//! One strand of a graph, and the edges that enter it.

use std::ops::RangeInclusive;

use smallvec::SmallVec;

use super::sorted::count_below;
use crate::event::{EventId, StrandId};

/// The most events in a graph: a [`Link`] keeps its verdict in the two bits above a position.
pub(super) const MAX_EVENTS: u64 = (1 << POS_BITS) - 1;
const POS_BITS: u32 = 62;
/// The most strands in a graph. It leaves as many indices again to the doubts.
pub(super) const MAX_STRANDS: usize = 1 << 31;

/// An event in dense terms: the index of its strand, and its offset from the strand's first event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
pub(super) struct Point {
    pub strand: u32,
    pub pos: u64,
}

impl Point {
    /// The same event with positions counted backwards, so that one walk serves both directions.
    pub fn mirror(self) -> Self {
        Self { pos: mirror(self.pos), ..self }
    }
}

/// Its own inverse. It never gives `u64::MAX`, which is no position.
pub(super) fn mirror(pos: u64) -> u64 {
    u64::MAX - 1 - pos
}

/// Whether an edge belongs to the core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Open,
    Core,
    Implied,
}

/// An edge, as the strand of its effect stores it.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub(super) struct Link {
    /// The position of the effect.
    pub at: u64,
    /// The longest path to the effect over this link and the strand's earlier ones. So it never
    /// falls along a strand, and an event's last link holds the event's depth.
    pub depth: u64,
    verdict_and_pos: u64,
    cause_strand: u32,
}

impl Link {
    pub fn new(cause: Point, at: u64) -> Self {
        Self { at, depth: 0, verdict_and_pos: cause.pos, cause_strand: cause.strand }
    }

    pub fn cause(self) -> Point {
        Point { strand: self.cause_strand, pos: self.verdict_and_pos & MAX_EVENTS }
    }

    pub fn verdict(self) -> Verdict {
        match self.verdict_and_pos >> POS_BITS {
            0 => Verdict::Open,
            1 => Verdict::Core,
            _ => Verdict::Implied,
        }
    }

    pub fn judged(self, verdict: Verdict) -> Self {
        Self { verdict_and_pos: self.cause().pos | (verdict as u64) << POS_BITS, ..self }
    }
}

#[derive(Clone, Debug)]
pub(super) struct LinkedStrand {
    pub id: StrandId,
    /// The seq of position 0.
    pub first: u64,
    /// At least 1.
    pub len: u64,
    /// No event at this position or later has an effect on another strand.
    pub quiet_from: u64,
    /// Sorted by `at`.
    pub links: SmallVec<[Link; 1]>,
}

impl LinkedStrand {
    pub fn new(first: EventId, len: u64) -> Self {
        Self { id: first.strand, first: first.seq, len, quiet_from: 0, links: SmallVec::new() }
    }

    pub fn event(&self, pos: u64) -> EventId {
        self.id.event(self.first + pos)
    }

    pub fn last(&self) -> EventId {
        self.event(self.len - 1)
    }

    pub fn range(&self) -> RangeInclusive<u64> {
        self.first..=self.last().seq
    }

    pub fn pos(&self, seq: u64) -> Option<u64> {
        seq.checked_sub(self.first).filter(|&pos| pos < self.len)
    }

    /// How many links enter at `pos` or earlier.
    pub fn links_through(&self, pos: u64) -> usize {
        count_below(&self.links, pos + 1, |link| link.at)
    }

    /// The links that enter at `pos`.
    pub fn links_at(&self, pos: u64) -> &[Link] {
        &self.links[count_below(&self.links, pos, |link| link.at)..self.links_through(pos)]
    }

    /// The number of steps on the longest path that ends at `pos`.
    pub fn depth(&self, pos: u64) -> u64 {
        self.depth_among(self.links.len(), pos)
    }

    /// Like [`depth`](Self::depth), if all links but the first `links` enter later than `pos`.
    #[inline]
    pub fn depth_among(&self, links: usize, pos: u64) -> u64 {
        self.depth_over(count_below(&self.links[..links], pos + 1, |link| link.at), pos)
    }

    /// The depth of `pos`, counting only the first `links` links, which enter no later.
    pub fn depth_over(&self, links: usize, pos: u64) -> u64 {
        self.links[..links].last().map_or(pos, |link| link.depth + (pos - link.at))
    }
}

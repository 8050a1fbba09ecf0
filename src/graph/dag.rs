//! The graph itself: strands, the edges between them, and how it grows.

use std::{cmp::Reverse, ops::RangeInclusive};

use smallvec::SmallVec;

use super::{
    index::LazyIndex,
    strand::{Link, LinkedStrand, MAX_EVENTS, MAX_STRANDS, Point, Verdict},
};
use crate::event::{Edge, EventId, StrandId, StrandTable};

/// Strands of consecutive events, and acyclic edges between strands.
#[derive(Debug, Default)]
pub(crate) struct Graph {
    pub(super) strands: Vec<LinkedStrand>,
    /// Where each strand is in `strands`.
    pub(super) slots: StrandTable,
    pub(super) events: u64,
    pub(super) edges: usize,
    /// The appended edges that `update_core` has yet to see: a strand, and an index of its links.
    pub(super) unseen: Vec<(u32, usize)>,
    pub(super) index: LazyIndex,
}

impl Graph {
    /// Adds `count` events from `first` on, where `first` depends on `causes`.
    ///
    /// `first` must continue its strand or start a new one, and the causes must be present.
    /// Otherwise the graph stays well formed: a gap is filled, and absent causes, repeated events
    /// and events past the limits are ignored.
    #[inline]
    pub fn append(&mut self, first: EventId, count: u64, causes: &[EventId]) {
        if let Some(effect) = self.grow(first, count)
            && !causes.is_empty()
        {
            self.link(effect, causes);
        }
    }

    /// Adds the events, and gives the place of `first` if it is new.
    #[inline]
    pub(super) fn grow(&mut self, first: EventId, count: u64) -> Option<Point> {
        let last = first.seq.saturating_add(count.checked_sub(1)?);
        self.index.clear();
        let Some(slot) = self.slots.get(first.strand) else {
            return self.start_strand(first, last);
        };
        let strand = &mut self.strands[slot as usize];
        let old_len = strand.len;
        let added = last.saturating_sub(strand.last().seq).min(MAX_EVENTS - self.events);
        strand.len += added;
        self.events += added;
        strand.pos(first.seq).filter(|&pos| pos >= old_len).map(|pos| Point { strand: slot, pos })
    }

    fn start_strand(&mut self, first: EventId, last: u64) -> Option<Point> {
        let len = (last - first.seq + 1).min(MAX_EVENTS - self.events);
        if len == 0 || self.strands.len() == MAX_STRANDS {
            return None;
        }
        let slot = self.strands.len() as u32;
        self.slots.insert(first.strand, slot);
        self.strands.push(LinkedStrand::new(first, len));
        self.events += len;
        Some(Point { strand: slot, pos: 0 })
    }

    /// Gives causes to an event that `grow` has just added. Returns a cause that is absent, if any.
    pub(super) fn link(&mut self, effect: Point, causes: &[EventId]) -> Option<EventId> {
        let own = self.strand(effect.strand).id;
        if let [cause] = *causes
            && cause.strand != own
            && let Some(cause) = self.point(cause)
        {
            self.add_link(cause, effect);
            return None;
        }
        let mut absent = None;
        let mut points = SmallVec::<[Point; 4]>::new();
        for &cause in causes.iter().filter(|cause| cause.strand != own) {
            match self.point(cause) {
                Some(point) => points.push(point),
                None => absent = Some(cause),
            }
        }
        // Latest first, so that `quiet_from` tells an earlier cause of one strand about a later.
        points.sort_unstable_by_key(|&point| Reverse(point));
        points.dedup();
        for cause in points {
            self.add_link(cause, effect);
        }
        absent
    }

    fn add_link(&mut self, cause: Point, effect: Point) {
        let (mut link, own) = (Link::new(cause, effect.pos), self.strand(effect.strand));
        link.depth = own.depth_over(own.links.len(), effect.pos).max(self.depth(cause) + 1);
        let quiet_from = &mut self.strands[cause.strand as usize].quiet_from;
        if cause.pos >= *quiet_from {
            // No other path leaves the cause's strand, so none implies this edge.
            *quiet_from = cause.pos + 1;
            link = link.judged(Verdict::Core);
        } else {
            self.unseen.push((effect.strand, self.strand(effect.strand).links.len()));
        }
        self.strands[effect.strand as usize].links.push(link);
        self.edges += 1;
    }

    pub fn contains(&self, id: EventId) -> bool {
        self.point(id).is_some()
    }

    /// The number of events.
    pub fn len(&self) -> u64 {
        self.events
    }

    pub fn edge_count(&self) -> usize {
        self.edges
    }

    /// Every strand with its seqs, ascending.
    pub fn strands(&self) -> impl ExactSizeIterator<Item = (StrandId, RangeInclusive<u64>)> {
        self.ascending().map(|strand| (strand.id, strand.range()))
    }

    pub fn range(&self, strand: StrandId) -> Option<RangeInclusive<u64>> {
        self.slots.get(strand).map(|slot| self.strand(slot).range())
    }

    /// Every edge, sorted.
    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        self.ascending().flat_map(move |strand| {
            strand.links.chunk_by(|a, b| a.at == b.at).flat_map(move |links| {
                let effect = strand.event(links[0].at);
                let causes = self.sorted(links.iter().map(|link| link.cause()));
                causes.map(move |cause| Edge { effect, cause })
            })
        })
    }

    /// The direct causes of `id` on other strands, sorted.
    pub fn causes(&self, id: EventId) -> impl Iterator<Item = EventId> + use<> {
        self.sorted(self.cause_points(id))
    }

    /// The first of [`causes`](Self::causes), without sorting them.
    pub fn first_cause(&self, id: EventId) -> Option<EventId> {
        self.cause_points(id).map(|point| self.id(point)).min()
    }

    fn cause_points(&self, id: EventId) -> impl Iterator<Item = Point> {
        let links = self.point(id).map_or(&[][..], |at| self.strand(at.strand).links_at(at.pos));
        links.iter().map(|link| link.cause())
    }

    /// The direct effects of `id` on other strands, sorted.
    pub fn effects(&self, id: EventId) -> impl Iterator<Item = EventId> + use<> {
        let point = self.point(id).filter(|at| at.pos < self.strand(at.strand).quiet_from);
        let hops = point.map_or(&[][..], |point| self.exits().at(point));
        self.sorted(hops.iter().map(|hop| hop.to))
    }

    /// The events that nothing depends on, ascending.
    pub fn frontier(&self) -> impl Iterator<Item = EventId> {
        self.ascending().filter(|strand| strand.quiet_from < strand.len).map(LinkedStrand::last)
    }

    fn ascending(&self) -> std::vec::IntoIter<&LinkedStrand> {
        let mut strands: Vec<_> = self.strands.iter().collect();
        strands.sort_unstable_by_key(|strand| strand.id);
        strands.into_iter()
    }

    fn sorted(&self, points: impl Iterator<Item = Point>) -> smallvec::IntoIter<[EventId; 2]> {
        let mut ids: SmallVec<_> = points.map(|point| self.id(point)).collect();
        ids.sort_unstable();
        ids.into_iter()
    }

    pub(super) fn strand(&self, slot: u32) -> &LinkedStrand {
        &self.strands[slot as usize]
    }

    #[inline]
    pub(super) fn point(&self, id: EventId) -> Option<Point> {
        let strand = self.slots.get(id.strand)?;
        Some(Point { strand, pos: self.strand(strand).pos(id.seq)? })
    }

    pub(super) fn id(&self, point: Point) -> EventId {
        self.strand(point.strand).event(point.pos)
    }

    pub(super) fn depth(&self, point: Point) -> u64 {
        self.strand(point.strand).depth(point.pos)
    }

    /// Every edge as its cause and its effect, in no stated order.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (Point, Point)> + Clone {
        self.strands.iter().zip(0..).flat_map(|(strand, slot)| {
            strand
                .links
                .iter()
                .map(move |link| (link.cause(), Point { strand: slot, pos: link.at }))
        })
    }
}

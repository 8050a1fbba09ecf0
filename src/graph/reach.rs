//! Which events depend on which.

use std::sync::atomic::Ordering::Relaxed;

use super::{
    Cut, Graph,
    directions::{Backward, Forward},
    hops::HopTable,
    longest,
    spine::Spine,
    strand::{Point, mirror},
    walk::Walk,
};
use crate::event::EventId;

impl Graph {
    /// Whether both events are present and `b` depends on `a`. No event precedes itself.
    pub fn precedes(&self, a: EventId, b: EventId) -> bool {
        self.point(a).zip(self.point(b)).is_some_and(|(a, b)| self.leads(a, b))
    }

    pub(super) fn leads(&self, a: Point, b: Point) -> bool {
        if a.strand == b.strand {
            return a.pos < b.pos;
        }
        if a.pos >= self.strand(a.strand).quiet_from {
            return false;
        }
        let spine = self.index.spine.get();
        if let Some(leads) = spine.and_then(|spine| spine.leads(a, b)) {
            return leads;
        }
        let (floor, ceiling) = (self.depth(a), self.depth(b));
        if floor >= ceiling {
            return false;
        }
        let backward = Backward { graph: self, floor };
        if spine.is_none()
            && let Some(leads) =
                self.leads_without_index(a, b, &backward).or_else(|| self.index().leads(a, b))
        {
            return leads;
        }
        self.search_from_both_ends(a, b, &backward)
    }

    /// Each side goes in order of depth, until they meet on a strand or have passed each other.
    fn search_from_both_ends(&self, a: Point, b: Point, backward: &Backward) -> bool {
        let forward = Forward::new(self);
        Walk::with_two(self.strands.len(), |ahead, behind| {
            ahead.visit_ranked(a, &forward);
            behind.visit_ranked(b.mirror(), backward);
            while u64::MAX - ahead.top_rank() < behind.top_rank() {
                if behind.step_ranked(backward).is_some_and(|point| ahead.has(point.mirror()))
                    || ahead.step_ranked(&forward).is_some_and(|point| behind.has(point.mirror()))
                {
                    return true;
                }
            }
            false
        })
    }

    fn leads_without_index(&self, a: Point, b: Point, backward: &Backward) -> Option<bool> {
        let allowed =
            (self.edges + self.strands.len()).checked_sub(self.index.spent.load(Relaxed))?;
        let mut left = allowed;
        let found = Walk::with(self.strands.len(), |walk| {
            walk.visit(b.mirror(), backward);
            walk.finds(a.mirror(), backward, &mut left)
        });
        self.index.spent.fetch_add(allowed - left + 1, Relaxed);
        found
    }

    /// Builds all that makes searches fast, if it is not there.
    pub(super) fn index(&self) -> &Spine {
        self.index.spine.get_or_init(|| longest::spine(self))
    }

    /// The edges by cause.
    pub(super) fn exits(&self) -> &HopTable {
        self.index.exits.get_or_init(|| HopTable::new(self.strands.len(), self.pairs()))
    }

    /// Those of `seeds` that are present, and all that depends on them.
    pub fn descendants(&self, seeds: impl IntoIterator<Item = EventId>) -> Cut {
        Walk::with(self.strands.len(), |walk| {
            walk.flood(seeds.into_iter().filter_map(|id| self.point(id)), self.exits());
            self.cut_from(walk)
        })
    }

    /// Those of `seeds` that are present, and all that they depend on.
    pub fn ancestors(&self, seeds: impl IntoIterator<Item = EventId>) -> Cut {
        Walk::with(self.strands.len(), |walk| {
            let seeds = seeds.into_iter().filter_map(|id| self.point(id)).map(Point::mirror);
            walk.flood(seeds, &Backward { graph: self, floor: 0 });
            self.cut_up_to(walk)
        })
    }

    /// The events that a walk towards effects has reached.
    pub(super) fn cut_from(&self, walk: &Walk) -> Cut {
        let ends =
            walk.reached().filter_map(|at| Some((self.strands.get(at.strand as usize)?, at)));
        Cut::new(ends.map(|(strand, at)| (strand.id, strand.event(at.pos).seq..=strand.last().seq)))
    }

    /// The events that a walk towards causes has reached.
    pub(super) fn cut_up_to(&self, walk: &Walk) -> Cut {
        let ends =
            walk.reached().filter_map(|at| Some((self.strands.get(at.strand as usize)?, at)));
        Cut::new(
            ends.map(|(strand, at)| (strand.id, strand.first..=strand.event(mirror(at.pos)).seq)),
        )
    }

    /// A path with the fewest edges: `a`, the cause and the effect of each edge, then `b`.
    pub(super) fn chain(&self, a: EventId, b: EventId) -> Option<Vec<EventId>> {
        let (from, to) = self.point(a).zip(self.point(b)).filter(|&(a, b)| self.leads(a, b))?;
        let backward = Backward { graph: self, floor: self.depth(from) };
        Walk::with(self.strands.len(), |walk| {
            // Breadth first. Each entry but the first has an edge, and the entry that it enters.
            let mut trail = vec![(walk.mark(to.mirror(), &backward)?, [to, to], 0)];
            let mut next = 0;
            while !walk.has(from.mirror()) {
                let pending = &mut trail.get_mut(next)?.0;
                let Some(hop) = pending.pop(&backward) else {
                    next += 1;
                    continue;
                };
                let edge =
                    [hop.to, Point { strand: pending.strand, pos: hop.at }].map(Point::mirror);
                trail.extend(walk.mark(hop.to, &backward).map(|pending| (pending, edge, next)));
            }
            let mut chain = vec![a];
            let mut entry = trail.len() - 1;
            while entry > 0 {
                let (_, edge, entered) = trail[entry];
                chain.extend(edge.map(|point| self.id(point)));
                entry = entered;
            }
            chain.push(b);
            Some(chain)
        })
    }
}

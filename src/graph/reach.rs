//! Which events depend on which.

use std::sync::{
    OnceLock,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use super::{
    Cut, Graph,
    strand::{Point, mirror},
    walk::{Hop, HopTable, Hops, Walk, connects},
};
use crate::EventId;

/// What a graph derives from its edges on demand, and drops when it changes.
#[derive(Debug, Default)]
pub(super) struct LazyIndex {
    exits: OnceLock<HopTable>,
    /// The steps that searches have taken without the index. It is built once they have cost about
    /// as much as building it, so neither one cold query nor a growing graph pays for it.
    spent: AtomicUsize,
}

impl LazyIndex {
    #[inline]
    pub fn clear(&mut self) {
        if self.exits.get_mut().is_some() {
            *self = Self::default();
        }
    }
}

/// The edges towards causes, mirrored, that can lead to an event of depth `floor` or more.
pub(super) struct Backward<'a> {
    pub graph: &'a Graph,
    pub floor: u32,
}

impl Hops for Backward<'_> {
    fn seek(&self, from: Point) -> usize {
        let strand = self.graph.strand(from.strand);
        strand.links.len() - strand.links_through(mirror(from.pos))
    }

    fn get(&self, strand: u32, index: usize) -> Option<Hop> {
        let link = self.graph.strand(strand).links.iter().nth_back(index)?;
        (link.depth > self.floor).then(|| Hop { at: mirror(link.at), to: link.cause().mirror() })
    }
}

/// The edges towards effects that can lead to an event of depth `ceiling` or less.
struct Forward<'a> {
    graph: &'a Graph,
    exits: &'a HopTable,
    ceiling: u32,
}

impl Hops for Forward<'_> {
    fn seek(&self, from: Point) -> usize {
        self.exits.seek(from)
    }

    fn get(&self, strand: u32, index: usize) -> Option<Hop> {
        let hop = self.exits.get(strand, index)?;
        (self.graph.strand(strand).depth(hop.at) < self.ceiling).then_some(hop)
    }
}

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
        let (floor, ceiling) = (self.depth(a), self.depth(b));
        if floor >= ceiling {
            return false;
        }
        let backward = Backward { graph: self, floor };
        self.leads_without_index(a, b, &backward).unwrap_or_else(|| {
            let forward = Forward { graph: self, exits: self.exits(), ceiling };
            connects(self.strands.len(), (&[a], &forward), (b, &backward))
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
                let stretch = &mut trail.get_mut(next)?.0;
                let Some(hop) = stretch.pop(&backward) else {
                    next += 1;
                    continue;
                };
                let edge =
                    [hop.to, Point { strand: stretch.strand, pos: hop.at }].map(Point::mirror);
                trail.extend(walk.mark(hop.to, &backward).map(|stretch| (stretch, edge, next)));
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

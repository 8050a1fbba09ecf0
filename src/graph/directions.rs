//! A graph's edges as hops, towards causes or towards effects.

use super::{
    dag::Graph,
    hops::{Hop, HopTable, Hops, RankedHops},
    strand::{Point, mirror},
};

/// The edges towards causes, mirrored, that can lead to an event of depth `floor` or more.
pub(super) struct Backward<'a> {
    pub graph: &'a Graph,
    pub floor: u64,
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

/// A hop's rank is more than the depth of any cause that it, or the rest of its strand, leads to.
impl RankedHops for Backward<'_> {
    fn rank(&self, strand: u32, index: usize) -> u64 {
        let links = &self.graph.strand(strand).links;
        links[links.len() - 1 - index].depth
    }
}

/// The edges towards effects.
pub(super) struct Forward<'a> {
    graph: &'a Graph,
    exits: &'a HopTable,
}

impl<'a> Forward<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, exits: graph.exits() }
    }
}

impl Hops for Forward<'_> {
    fn seek(&self, from: Point) -> usize {
        self.exits.seek(from)
    }

    fn get(&self, strand: u32, index: usize) -> Option<Hop> {
        self.exits.get(strand, index)
    }
}

/// A hop's rank is `u64::MAX` less the depth of its cause.
impl RankedHops for Forward<'_> {
    fn rank(&self, strand: u32, index: usize) -> u64 {
        u64::MAX - self.graph.strand(strand).depth(self.exits.of(strand)[index].at)
    }
}

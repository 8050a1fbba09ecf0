//! The canonical topological order: by the length of the longest path to an event, then by strand.
//!
//! It depends on the partial order alone: not on how a graph was built, nor on its implied edges.

use std::{
    borrow::Borrow,
    collections::{BinaryHeap, binary_heap::PeekMut},
    ops::RangeInclusive,
};

use super::{Cut, Graph};
use crate::event::{EventId, StrandId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    EarliestFirst,
    LatestFirst,
}

/// Consecutive events of a strand whose depths are consecutive too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Consecutive {
    /// A greater layer goes first, whatever the keys.
    layer: u64,
    /// The depth and the strand of the next event to give. The greatest key goes first, so both
    /// are inverted when the earliest event does.
    key: (u64, u64),
    seq: u64,
    len: u64,
}

/// The events of a cut in order. It needs no graph, and no memory per event.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Order {
    /// By falling key.
    groups: Vec<Consecutive>,
    direction: Direction,
}

impl Order {
    pub fn new(graph: &Graph, cut: &Cut, direction: Direction) -> Self {
        Self::in_layers(graph, cut.iter().map(|(id, seqs)| (0, id, seqs)), direction)
    }

    /// The order by layer, and within a layer the canonical one. No event's layer may be below that
    /// of a cause.
    pub fn in_layers(
        graph: &Graph,
        parts: impl Iterator<Item = (u64, StrandId, RangeInclusive<u64>)>,
        direction: Direction,
    ) -> Self {
        let mut groups = Vec::new();
        for (layer, id, seqs) in parts {
            let mut push = |first: EventId, len: u64, depth: u64| {
                groups.push(match direction {
                    Direction::EarliestFirst => {
                        Consecutive { layer: !layer, key: (!depth, !id.get()), seq: first.seq, len }
                    }
                    Direction::LatestFirst => {
                        let seq = first.seq + (len - 1);
                        Consecutive { layer, key: (depth + (len - 1), id.get()), seq, len }
                    }
                });
            };
            let Some(strand) = graph.slots.get(id).map(|slot| graph.strand(slot)) else {
                continue;
            };
            let first = strand.pos(strand.first.max(*seqs.start()));
            let last = strand.pos(strand.last().seq.min(*seqs.end()));
            let Some((mut start, last)) = first.zip(last) else { continue };
            let mut depth = strand.depth(start);
            let links = &strand.links[strand.links_through(start)..strand.links_through(last)];
            for links in links.chunk_by(|a, b| a.at == b.at) {
                let link = links[links.len() - 1];
                if link.depth > depth + (link.at - start) {
                    push(strand.event(start), link.at - start, depth);
                    (start, depth) = (link.at, link.depth);
                }
            }
            push(strand.event(start), last - start + 1, depth);
        }
        groups.sort_unstable_by(|a, b| b.cmp(a));
        Self { groups, direction }
    }

    /// Merges the groups of `order`, which may be owned or borrowed.
    pub fn events(order: impl Borrow<Self>) -> impl Iterator<Item = EventId> {
        let mut started = 0;
        let mut active = BinaryHeap::<Consecutive>::new();
        std::iter::from_fn(move || {
            let Self { groups, direction } = order.borrow();
            if let Some(group) = groups.get(started).filter(|&group| Some(group) > active.peek()) {
                active.push(*group);
                started += 1;
            }
            let mut group = active.peek_mut()?;
            let (strand, step) = match direction {
                Direction::EarliestFirst => (!group.key.1, 1),
                Direction::LatestFirst => (group.key.1, -1),
            };
            let event = StrandId::new(strand).event(group.seq);
            if group.len == 1 {
                PeekMut::pop(group);
            } else {
                let key = (group.key.0 - 1, group.key.1);
                let seq = group.seq.wrapping_add_signed(step);
                *group = Consecutive { key, seq, len: group.len - 1, ..*group };
            }
            Some(event)
        })
    }
}

impl Graph {
    /// Every event.
    pub fn all(&self) -> Cut {
        Cut::new(self.strands.iter().map(|strand| (strand.id, strand.range())))
    }

    /// The place of an event in the canonical order, as a key to compare.
    pub fn order_key(&self, id: EventId) -> Option<(u64, StrandId)> {
        self.point(id).map(|point| (self.depth(point), id.strand))
    }

    /// The events of `cut` in the canonical order, causes first.
    pub fn in_order(&self, cut: &Cut) -> impl Iterator<Item = EventId> + use<> {
        Order::events(Order::new(self, cut, Direction::EarliestFirst))
    }

    /// The reverse of [`Self::in_order`].
    pub fn in_reverse(&self, cut: &Cut) -> impl Iterator<Item = EventId> + use<> {
        Order::events(Order::new(self, cut, Direction::LatestFirst))
    }
}

//! Changes to a whole graph: building it from parts in any order, and forgetting its past.

use std::ops::RangeInclusive;

use super::{
    Graph,
    strand::{Link, MAX_EVENTS, MAX_STRANDS, Point},
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Edge, EventId, StrandId},
};

impl Graph {
    /// The graph of these strands and edges, both in any order.
    ///
    /// Empty strands, repeated edges and edges that program order implies are ignored.
    pub fn build(
        mut strands: Vec<(StrandId, RangeInclusive<u64>)>,
        edges: impl IntoIterator<Item = Edge>,
    ) -> Result<Self> {
        strands.retain(|(_, range)| !range.is_empty());
        strands.sort_unstable_by_key(|&(id, _)| id);
        let mut graph = Self::default();
        graph.strands.reserve_exact(strands.len());
        for (id, range) in strands {
            graph.add_strand(id, range)?;
        }
        for edge in edges {
            graph.add_edge(edge)?;
        }
        for strand in &mut graph.strands {
            strand.links.sort_unstable_by_key(|link| (link.at, link.cause()));
            strand.links.dedup_by_key(|link| (link.at, link.cause()));
            strand.links.shrink_to_fit();
            graph.edges += strand.links.len();
        }
        graph.measure_depths().map_err(cycle)?;
        Ok(graph)
    }

    fn add_strand(&mut self, id: StrandId, range: RangeInclusive<u64>) -> Result<()> {
        let (first, last) = range.into_inner();
        if self.slots.get(id).is_some() {
            return Err(impossible_order(format!("strand {id} is listed twice")));
        }
        if last - first >= MAX_EVENTS - self.events || self.strands.len() == MAX_STRANDS {
            let message = format!("the log is past {MAX_EVENTS} events or {MAX_STRANDS} strands");
            return Err(Error::new(ErrorKind::Limit, message)
                .with_hint("record a shorter run, or limit the size of its log"));
        }
        self.grow(id.event(first), last - first + 1);
        Ok(())
    }

    fn add_edge(&mut self, Edge { effect, cause }: Edge) -> Result<()> {
        let find = |id| {
            self.point(id).ok_or_else(|| {
                impossible_order(format!("{effect} depends on {cause}, but there is no event {id}"))
            })
        };
        let (from, to) = (find(cause)?, find(effect)?);
        if from.strand == to.strand {
            return if from.pos < to.pos { Ok(()) } else { Err(cycle(effect)) };
        }
        let source = &mut self.strands[from.strand as usize];
        source.quiet_from = source.quiet_from.max(from.pos + 1);
        self.strands[to.strand as usize].links.push(Link::new(from, to.pos));
        Ok(())
    }

    /// Sets the depth of every link, or finds an event on a cycle.
    fn measure_depths(&mut self) -> Result<(), EventId> {
        let mut measured = vec![0; self.strands.len()];
        let mut waiting = vec![false; self.strands.len()];
        // Each goal is a cause of the next link of the goal below it.
        let mut goals = Vec::new();
        for strand in 0..self.strands.len() as u32 {
            goals.push(Point { strand, pos: u64::MAX });
            while let Some(&goal) = goals.last() {
                let next_link = |up_to: Point| {
                    let links = &self.strand(up_to.strand).links;
                    links.get(measured[up_to.strand as usize]).filter(|link| link.at <= up_to.pos)
                };
                let slot = goal.strand as usize;
                let Some(&link) = next_link(goal) else {
                    waiting[slot] = false;
                    goals.pop();
                    continue;
                };
                waiting[slot] = true;
                let cause = link.cause();
                if next_link(cause).is_none() {
                    let own = self.strands[slot].depth_over(measured[slot], link.at);
                    let over = self
                        .strand(cause.strand)
                        .depth_among(measured[cause.strand as usize], cause.pos);
                    self.strands[slot].links[measured[slot]].depth = own.max(over + 1);
                    measured[slot] += 1;
                } else if waiting[cause.strand as usize] {
                    return Err(self.id(cause));
                } else {
                    goals.push(cause);
                }
            }
        }
        Ok(())
    }

    /// Removes the first `gone[slot]` events of each strand, which must include all their own
    /// causes. Tells `severed` of each edge that loses its cause, with the strand's first seq as it
    /// now is. Returns the new slot of each strand that is left.
    ///
    /// No path between two remaining events passes through a removed one, so verdicts stay true.
    pub(super) fn forget(&mut self, gone: &[u64], mut severed: impl FnMut(Edge, u64)) -> Vec<u32> {
        self.update_core();
        self.index.clear();
        let (mut slots, mut kept) = (Vec::with_capacity(gone.len()), 0);
        for (strand, &gone) in self.strands.iter().zip(gone) {
            slots.push(kept);
            kept += u32::from(strand.len > gone);
        }
        self.edges = 0;
        for (slot, &own) in gone.iter().enumerate() {
            let mut links = std::mem::take(&mut self.strands[slot].links);
            let strand = &self.strands[slot];
            links.retain(|link| {
                let cause = link.cause();
                let Some(at) = link.at.checked_sub(own) else { return false };
                let Some(pos) = cause.pos.checked_sub(gone[cause.strand as usize]) else {
                    let edge = Edge { effect: strand.event(link.at), cause: self.id(cause) };
                    severed(edge, strand.event(own).seq);
                    return false;
                };
                let cause = Point { strand: slots[cause.strand as usize], pos };
                *link = Link::new(cause, at).judged(link.verdict());
                true
            });
            if links.len() < links.capacity() / 4 {
                links.shrink_to_fit();
            }
            self.edges += links.len();
            self.strands[slot].links = links;
        }
        self.shorten_strands(gone);
        let acyclic = self.measure_depths();
        debug_assert_eq!(acyclic, Ok(()));
        slots
    }

    fn shorten_strands(&mut self, gone: &[u64]) {
        for (strand, &gone) in self.strands.iter_mut().zip(gone) {
            strand.first = strand.first.saturating_add(gone);
            strand.len -= gone;
            strand.quiet_from = strand.quiet_from.saturating_sub(gone);
            self.events -= gone;
        }
        self.strands.retain(|strand| strand.len > 0);
        self.slots.clear();
        self.strands.iter().zip(0..).for_each(|(strand, slot)| self.slots.insert(strand.id, slot));
    }
}

fn cycle(event: EventId) -> Error {
    impossible_order(format!("event {event} depends on itself"))
}

pub(crate) fn impossible_order(message: String) -> Error {
    Error::new(ErrorKind::Damaged, message)
        .with_hint("no run can have this order: use another copy, or record or import it again")
}

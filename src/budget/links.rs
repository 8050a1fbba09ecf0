//! Edges in dense terms and in a causal order, for passes that carry vector clocks along them.
//!
//! A clock changes only where an edge enters a strand, so a pass takes one step for each edge.

use crate::{
    event::{Edge, EventId},
    graph::Graph,
};

/// The most events of a graph whose edges become links.
pub const MOST_EVENTS: u64 = u32::MAX as u64;

/// An event: the index of its strand, and its offset from the strand's first event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Spot {
    pub strand: u32,
    pub pos: u32,
}

/// An edge that the order of a graph has. Links sort with causes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Link {
    /// Of the effect, in that graph.
    pub depth: u32,
    pub effect: Spot,
    pub cause: Spot,
}

/// The strands of a graph, ascending. Every method takes events of that graph.
pub struct Strands {
    firsts: Vec<EventId>,
    pub lens: Vec<u32>,
}

impl Strands {
    pub fn new(graph: &Graph) -> Self {
        let (firsts, lens) = (graph.strands())
            .map(|(id, seqs)| (id.event(*seqs.start()), (seqs.end() - seqs.start() + 1) as u32))
            .unzip();
        Self { firsts, lens }
    }

    pub fn events(&self) -> u64 {
        self.lens.iter().copied().map(u64::from).sum()
    }

    pub fn last_pos(&self, strand: u32) -> u32 {
        self.lens[strand as usize] - 1
    }

    pub fn spot(&self, id: EventId) -> Spot {
        let strand = self.firsts.partition_point(|first| first.strand < id.strand);
        Spot { strand: strand as u32, pos: (id.seq - self.firsts[strand].seq) as u32 }
    }

    pub fn id(&self, spot: Spot) -> EventId {
        let first = self.firsts[spot.strand as usize];
        first.strand.event(first.seq + u64::from(spot.pos))
    }

    pub fn link(&self, graph: &Graph, Edge { effect, cause }: Edge) -> Link {
        Link { depth: depth(graph, effect), effect: self.spot(effect), cause: self.spot(cause) }
    }

    /// The link of `edge` in the same graph with time running backwards.
    pub fn mirrored_link(&self, graph: &Graph, Edge { effect, cause }: Edge) -> Link {
        let mirror = |Spot { strand, pos }| Spot { strand, pos: self.last_pos(strand) - pos };
        let (depth, spots) = (!depth(graph, cause), (self.spot(cause), self.spot(effect)));
        Link { depth, effect: mirror(spots.0), cause: mirror(spots.1) }
    }

    pub fn edge(&self, link: Link) -> Edge {
        Edge { effect: self.id(link.effect), cause: self.id(link.cause) }
    }

    /// The steps of a pass over `links`, which are sorted.
    pub fn steps(&self, links: impl Iterator<Item = Link>) -> Vec<Step> {
        let blank = |link| Step { link, previous: 0, source: 0, events: 0 };
        let mut steps: Vec<_> = links.map(blank).collect();
        let mut entries: Vec<_> = steps.iter().map(|step| step.link.effect).zip(1..).collect();
        entries.sort_unstable();
        for strand in entries.chunk_by(|a, b| a.0.strand == b.0.strand) {
            for (at, &(effect, row)) in strand.iter().enumerate() {
                let end = strand.get(at + 1).map(|next| next.0.pos);
                let step = &mut steps[row as usize - 1];
                step.previous = at.checked_sub(1).map_or(0, |before| strand[before].1);
                step.events = end.unwrap_or(self.lens[effect.strand as usize]) - effect.pos;
            }
        }
        for step in &mut steps {
            let cause = step.link.cause;
            let last = entries[..entries.partition_point(|entry| entry.0 <= cause)].last();
            step.source =
                last.filter(|last| last.0.strand == cause.strand).map_or(0, |last| last.1);
        }
        steps
    }
}

fn depth(graph: &Graph, id: EventId) -> u32 {
    graph.order_key(id).map_or(0, |(depth, _)| depth as u32)
}

/// A link with the clocks that it joins. Step `i` gives row `i + 1`, and row 0 is all zeros.
#[derive(Clone, Copy)]
pub struct Step {
    pub link: Link,
    /// The row that the effect's strand had before.
    pub previous: u32,
    /// The row of the cause.
    pub source: u32,
    /// How many events have this step's clock.
    pub events: u32,
}

/// Which strand each entry of a clock follows.
///
/// An entry is how many events of its strand come before. It is 0 on that strand itself, whose
/// order no edge can change.
pub struct Lanes {
    /// By strand.
    lane_of: Vec<u8>,
    followed: Vec<u32>,
}

impl Lanes {
    const NONE: u8 = u8::MAX;

    pub fn new(strands: &Strands) -> Self {
        Self { lane_of: vec![Self::NONE; strands.lens.len()], followed: Vec::new() }
    }

    /// Gives the lanes to these strands, of which there are fewer than 256.
    pub fn follow(&mut self, strands: &[u32]) {
        self.followed.drain(..).for_each(|strand| self.lane_of[strand as usize] = Self::NONE);
        self.followed.extend(strands);
        strands.iter().zip(0..).for_each(|(&strand, lane)| self.lane_of[strand as usize] = lane);
    }

    pub fn follows(&self, strand: u32) -> bool {
        self.lane_of[strand as usize] != Self::NONE
    }

    /// Raises `clock`, of the strand that `link` enters, by what it brings from the clock `source`.
    #[inline]
    pub fn receive(&self, clock: &mut [u32], link: Link, source: &[u32]) {
        clock.iter_mut().zip(source).for_each(|(own, &other)| *own = other.max(*own));
        let lane = |spot: Spot| usize::from(self.lane_of[spot.strand as usize]);
        if let Some(entry) = clock.get_mut(lane(link.cause)) {
            *entry = (link.cause.pos + 1).max(*entry);
        }
        if let Some(entry) = clock.get_mut(lane(link.effect)) {
            *entry = 0;
        }
    }
}

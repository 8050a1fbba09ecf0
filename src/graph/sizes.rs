//! The sizes of the plans of a whole strand, for about the price of one plan.
//!
//! An event's descendants hold those of the next event of its strand. So one search, which goes on
//! from each event in turn, finds them all.

use std::ops::RangeInclusive;

use super::{
    Closure, Graph,
    doubts::reversed,
    hops::HopTable,
    strand::{Point, mirror},
    walk::Walk,
};
use crate::event::{Discipline, StrandId};

/// What the plans of some consecutive events hold of other strands.
#[derive(Clone, Debug)]
pub(crate) struct PlanSize {
    pub seqs: RangeInclusive<u64>,
    /// The events that are known to need undoing.
    pub certain: u64,
    /// Those, and the events for which the answer is unknown.
    pub possible: u64,
}

impl PlanSize {
    pub fn events(&self) -> u64 {
        self.seqs.end() - self.seqs.start() + 1
    }
}

// The sets of events that are counted for a target: the index of each one's table and count.
const CERTAIN: usize = 0;
const REACHED: usize = 1;
const OPPOSITE: usize = 2;

pub(crate) struct PlanSizes<'a> {
    graph: &'a Graph,
    nodes: usize,
    /// For each set: its hops, and whether they are mirrored. Without doubts, only the first.
    tables: Vec<(HopTable, bool)>,
    /// By strand: how many of its events each set holds. All 0 between two calls.
    counts: Vec<[u64; 3]>,
}

/// For the targets from `pos` on, a set holds `count` events of `strand`.
struct Change {
    pos: u64,
    count: u64,
    strand: u32,
    set: u8,
}

fn table(
    nodes: usize,
    pairs: impl Iterator<Item = (Point, Point)> + Clone,
    is_mirrored: bool,
) -> (HopTable, bool) {
    let turn = move |pair| if is_mirrored { reversed(pair) } else { pair };
    (HopTable::new(nodes, pairs.map(turn)), is_mirrored)
}

impl Closure {
    pub fn plan_sizes(&self, discipline: Discipline) -> PlanSizes<'_> {
        let (graph, is_inverse) = (&self.graph, discipline == Discipline::InverseCausal);
        let strands = graph.strands.len();
        let known = |is_mirrored| table(strands, graph.pairs(), is_mirrored);
        let (nodes, tables) = match self.doubt_index() {
            None => (strands, vec![known(is_inverse)]),
            Some(index) => {
                let (nodes, any_event) = (index.nodes(graph), index.any_event(graph));
                let ends = (graph.strands.iter().zip(0..))
                    .map(|(it, strand)| (Point { strand, pos: it.len - 1 }, any_event));
                let upper = table(nodes, index.pairs(graph).chain(ends), is_inverse);
                (nodes, vec![known(is_inverse), upper, known(!is_inverse)])
            }
        };
        PlanSizes { graph, nodes, tables, counts: vec![[0; 3]; strands] }
    }
}

impl PlanSizes<'_> {
    /// The sizes for every event of `strand`, ascending.
    pub fn of(&mut self, strand: StrandId) -> Vec<PlanSize> {
        let Some(slot) = self.graph.slots.get(strand) else { return Vec::new() };
        let mut changes = Vec::new();
        (0..self.tables.len()).for_each(|set| self.search(slot, set, &mut changes));
        changes.sort_by_key(|change| change.pos);

        let own = self.graph.strand(slot);
        let (mut sizes, mut start, mut certain, mut possible) = (Vec::new(), 0, 0, 0);
        let mut close = |end: u64, certain, possible| {
            if start < end {
                let seqs = own.event(start).seq..=own.event(end - 1).seq;
                sizes.push(PlanSize { seqs, certain, possible });
                start = end;
            }
        };
        for change in &changes {
            close(change.pos, certain, possible);
            let len = self.graph.strand(change.strand).len;
            // A doubt never reverses a known order.
            let open = |counts: &[u64; 3]| {
                counts[REACHED].min(len - counts[OPPOSITE]).max(counts[CERTAIN])
            };
            let counts = &mut self.counts[change.strand as usize];
            (certain, possible) = (certain - counts[CERTAIN], possible - open(counts));
            counts[usize::from(change.set)] = change.count;
            (certain, possible) = (certain + counts[CERTAIN], possible + open(counts));
        }
        close(own.len, certain, possible);
        changes.iter().for_each(|change| self.counts[change.strand as usize] = [0; 3]);
        sizes
    }

    /// Adds how `set` changes along the strand `slot`, by rising position.
    fn search(&mut self, slot: u32, set: usize, changes: &mut Vec<Change>) {
        let ((hops, is_mirrored), first) = (&self.tables[set], changes.len());
        let (graph, counts) = (self.graph, &mut self.counts);
        Walk::with(self.nodes, |walk| {
            for hop in hops.of(slot).iter().rev() {
                walk.flood_with(
                    [Point { strand: slot, pos: hop.at }],
                    hops,
                    |Point { strand, pos }| {
                        let other = graph.strands.get(strand as usize).filter(|_| strand != slot);
                        let Some(other) = other else { return };
                        // Towards effects the search meets its targets from the last, so it notes the
                        // count that held before.
                        let (pos, count) = match is_mirrored {
                            true => (mirror(hop.at), mirror(pos) + 1),
                            false => {
                                let count = &mut counts[strand as usize][set];
                                (hop.at + 1, std::mem::replace(count, other.len - pos))
                            }
                        };
                        changes.push(Change { pos, count, strand, set: set as u8 });
                    },
                );
            }
            if !is_mirrored {
                for Point { strand, .. } in walk.reached() {
                    let Some(counts) = counts.get_mut(strand as usize).filter(|_| strand != slot)
                    else {
                        continue;
                    };
                    let count = std::mem::take(&mut counts[set]);
                    changes.push(Change { pos: 0, count, strand, set: set as u8 });
                }
                changes[first..].reverse();
            }
        });
    }
}

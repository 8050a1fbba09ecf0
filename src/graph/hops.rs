//! Edges as a search sees them.

use super::{sorted::count_below, strand::Point};

/// An edge as a search follows it: it leaves its strand at `at`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
pub(super) struct Hop {
    pub at: u64,
    pub to: Point,
}

/// The edges that leave each strand, by rising position.
pub(super) trait Hops {
    /// The index of the first hop that leaves at `from` or later.
    fn seek(&self, from: Point) -> usize;
    /// `None` when neither this hop nor a later one is of use.
    fn get(&self, strand: u32, index: usize) -> Option<Hop>;
}

/// Hops with an order in which to follow them.
pub(super) trait RankedHops: Hops {
    /// The rank of a hop that `get` gives. The highest goes first, and no hop outranks one that
    /// leads to it.
    fn rank(&self, strand: u32, index: usize) -> u64;
}

/// Hops in one array, strand after strand.
#[derive(Debug)]
pub(super) struct HopTable {
    starts: Vec<usize>,
    hops: Vec<Hop>,
}

impl HopTable {
    pub fn new(strands: usize, pairs: impl Iterator<Item = (Point, Point)> + Clone) -> Self {
        // Each entry is first the end of its strand's hops, and falls to their start.
        let mut starts = vec![0; strands + 1];
        pairs.clone().for_each(|(from, _)| starts[from.strand as usize] += 1);
        for slot in 1..=strands {
            starts[slot] += starts[slot - 1];
        }
        let mut hops = vec![Hop { at: 0, to: Point { strand: 0, pos: 0 } }; starts[strands]];
        pairs.for_each(|(from, to)| {
            let start = &mut starts[from.strand as usize];
            *start -= 1;
            hops[*start] = Hop { at: from.pos, to };
        });
        for ends in starts.windows(2) {
            hops[ends[0]..ends[1]].sort_unstable_by_key(|hop| hop.at);
        }
        Self { starts, hops }
    }

    pub fn of(&self, strand: u32) -> &[Hop] {
        &self.hops[self.starts[strand as usize]..self.starts[strand as usize + 1]]
    }

    /// The place among all hops of a strand's hop number `index`, if it has one.
    pub fn number(&self, strand: u32, index: usize) -> Option<usize> {
        (index < self.of(strand).len()).then(|| self.starts[strand as usize] + index)
    }

    /// The hops that leave at `point` or later.
    pub fn from(&self, point: Point) -> &[Hop] {
        &self.of(point.strand)[self.seek(point)..]
    }

    /// The hops that leave exactly at `point`.
    pub fn at(&self, point: Point) -> &[Hop] {
        let hops = self.from(point);
        &hops[..count_below(hops, point.pos + 1, |hop| hop.at)]
    }
}

impl Hops for HopTable {
    fn seek(&self, from: Point) -> usize {
        count_below(self.of(from.strand), from.pos, |hop| hop.at)
    }

    fn get(&self, strand: u32, index: usize) -> Option<Hop> {
        self.of(strand).get(index).copied()
    }
}

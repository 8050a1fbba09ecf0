//! Labels that settle most questions about distant events without a search.
//!
//! The spine of a connected part of the graph is one of its longest paths, so an event's place on
//! it is its depth. If `a` leads to the spine no later than the spine leads to `b`, then `a`
//! precedes `b`. Events that talk to the rest at all tend to meet the spine soon.

use super::{hops::Hops, sorted::count_below, strand::Point, walk::Walk};

/// A strand keeps its first label, and then one in this many. An event between two labels
/// uses the weaker one.
const SPACING: usize = 4;

#[derive(Debug)]
pub(super) struct Spine {
    /// By strand, its connected part.
    pub parts: Vec<u32>,
    /// The first place on the spine that an event leads to, by mirrored position.
    pub joins: Labels,
    /// The last place on the spine that leads to an event.
    pub leaves: Labels,
}

impl Spine {
    /// Whether `a` precedes `b`, an event of another strand, if the labels show it.
    #[inline]
    pub fn leads(&self, a: Point, b: Point) -> Option<bool> {
        if self.parts[a.strand as usize] != self.parts[b.strand as usize] {
            return Some(false);
        }
        if self.lies_between(a, b) { Some(true) } else { self.lies_between(b, a).then_some(false) }
    }

    fn lies_between(&self, a: Point, b: Point) -> bool {
        let places = self.joins.get(a.mirror()).zip(self.leaves.get(b));
        places.is_some_and(|(joins, leaves)| joins <= leaves)
    }
}

/// For each strand, places on the spine by rising position. Each holds from its position on.
#[derive(Debug)]
pub(super) struct Labels {
    starts: Vec<usize>,
    positions: Vec<u64>,
    places: Vec<u64>,
}

impl Labels {
    /// Gives each event the place of the first of `seeds` that leads to it.
    pub fn new(
        strands: usize,
        seeds: impl Iterator<Item = (Point, u64)>,
        hops: &impl Hops,
    ) -> Self {
        let mut labels = Vec::new();
        Walk::with(strands, |walk| {
            for (seed, place) in seeds {
                walk.flood_with([seed], hops, |point| labels.push((point, place)));
            }
        });
        labels.sort_unstable_by_key(|&(point, _)| point);
        let (mut starts, mut positions, mut places) = (vec![0; strands + 1], vec![], vec![]);
        for labels in labels.chunk_by(|a, b| a.0.strand == b.0.strand) {
            let changes = labels.chunk_by(|a, b| a.1 == b.1).map(|same| same[0]);
            for (point, place) in changes.step_by(SPACING) {
                starts[point.strand as usize + 1] += 1;
                positions.push(point.pos);
                places.push(place);
            }
        }
        for slot in 0..strands {
            starts[slot + 1] += starts[slot];
        }
        positions.shrink_to_fit();
        places.shrink_to_fit();
        Self { starts, positions, places }
    }

    #[inline]
    fn get(&self, point: Point) -> Option<u64> {
        let slot = point.strand as usize;
        let (start, end) = (self.starts[slot], self.starts[slot + 1]);
        let through = count_below(&self.positions[start..end], point.pos + 1, |&pos| pos);
        Some(self.places[start + through.checked_sub(1)?])
    }
}

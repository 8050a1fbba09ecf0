//! The order within a frame's own portions, and the cuts that it gives along a chain of hubs.
//!
//! A [`Spot`] is here an index of the frame's portions, and an offset from the portion's first event.

use crate::{
    budget::{links::Spot, lossy::piece::Piece},
    event::{Discipline, Doubt, Edge, EventId, Sources},
    store::{
        Portion,
        barriers::{Grid, Mark},
    },
};

/// An earlier doubt with more pairs of ends than this is not taken apart.
const MOST_PAIRS: usize = 400;
/// Nor is any, once there are this many pairs in all.
const ALL_PAIRS: usize = 1 << 18;

/// Hops by the portion that they leave, then by position. Mirrored ones count from the end of a portion.
struct Hops {
    starts: Vec<u32>,
    /// Where each leaves its portion, where it leads, and whether it is known and not only possible.
    hops: Vec<(u32, Spot, bool)>,
}

impl Hops {
    fn new(portions: usize, pairs: impl Iterator<Item = (Spot, Spot, bool)>) -> Self {
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_unstable_by_key(|pair| pair.0);
        let mut starts = vec![0; portions + 1];
        pairs.iter().for_each(|pair| starts[pair.0.strand as usize + 1] += 1);
        (0..portions).for_each(|portion| starts[portion + 1] += starts[portion]);
        Self { starts, hops: pairs.into_iter().map(|(from, to, is)| (from.pos, to, is)).collect() }
    }

    fn of(&self, portion: u32) -> &[(u32, Spot, bool)] {
        &self.hops
            [self.starts[portion as usize] as usize..self.starts[portion as usize + 1] as usize]
    }
}

/// A set that holds the end of each portion, and grows.
struct Flood<'a> {
    hops: &'a Hops,
    /// By portion: its first position in the set, and how many of its hops are still to be followed.
    ends: Vec<(u32, u32)>,
    pending: Vec<Spot>,
    /// For each step and portion that grew: the portion's first position before, and after.
    changes: Vec<(u32, u32, [u32; 2])>,
}

impl<'a> Flood<'a> {
    fn new(hops: &'a Hops, lens: &[u32]) -> Self {
        let ends = lens.iter().zip(0..).map(|(&len, portion)| (len, hops.of(portion).len() as u32));
        Self { hops, ends: ends.collect(), pending: Vec::new(), changes: Vec::new() }
    }

    /// Takes in what is pending, and all that it leads to by the hops that it `follows`. Wherever it
    /// enters a portion, it does so from the position that `snap` gives.
    fn grow(&mut self, step: u32, follows: impl Fn(bool) -> bool, snap: impl Fn(Spot) -> u32) {
        while let Some(spot) = self.pending.pop() {
            let (start, left) = &mut self.ends[spot.strand as usize];
            if spot.pos >= *start {
                continue;
            }
            let pos = snap(spot);
            self.changes.push((step, spot.strand, [std::mem::replace(start, pos), pos]));
            let hops = &self.hops.of(spot.strand)[..*left as usize];
            for &(_, to, is_known) in hops.iter().rev().take_while(|hop| hop.0 >= pos) {
                *left -= 1;
                self.pending.extend(follows(is_known).then_some(to));
            }
        }
    }
}

pub struct Net<'a> {
    pub piece: &'a Piece,
    pub portions: &'a [Portion],
    pub lens: Vec<u32>,
    /// The frame's edges, and each pair of ends of the earlier doubts that are taken apart. Sorted.
    /// Each has the index of its doubt, if it is no edge.
    pub ties: Vec<(Edge, Option<u32>)>,
    /// The other earlier doubts.
    pub others: Vec<Doubt>,
    forward: Hops,
    /// Mirrored.
    backward: Hops,
}

impl<'a> Net<'a> {
    pub fn new(piece: &'a Piece) -> Self {
        let portions = piece.portions();
        let lens: Vec<_> = portions.iter().map(|portion| portion.count as u32).collect();
        let mut ties: Vec<_> = piece.graph().edges().map(|edge| (edge, None)).collect();
        let (mut others, most) = (Vec::new(), ties.len() + ALL_PAIRS);
        for (doubt, at) in piece.doubts.iter().zip(0..) {
            let (from, to) = (doubt.listed_sources(), &doubt.to);
            let is_small = (1..=MOST_PAIRS).contains(&(from.len() * to.len())) && ties.len() < most;
            let is_inside = || from.iter().chain(to).all(|&id| spot(portions, id).is_some());
            if is_small && !doubt.hides_events && doubt.from != Sources::Anywhere && is_inside() {
                let pair = |&effect| from.iter().map(move |&cause| Edge { effect, cause });
                ties.extend(to.iter().flat_map(pair).map(|edge| (edge, Some(at))));
            } else {
                others.push(doubt.clone());
            }
        }
        ties.sort();
        let pairs = ties.iter().filter_map(|(edge, doubt)| {
            Some((spot(portions, edge.cause)?, spot(portions, edge.effect)?, doubt.is_none()))
        });
        let pairs: Vec<_> = pairs.filter(|pair| pair.0.strand != pair.1.strand).collect();
        let mirror = |spot: Spot| Spot { pos: lens[spot.strand as usize] - 1 - spot.pos, ..spot };
        let mirrored = pairs.iter().map(|&(from, to, is)| (mirror(to), mirror(from), is));
        let backward = Hops::new(portions.len(), mirrored);
        let forward = Hops::new(portions.len(), pairs.into_iter());
        Self { piece, portions, lens, ties, others, forward, backward }
    }

    pub fn events(&self) -> u64 {
        self.lens.iter().copied().map(u64::from).sum()
    }

    pub fn id(&self, spot: Spot) -> EventId {
        let portion = &self.portions[spot.strand as usize];
        portion.strand.event(portion.first + u64::from(spot.pos))
    }

    pub fn depth(&self, spot: Spot) -> u64 {
        self.piece.graph().order_key(self.id(spot)).map_or(0, |key| key.0)
    }

    fn mirror(&self, spot: Spot) -> Spot {
        Spot { pos: self.lens[spot.strand as usize] - 1 - spot.pos, ..spot }
    }

    /// Whether an edge or a doubt leaves the portion of `spot` there or later.
    pub fn is_left_from(&self, spot: Spot) -> bool {
        self.forward.of(spot.strand).last().is_some_and(|hop| hop.0 >= spot.pos)
    }

    /// Whether one enters it there or earlier.
    pub fn is_entered_by(&self, spot: Spot) -> bool {
        self.backward.of(spot.strand).last().is_some_and(|hop| hop.0 >= self.mirror(spot).pos)
    }

    /// Where edges and doubts leave `portion`, and where they enter it. Both ascend.
    pub fn ends(&self, portion: u32) -> [Vec<u32>; 2] {
        let entries = self.backward.of(portion).iter().rev();
        [
            self.forward.of(portion).iter().map(|hop| hop.0).collect(),
            entries.map(|hop| self.lens[portion as usize] - 1 - hop.0).collect(),
        ]
    }

    /// The events of a longest path at which an edge ends, or at which the path leaves a portion.
    pub fn spine(&self) -> Vec<Spot> {
        let ends = self.lens.iter().zip(0..).map(|(len, strand)| Spot { strand, pos: len - 1 });
        let (mut spine, mut next) = (Vec::new(), ends.max_by_key(|&spot| self.depth(spot)));
        while let Some(exit) = next.take() {
            spine.push(exit);
            let (hops, from) = (self.backward.of(exit.strand), self.mirror(exit).pos);
            let onwards = &hops[hops.partition_point(|hop| hop.0 < from)..];
            for &(pos, cause, _) in onwards.iter().filter(|hop| hop.2) {
                let (effect, cause) = (self.mirror(Spot { pos, ..exit }), self.mirror(cause));
                spine.push(effect);
                if self.depth(cause) + 1 == self.depth(effect) {
                    next = Some(cause);
                    break;
                }
            }
        }
        spine.dedup();
        spine.reverse();
        spine
    }

    /// The pasts and the rests of `hubs`, each of which depends on the one before.
    ///
    /// A past shrinks to the grids, and a rest grows. If they are to be `closed`, they go on until
    /// no edge or doubt leads into them from outside.
    pub fn cuts(&self, hubs: &[Spot], grids: &[Grid], closed: bool) -> [Vec<Mark>; 2] {
        let len = |portion: u32| self.lens[portion as usize];
        let down = |spot: Spot| {
            let grid = grids[spot.strand as usize];
            grid.count(grid.cells(spot.pos + 1) - 1, len(spot.strand))
        };
        let up = |spot: Spot| {
            let (grid, len) = (grids[spot.strand as usize], len(spot.strand));
            len - grid.count(grid.cells(len - spot.pos), len)
        };
        // A hub is on the side that its plan is on.
        let is_past = self.piece.discipline() == Discipline::InverseCausal;

        let hubs_mirrored = hubs.iter().map(|&hub| self.mirror(hub));
        let exact = self.sweep(&self.backward, hubs_mirrored, is_past);
        let outside = self.outside(exact, &self.forward, hubs.len(), closed, down);
        let last = hubs.len() as u32;
        let left = outside.ends.iter().zip(0..).map(|(end, portion)| Mark {
            portion,
            cut: 0,
            count: end.0,
        });
        let earlier = (outside.changes.iter().filter(|change| change.0 + 1 < last))
            .map(|&(cut, portion, [count, _])| Mark { portion, cut: cut + 1, count });
        let pasts = settle(left.chain(earlier).collect());

        let exact = self.sweep(&self.forward, hubs.iter().rev().copied(), !is_past);
        let rests = self.outside(exact, &self.backward, hubs.len(), closed, up).changes.into_iter();
        let mark = |(step, portion, [_, start]): (u32, u32, [u32; 2])| Mark {
            portion,
            cut: last - 1 - step,
            count: len(portion) - start,
        };
        [pasts, settle(rests.map(mark).collect())]
    }

    /// What the known `hops` lead to from each of `hubs` in turn, with or without the hub itself.
    fn sweep<'b>(
        &self,
        hops: &'b Hops,
        hubs: impl Iterator<Item = Spot>,
        with_hub: bool,
    ) -> Flood<'b> {
        let mut flood = Flood::new(hops, &self.lens);
        for (hub, step) in hubs.zip(0..) {
            flood.pending.push(Spot { pos: hub.pos + u32::from(!with_hub), ..hub });
            let own = hops.of(hub.strand);
            let at_hub = own[own.partition_point(|hop| hop.0 < hub.pos)..].iter();
            let at_hub = at_hub.take_while(|hop| hop.0 == hub.pos).filter(|hop| hop.2);
            flood.pending.extend(at_hub.map(|hop| hop.1));
            flood.grow(step, |is_known| is_known, |spot| spot.pos);
        }
        flood
    }

    /// The events outside each step of `inside`, from its last step, as the opposite `hops` see them.
    fn outside<'b>(
        &self,
        mut inside: Flood<'_>,
        hops: &'b Hops,
        steps: usize,
        closed: bool,
        snap: impl Fn(Spot) -> u32,
    ) -> Flood<'b> {
        let mut flood = Flood::new(hops, &self.lens);
        let beyond = |strand: u32, start| Spot { strand, pos: self.lens[strand as usize] - start };
        flood
            .pending
            .extend(inside.ends.iter().zip(0..).map(|(end, portion)| beyond(portion, end.0)));
        for step in (0..steps as u32).rev() {
            while let Some((_, portion, [start, _])) =
                inside.changes.pop_if(|change| change.0 > step)
            {
                flood.pending.push(beyond(portion, start));
            }
            flood.grow(step, |_| closed, &snap);
        }
        flood
    }
}

/// Sorts `marks`, and keeps the highest for each portion and cut.
fn settle(mut marks: Vec<Mark>) -> Vec<Mark> {
    marks.retain(|mark| mark.count > 0);
    marks.sort_unstable_by_key(|mark| (mark.portion, mark.cut, !mark.count));
    marks.dedup_by_key(|mark| (mark.portion, mark.cut));
    marks
}

/// The place of `id`, if `portions` hold it.
pub fn spot(portions: &[Portion], id: EventId) -> Option<Spot> {
    let at = portions.binary_search_by_key(&id.strand, |portion| portion.strand).ok()?;
    let pos = id.seq.checked_sub(portions[at].first).filter(|&pos| pos < portions[at].count)?;
    Some(Spot { strand: at as u32, pos: pos as u32 })
}

//! The one search that everything shares.
//!
//! Whoever reaches an event reaches the rest of its strand, so a search keeps one position per
//! strand and looks only at edges. A search towards causes uses mirrored positions.

use std::{
    cell::Cell,
    collections::{BinaryHeap, VecDeque},
};

use super::{
    hops::{Hop, Hops, RankedHops},
    strand::Point,
};

/// The hops of a strand that a search has yet to follow: from index `next`, up to position `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PendingHops {
    pub strand: u32,
    next: usize,
    end: u64,
}

impl PendingHops {
    fn peek(&self, hops: &impl Hops) -> Option<Hop> {
        hops.get(self.strand, self.next).filter(|hop| hop.at < self.end)
    }

    pub fn pop(&mut self, hops: &impl Hops) -> Option<Hop> {
        let hop = self.peek(hops)?;
        self.next += 1;
        Some(hop)
    }
}

const UNREACHED: u64 = u64::MAX;

/// The state of one search.
#[derive(Default)]
pub(super) struct Walk {
    /// By strand, the first position reached.
    best: Vec<u64>,
    /// The strands where `best` is not `UNREACHED`, so that clearing costs no more than searching.
    touched: Vec<u32>,
    queue: VecDeque<PendingHops>,
    /// In place of `queue` for a search by rank: the pending hops, by the rank of the next.
    ranked: BinaryHeap<(u64, PendingHops)>,
}

impl Walk {
    /// Lends two blank walks over `strands` strands.
    pub fn with_two<T>(strands: usize, run: impl FnOnce(&mut Self, &mut Self) -> T) -> T {
        thread_local!(static SPARE: Cell<Option<Box<[Walk; 2]>>> = const { Cell::new(None) });
        // A nested call, or one from a thread-local's destructor, gets walks of its own.
        let mut walks = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_default();
        for walk in walks.iter_mut() {
            walk.clear();
            if walk.best.len() < strands {
                walk.best.resize(strands, UNREACHED);
            }
        }
        let [one, other] = &mut *walks;
        let result = run(one, other);
        _ = SPARE.try_with(|spare| spare.set(Some(walks)));
        result
    }

    pub fn with<T>(strands: usize, run: impl FnOnce(&mut Self) -> T) -> T {
        Self::with_two(strands, |walk, _| run(walk))
    }

    pub fn clear(&mut self) {
        for strand in self.touched.drain(..) {
            self.best[strand as usize] = UNREACHED;
        }
        self.queue.clear();
        self.ranked.clear();
    }

    pub fn has(&self, point: Point) -> bool {
        self.best[point.strand as usize] <= point.pos
    }

    /// The first point reached on each strand.
    pub fn reached(&self) -> impl Iterator<Item = Point> {
        self.touched.iter().map(|&strand| Point { strand, pos: self.best[strand as usize] })
    }

    /// Marks `point` as reached, and gives the hops that this opens up, unless it already was.
    pub fn mark(&mut self, point: Point, hops: &impl Hops) -> Option<PendingHops> {
        if self.has(point) {
            return None;
        }
        let end = std::mem::replace(&mut self.best[point.strand as usize], point.pos);
        if end == UNREACHED {
            self.touched.push(point.strand);
        }
        Some(PendingHops { strand: point.strand, next: hops.seek(point), end })
    }

    /// Marks `point`, and queues its hops.
    pub fn visit(&mut self, point: Point, hops: &impl Hops) {
        if let Some(pending) = self.mark(point, hops) {
            self.queue.push_back(pending);
        }
    }

    /// Follows one hop and says where it led. Strands take turns, so a busy one holds up no other.
    pub fn step(&mut self, hops: &impl Hops) -> Option<Point> {
        loop {
            let mut pending = self.queue.pop_front()?;
            if let Some(hop) = pending.pop(hops) {
                self.visit(hop.to, hops);
                self.queue.push_back(pending);
                return Some(hop.to);
            }
        }
    }

    /// Marks `point`, and queues its hops by rank.
    pub fn visit_ranked(&mut self, point: Point, hops: &impl RankedHops) {
        if let Some(pending) = self.mark(point, hops) {
            self.rank(pending, hops);
        }
    }

    fn rank(&mut self, pending: PendingHops, hops: &impl RankedHops) {
        if pending.peek(hops).is_some() {
            self.ranked.push((hops.rank(pending.strand, pending.next), pending));
        }
    }

    /// The highest rank among the hops that are still to follow, or 0 if there are none.
    pub fn top_rank(&self) -> u64 {
        self.ranked.peek().map_or(0, |&(rank, _)| rank)
    }

    /// Follows the hop of the highest rank and says where it led.
    pub fn step_ranked(&mut self, hops: &impl RankedHops) -> Option<Point> {
        let (_, mut pending) = self.ranked.pop()?;
        let hop = pending.pop(hops)?;
        self.visit_ranked(hop.to, hops);
        self.rank(pending, hops);
        Some(hop.to)
    }

    /// Whether the walk reaches `goal`, unless finding out takes more than `effort` steps.
    pub fn finds(&mut self, goal: Point, hops: &impl Hops, effort: &mut usize) -> Option<bool> {
        while !self.has(goal) {
            if self.step(hops).is_none() {
                return Some(false);
            }
            *effort = effort.checked_sub(1)?;
        }
        Some(true)
    }

    /// Reaches everything that `seeds` lead to.
    pub fn flood(&mut self, seeds: impl IntoIterator<Item = Point>, hops: &impl Hops) {
        self.flood_with(seeds, hops, |_| {});
    }

    /// As [`Self::flood`], and tells `gained` of each point that moves its strand's cut.
    pub fn flood_with(
        &mut self,
        seeds: impl IntoIterator<Item = Point>,
        hops: &impl Hops,
        mut gained: impl FnMut(Point),
    ) {
        let mut visit = |walk: &mut Self, point| {
            if !walk.has(point) {
                gained(point);
                walk.visit(point, hops);
            }
        };
        seeds.into_iter().for_each(|seed| visit(self, seed));
        while let Some(mut pending) = self.queue.pop_front() {
            while let Some(hop) = pending.pop(hops) {
                visit(self, hop.to);
            }
        }
    }
}

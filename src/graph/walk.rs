//! The one search that everything shares.
//!
//! Whoever reaches an event reaches the rest of its strand, so a search keeps one position per
//! strand and looks only at edges. A search towards causes uses mirrored positions.

use std::{cell::Cell, collections::VecDeque};

use super::strand::Point;

/// An edge as a search follows it: it leaves its strand at `at`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hop {
    pub at: u32,
    pub to: Point,
}

/// The edges that leave each strand, by rising position.
pub(super) trait Hops {
    /// The index of the first hop that leaves at `from` or later.
    fn seek(&self, from: Point) -> usize;
    /// `None` when neither this hop nor a later one is of use.
    fn get(&self, strand: u32, index: usize) -> Option<Hop>;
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

    /// The hops that leave at `point` or later.
    pub fn from(&self, point: Point) -> &[Hop] {
        &self.of(point.strand)[self.seek(point)..]
    }

    /// The hops that leave exactly at `point`.
    pub fn at(&self, point: Point) -> &[Hop] {
        let hops = self.from(point);
        &hops[..hops.partition_point(|hop| hop.at == point.pos)]
    }
}

impl Hops for HopTable {
    fn seek(&self, from: Point) -> usize {
        self.of(from.strand).partition_point(|hop| hop.at < from.pos)
    }

    fn get(&self, strand: u32, index: usize) -> Option<Hop> {
        self.of(strand).get(index).copied()
    }
}

/// The hops of a strand that a search has yet to follow: from index `next`, up to position `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stretch {
    pub strand: u32,
    next: usize,
    end: u32,
}

impl Stretch {
    pub fn pop(&mut self, hops: &impl Hops) -> Option<Hop> {
        let hop = hops.get(self.strand, self.next).filter(|hop| hop.at < self.end)?;
        self.next += 1;
        Some(hop)
    }
}

const UNREACHED: u32 = u32::MAX;

/// The state of one search.
#[derive(Default)]
pub(super) struct Walk {
    /// By strand, the first position reached.
    best: Vec<u32>,
    /// The strands where `best` is not `UNREACHED`, so that clearing costs no more than searching.
    touched: Vec<u32>,
    queue: VecDeque<Stretch>,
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
    }

    pub fn has(&self, point: Point) -> bool {
        self.best[point.strand as usize] <= point.pos
    }

    /// The first point reached on each strand.
    pub fn reached(&self) -> impl Iterator<Item = Point> {
        self.touched.iter().map(|&strand| Point { strand, pos: self.best[strand as usize] })
    }

    /// Marks `point` as reached, and gives the hops that this opens up, unless it already was.
    pub fn mark(&mut self, point: Point, hops: &impl Hops) -> Option<Stretch> {
        if self.has(point) {
            return None;
        }
        let end = std::mem::replace(&mut self.best[point.strand as usize], point.pos);
        if end == UNREACHED {
            self.touched.push(point.strand);
        }
        Some(Stretch { strand: point.strand, next: hops.seek(point), end })
    }

    /// Marks `point`, and queues its hops.
    pub fn visit(&mut self, point: Point, hops: &impl Hops) {
        if let Some(stretch) = self.mark(point, hops) {
            self.queue.push_back(stretch);
        }
    }

    /// Follows one hop and says where it led. Strands take turns, so a busy one holds up no other.
    pub fn step(&mut self, hops: &impl Hops) -> Option<Point> {
        loop {
            let mut stretch = self.queue.pop_front()?;
            if let Some(hop) = stretch.pop(hops) {
                self.visit(hop.to, hops);
                self.queue.push_back(stretch);
                return Some(hop.to);
            }
        }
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
        seeds.into_iter().for_each(|seed| self.visit(seed, hops));
        while let Some(mut stretch) = self.queue.pop_front() {
            while let Some(hop) = stretch.pop(hops) {
                self.visit(hop.to, hops);
            }
        }
    }
}

/// Whether a path leads from one of `from` to `to`, which is on another strand. It searches from
/// both ends until they meet on a strand or either runs out. `backward` is mirrored.
pub(super) fn connects(
    strands: usize,
    (from, forward): (&[Point], &impl Hops),
    (to, backward): (Point, &impl Hops),
) -> bool {
    Walk::with_two(strands, |ahead, behind| {
        from.iter().for_each(|&from| ahead.visit(from, forward));
        behind.visit(to.mirror(), backward);
        loop {
            let Some(point) = behind.step(backward) else { return false };
            if ahead.has(point.mirror()) {
                return true;
            }
            let Some(point) = ahead.step(forward) else { return false };
            if behind.has(point.mirror()) {
                return true;
            }
        }
    })
}

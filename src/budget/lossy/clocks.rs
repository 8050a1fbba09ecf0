//! Measures what giving up one edge loses, as others are given up.
//!
//! It keeps a vector clock at every edge. Taking an edge out lowers the clocks after it until
//! other edges make up for it, which in a busy log is soon. The sum of those drops is the number of
//! ordered pairs that are lost.
//!
//! Two bounds keep that linear. Only the longest strands have a lane, and the loss of an edge from
//! another is estimated. And a drop is followed for a bounded number of steps, by when its edge has
//! shown itself to be among the dearest.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{piece::Piece, scope::Care, worth::Worth};
use crate::budget::links::{Lanes, Link, Step};

const NONE: u32 = u32::MAX;

/// Edges are named by their index among the sorted links that it was made from.
pub struct Clocks<'a> {
    piece: &'a Piece,
    worth: Worth,
    steps: Vec<Step>,
    present: Vec<bool>,
    lanes: Lanes,
    width: usize,
    rows: Vec<u32>,
    /// The steps that read each row, row after row, and where those of each row start.
    readers: Vec<u32>,
    first_reader: Vec<u32>,
    /// For each edge, the ones before and after it between the same two strands.
    parallel: Vec<[u32; 2]>,
    /// By strand: how many present edges block its end.
    blockers: Vec<u32>,
    effort: usize,
    pending: BinaryHeap<Reverse<u32>>,
    /// The steps whose rows the last trial changed, and those rows as they were.
    changed: Vec<u32>,
    saved: Vec<u32>,
}

impl<'a> Clocks<'a> {
    /// `links` are sorted. Those that are not `present` must be implied by those that are.
    pub fn new(piece: &'a Piece, worth: Worth, links: &[Link], present: Vec<bool>) -> Self {
        let steps = piece.strands.steps(links.iter().copied());
        let (followed, mut lanes) = (followed(piece, links), Lanes::new(&piece.strands));
        lanes.follow(&followed);
        let (readers, first_reader) = readers(&steps);
        let mut blockers = vec![0; piece.strands.lens.len()];
        let blocked =
            links.iter().zip(&present).filter_map(|(&link, &is)| piece.blocks(link).filter(|_| is));
        blocked.for_each(|strand| blockers[strand as usize] += 1);
        let (width, care) = (followed.len().next_multiple_of(4), piece.scope.care());
        let mut clocks = Self {
            piece,
            worth,
            present,
            lanes,
            width,
            rows: vec![0; (steps.len() + 1) * width],
            readers,
            first_reader,
            parallel: parallel(links),
            blockers,
            effort: (care.effort / piece.core.len().max(1)).max(care.least_effort),
            steps,
            pending: BinaryHeap::new(),
            changed: Vec::new(),
            saved: Vec::new(),
        };
        (0..links.len()).for_each(|edge| clocks.compute(edge));
        clocks
    }

    /// What giving up `edge` would lose.
    pub fn loss(&mut self, edge: usize) -> f64 {
        self.remove_unless(edge, |_| true)
    }

    /// What putting `weaker` in the place of `edge` would lose.
    pub fn loss_with(&mut self, edge: usize, weaker: usize) -> f64 {
        if self.present[weaker] {
            return self.loss(edge);
        }
        self.set_present(weaker, true);
        let loss = self.loss(edge);
        self.set_present(weaker, false);
        loss
    }

    /// Measures the loss of giving up `edge`, and gives it up unless that is `too_much`.
    pub fn remove_unless(&mut self, edge: usize, too_much: impl FnOnce(f64) -> bool) -> f64 {
        self.set_present(edge, false);
        let blocked = self.piece.blocks(self.steps[edge].link);
        let unblocks = blocked.is_some_and(|strand| self.blockers[strand as usize] == 0);
        let pairs = self.lower_from(edge) + self.loss_without_lane(edge);
        let loss = self.worth.of(pairs, unblocks.into());
        if too_much(loss) {
            self.set_present(edge, true);
            for (&step, row) in self.changed.iter().zip(self.saved.chunks(self.width)) {
                self.rows[(step as usize + 1) * self.width..][..self.width].copy_from_slice(row);
            }
        } else {
            let [before, after] = self.parallel[edge];
            self.parallel.get_mut(before as usize).into_iter().for_each(|it| it[1] = after);
            self.parallel.get_mut(after as usize).into_iter().for_each(|it| it[0] = before);
        }
        loss
    }

    fn set_present(&mut self, edge: usize, present: bool) {
        self.present[edge] = present;
        if let Some(strand) = self.piece.blocks(self.steps[edge].link) {
            let count = &mut self.blockers[strand as usize];
            *count = if present { *count + 1 } else { *count - 1 };
        }
    }

    #[inline]
    fn compute(&mut self, at: usize) {
        let (step, width) = (self.steps[at], self.width);
        let (earlier, later) = self.rows.split_at_mut((at + 1) * width);
        let (clock, row) =
            (&mut later[..width], |row: u32| &earlier[row as usize * width..][..width]);
        clock.copy_from_slice(row(step.previous));
        if self.present[at] {
            self.lanes.receive(clock, step.link, row(step.source));
        }
    }

    /// Works out the clocks from `edge` on again, and gives the pairs that they have lost.
    fn lower_from(&mut self, edge: usize) -> u64 {
        self.changed.clear();
        self.saved.clear();
        self.pending.clear();
        self.pending.push(Reverse(edge as u32));
        let (mut lost, mut effort, mut last) = (0, self.effort, NONE);
        while let Some(Reverse(step)) = self.pending.pop() {
            if std::mem::replace(&mut last, step) == step {
                continue;
            }
            let (at, saved) = (step as usize, self.saved.len());
            let row = (at + 1) * self.width..(at + 2) * self.width;
            self.saved.extend_from_slice(&self.rows[row.clone()]);
            self.compute(at);
            let drops = self.saved[saved..].iter().zip(&self.rows[row]);
            let drop: u32 = drops.map(|(old, new)| old.saturating_sub(*new)).sum();
            self.changed.push(step);
            if drop > 0 {
                lost += u64::from(drop) * u64::from(self.steps[at].events);
                let readers =
                    self.first_reader[at + 1] as usize..self.first_reader[at + 2] as usize;
                let readers = &self.readers[readers.start..readers.end.min(readers.start + effort)];
                effort -= readers.len();
                self.pending.extend(readers.iter().copied().map(Reverse));
            }
        }
        lost
    }

    /// If the cause of `edge` has no lane: the pairs that no parallel edge puts in order.
    ///
    /// A talkative strand is mostly heard of through others, so that count would be far too high.
    /// Its edges are judged by what they pass on of the strands that have lanes.
    fn loss_without_lane(&self, edge: usize) -> u64 {
        let Link { effect, cause, .. } = self.steps[edge].link;
        if self.lanes.follows(cause.strand) || self.piece.is_talkative(cause.strand) {
            return 0;
        }
        let side = |side: usize| {
            let next = |&at: &u32| Some(self.parallel.get(at as usize)?[side]);
            let others = std::iter::successors(next(&(edge as u32)), next);
            others.take_while(|&at| at != NONE).find(|&at| self.present[at as usize])
        };
        let [before, after] = [0, 1].map(|at| side(at).map(|at| self.steps[at as usize].link));
        let known = before.map_or(0, |link| link.cause.pos + 1);
        let causes = (cause.pos + 1).saturating_sub(known);
        let len = self.piece.strands.lens[effect.strand as usize];
        let effects = |end: u32| u64::from(end - effect.pos);
        match after {
            None => u64::from(causes) * effects(len),
            // A weaker edge leaves some of the causes unknown for good.
            Some(next) => {
                let unknown = cause.pos.saturating_sub(next.cause.pos).min(causes);
                u64::from(causes - unknown) * effects(next.effect.pos)
                    + u64::from(unknown) * effects(len)
            }
        }
    }
}

/// The longest strands that are causes, as many as memory allows.
fn followed(piece: &Piece, links: &[Link]) -> Vec<u32> {
    let Care { entries, lanes, .. } = piece.scope.care();
    let mut strands: Vec<_> = links.iter().map(|link| link.cause.strand).collect();
    strands.sort_unstable();
    strands.dedup();
    strands.sort_by_key(|&strand| Reverse(piece.strands.lens[strand as usize]));
    strands.truncate((entries / piece.core.len().max(1)).clamp(4, lanes));
    strands
}

/// The steps that read each row, and where those of each row start.
fn readers(steps: &[Step]) -> (Vec<u32>, Vec<u32>) {
    let rows =
        steps.iter().zip(0..).flat_map(|(step, at)| [(step.previous, at), (step.source, at)]);
    let mut reads: Vec<(u32, u32)> = rows.filter(|read| read.0 > 0).collect();
    reads.sort_unstable();
    let mut starts = vec![0; steps.len() + 2];
    reads.iter().for_each(|read| starts[read.0 as usize + 1] += 1);
    (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
    (reads.into_iter().map(|read| read.1).collect(), starts)
}

fn parallel(links: &[Link]) -> Vec<[u32; 2]> {
    let (mut neighbours, mut latest) = (vec![[NONE; 2]; links.len()], foldhash::HashMap::default());
    for (link, at) in links.iter().zip(0..) {
        if let Some(before) = latest.insert((link.cause.strand, link.effect.strand), at) {
            (neighbours[at as usize][0], neighbours[before as usize][1]) = (before, at);
        }
    }
    neighbours
}

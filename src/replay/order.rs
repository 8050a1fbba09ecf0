//! Interleaves the runs of one chunk: causes first, and where that leaves a choice, by time.
//!
//! A file stores no order across strands. Causes outside the chunk are in earlier chunks.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::indices::{Indices, Walk};
use crate::{event::EventId, store::Chunk};

/// Where one run stands.
#[derive(Default)]
struct Head {
    /// The index of its next stop, or the end of the run.
    index: usize,
    /// How many causes of that event are known to have come.
    checked: usize,
    /// Runs that wait for this one to pass an index.
    waiting: BinaryHeap<Reverse<(usize, usize)>>,
}

/// A time and a run, packed so that they compare in that order. No time comes before any time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn(u128);

impl Turn {
    fn new(time: Option<i64>, run: usize) -> Self {
        let rank = time.map_or(0, |time| u128::from(time.abs_diff(i64::MIN)) + 1);
        Self(rank << 32 | run as u128)
    }

    fn run(self) -> usize {
        self.0 as u32 as usize
    }
}

pub struct Order {
    heads: Vec<Head>,
    stops: Walk,
    /// Runs that are not known to wait, with the latest time on the way to their next stop.
    ready: BinaryHeap<Reverse<Turn>>,
    /// The run that moved last. It is ready too, and often goes on.
    latest: Option<Turn>,
}

impl Order {
    /// The order of all events.
    pub fn new(chunk: &Chunk) -> Self {
        Self::of(chunk, Indices::all(chunk))
    }

    /// The same order, of the `stops` alone. For each edge inside the chunk, they must have both
    /// ends and the event before the effect.
    ///
    /// Nothing waits for any other event, nor does it wait. So a run passes those in one move, in
    /// the turn of the latest of them.
    pub fn of(chunk: &Chunk, stops: Indices) -> Self {
        let heads = chunk.runs.iter().map(|_| Head::default()).collect();
        let stops = Walk::new(stops, chunk);
        let mut order = Self { heads, stops, ready: BinaryHeap::new(), latest: None };
        for run in 0..chunk.runs.len() {
            let turn = order.aim(chunk, run, chunk.range(run).start);
            order.ready.extend(turn.map(Reverse));
        }
        order
    }

    /// The run and `seq` of the next event. `causes` gives an event's causes on other strands.
    pub fn next<C>(&mut self, chunk: &Chunk, causes: impl Fn(EventId) -> C) -> Option<(usize, u64)>
    where
        C: Iterator<Item = EventId>,
    {
        let inside = |run, index| {
            let place = |cause| chunk.run_of(cause).map(|run| (run, chunk.index(run, cause.seq)));
            causes(chunk.id_in(run, index)).filter_map(place)
        };
        let (run, index) = self.next_index(chunk, inside)?;
        Some((run, chunk.id_in(run, index).seq))
    }

    /// Like [`next`](Self::next), with each event as its run and index. `causes` gives only those
    /// in this chunk.
    #[inline]
    pub fn next_index<C>(
        &mut self,
        chunk: &Chunk,
        causes: impl Fn(usize, usize) -> C,
    ) -> Option<(usize, usize)>
    where
        C: Iterator<Item = (usize, usize)>,
    {
        loop {
            let run = match (self.latest.take(), self.ready.peek_mut()) {
                (Some(turn), Some(mut first)) if first.0 < turn => {
                    std::mem::replace(&mut first.0, turn)
                }
                (Some(turn), _) => turn,
                (None, first) => std::collections::binary_heap::PeekMut::pop(first?).0,
            }
            .run();
            let Head { index, checked, .. } = self.heads[run];
            let mut unchecked = causes(run, index).skip(checked).zip(checked + 1..);
            if let Some(((other, cause), checked)) =
                unchecked.find(|&((other, cause), _)| self.heads[other].index <= cause)
            {
                self.heads[run].checked = checked;
                self.heads[other].waiting.push(Reverse((cause, run)));
                continue;
            }
            self.latest = self.aim(chunk, run, index + 1);
            while let Some(&Reverse((awaited, waiter))) = self.heads[run].waiting.peek()
                && awaited <= index
            {
                self.heads[run].waiting.pop();
                self.ready
                    .push(Reverse(Turn::new(chunk.time_at(self.heads[waiter].index), waiter)));
            }
            return Some((run, index));
        }
    }

    /// Once there is no next event: one that never came, because causes form a cycle.
    pub fn stuck(&self, chunk: &Chunk) -> Option<EventId> {
        let mut waiting = self.heads.iter().flat_map(|head| head.waiting.peek());
        waiting.next().map(|&Reverse((_, run))| chunk.id_in(run, self.heads[run].index))
    }

    /// Points `run` at its first stop from index `from` on, and gives its turn, if it has one.
    #[inline]
    fn aim(&mut self, chunk: &Chunk, run: usize, from: usize) -> Option<Turn> {
        let end = chunk.range(run).end;
        let index = self.stops.next(run, from).map_or(end, |stop| stop.min(end));
        (self.heads[run].index, self.heads[run].checked) = (index, 0);
        (index < end).then(|| Turn::new(chunk.latest_time(from, index), run))
    }
}

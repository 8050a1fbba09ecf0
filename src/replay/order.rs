//! Interleaves the portions of one chunk: causes first, and where that leaves a choice, by time.
//!
//! A file stores no order across strands. Causes outside the chunk are in earlier chunks.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::indices::{Indices, Walk};
use crate::{event::EventId, store::Chunk};

/// Where one portion stands.
#[derive(Default)]
struct Head {
    /// The index of its next stop, or the end of the portion.
    index: usize,
    /// How many causes of that event are known to have come.
    checked: usize,
    /// Portions that wait for this one to pass an index.
    waiting: BinaryHeap<Reverse<(usize, usize)>>,
}

/// A time and a portion, packed so that they compare in that order. No time comes before any time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn(u128);

impl Turn {
    fn new(time: Option<i64>, portion: usize) -> Self {
        let rank = time.map_or(0, |time| u128::from(time.abs_diff(i64::MIN)) + 1);
        Self(rank << 32 | portion as u128)
    }

    fn portion(self) -> usize {
        self.0 as u32 as usize
    }
}

pub struct Order {
    heads: Vec<Head>,
    stops: Walk,
    /// Portions that are not known to wait, with the latest time on the way to their next stop.
    ready: BinaryHeap<Reverse<Turn>>,
    /// The portion that moved last. It is ready too, and often goes on.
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
    /// Nothing waits for any other event, nor does it wait. So a portion passes those in one move, in
    /// the turn of the latest of them.
    pub fn of(chunk: &Chunk, stops: Indices) -> Self {
        let heads = chunk.portions.iter().map(|_| Head::default()).collect();
        let stops = Walk::new(stops, chunk);
        let mut order = Self { heads, stops, ready: BinaryHeap::new(), latest: None };
        for portion in 0..chunk.portions.len() {
            let turn = order.aim(chunk, portion, chunk.range(portion).start);
            order.ready.extend(turn.map(Reverse));
        }
        order
    }

    /// The portion and `seq` of the next event. `causes` gives an event's causes on other strands.
    pub fn next<C>(&mut self, chunk: &Chunk, causes: impl Fn(EventId) -> C) -> Option<(usize, u64)>
    where
        C: Iterator<Item = EventId>,
    {
        let inside = |portion, index| {
            let place = |cause| {
                chunk.portion_of(cause).map(|portion| (portion, chunk.index(portion, cause.seq)))
            };
            causes(chunk.id_in(portion, index)).filter_map(place)
        };
        let (portion, index) = self.next_index(chunk, inside)?;
        Some((portion, chunk.id_in(portion, index).seq))
    }

    /// Like [`next`](Self::next), with each event as its portion and index. `causes` gives only those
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
            let portion = match (self.latest.take(), self.ready.peek_mut()) {
                (Some(turn), Some(mut first)) if first.0 < turn => {
                    std::mem::replace(&mut first.0, turn)
                }
                (Some(turn), _) => turn,
                (None, first) => std::collections::binary_heap::PeekMut::pop(first?).0,
            }
            .portion();
            let Head { index, checked, .. } = self.heads[portion];
            let mut unchecked = causes(portion, index).skip(checked).zip(checked + 1..);
            if let Some(((other, cause), checked)) =
                unchecked.find(|&((other, cause), _)| self.heads[other].index <= cause)
            {
                self.heads[portion].checked = checked;
                self.heads[other].waiting.push(Reverse((cause, portion)));
                continue;
            }
            self.latest = self.aim(chunk, portion, index + 1);
            while let Some(&Reverse((awaited, waiter))) = self.heads[portion].waiting.peek()
                && awaited <= index
            {
                self.heads[portion].waiting.pop();
                self.ready
                    .push(Reverse(Turn::new(chunk.time_at(self.heads[waiter].index), waiter)));
            }
            return Some((portion, index));
        }
    }

    /// Once there is no next event: one that never came, because causes form a cycle.
    pub fn stuck(&self, chunk: &Chunk) -> Option<EventId> {
        let mut waiting = self.heads.iter().flat_map(|head| head.waiting.peek());
        waiting.next().map(|&Reverse((_, portion))| chunk.id_in(portion, self.heads[portion].index))
    }

    /// Points `portion` at its first stop from index `from` on, and gives its turn, if it has one.
    #[inline]
    fn aim(&mut self, chunk: &Chunk, portion: usize, from: usize) -> Option<Turn> {
        let end = chunk.range(portion).end;
        let index = self.stops.next(portion, from).map_or(end, |stop| stop.min(end));
        (self.heads[portion].index, self.heads[portion].checked) = (index, 0);
        (index < end).then(|| Turn::new(chunk.latest_time(from, index), portion))
    }
}

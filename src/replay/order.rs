//! Interleaves the runs of one chunk: causes first, and where that leaves a choice, by time.
//!
//! A file stores no order across strands. Causes outside the chunk are in earlier chunks.

use std::{cmp::Reverse, collections::BinaryHeap};

use crate::{EventId, store::Chunk};

/// Where one run stands.
struct Head {
    seq: u64,
    /// That event's causes in this chunk that are still to be checked, as run and `seq`.
    causes: Option<Vec<(usize, u64)>>,
    /// Runs that wait for this one to pass a `seq`.
    waiting: BinaryHeap<Reverse<(u64, usize)>>,
}

pub struct Order {
    heads: Vec<Head>,
    /// Runs that are not known to wait, with the time of their next event.
    ready: BinaryHeap<Reverse<(Option<i64>, usize)>>,
}

impl Order {
    pub fn new(chunk: &Chunk) -> Self {
        let runs = chunk.runs.iter();
        let head = |seq| Head { seq, causes: None, waiting: BinaryHeap::new() };
        let ready =
            runs.clone().enumerate().map(|(at, run)| Reverse((chunk.time(at, run.first), at)));
        Self { heads: runs.map(|run| head(run.first)).collect(), ready: ready.collect() }
    }

    /// The run and `seq` of the next event. `causes` gives an event's causes on other strands.
    pub fn next<C>(&mut self, chunk: &Chunk, causes: impl Fn(EventId) -> C) -> Option<(usize, u64)>
    where
        C: Iterator<Item = EventId>,
    {
        loop {
            let Reverse((_, run)) = self.ready.pop()?;
            if let Some((other, seq)) = self.obstacle(run, chunk, &causes) {
                self.heads[other].waiting.push(Reverse((seq, run)));
                continue;
            }
            let seq = self.heads[run].seq;
            self.heads[run].seq += 1;
            if seq < chunk.runs[run].last() {
                self.wake(run, chunk);
            }
            while let Some(&Reverse((awaited, waiter))) = self.heads[run].waiting.peek()
                && awaited <= seq
            {
                self.heads[run].waiting.pop();
                self.wake(waiter, chunk);
            }
            return Some((run, seq));
        }
    }

    /// Once there is no next event: one that never came, because causes form a cycle.
    pub fn stuck(&self, chunk: &Chunk) -> Option<EventId> {
        let mut waiting = self.heads.iter().flat_map(|head| head.waiting.peek());
        waiting.next().map(|&Reverse((_, run))| chunk.runs[run].strand.event(self.heads[run].seq))
    }

    fn wake(&mut self, run: usize, chunk: &Chunk) {
        self.ready.push(Reverse((chunk.time(run, self.heads[run].seq), run)));
    }

    /// A cause of the run's next event that has not come yet.
    fn obstacle<C>(
        &mut self,
        run: usize,
        chunk: &Chunk,
        causes: impl Fn(EventId) -> C,
    ) -> Option<(usize, u64)>
    where
        C: Iterator<Item = EventId>,
    {
        let id = chunk.runs[run].strand.event(self.heads[run].seq);
        let mut causes = self.heads[run].causes.take().unwrap_or_else(|| {
            causes(id).filter_map(|cause| Some((chunk.run_of(cause)?, cause.seq))).collect()
        });
        while let Some((other, seq)) = causes.pop() {
            if self.heads[other].seq <= seq {
                self.heads[run].causes = Some(causes);
                return Some((other, seq));
            }
        }
        None
    }
}

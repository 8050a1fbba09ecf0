//! The edges that end in one chunk, by the index of their effect.

use std::ops::Range;

use crate::{
    error::Result,
    event::{Edge, EventId, Via},
    replay::{
        files::{ChunkIndex, Files},
        indices::Indices,
    },
    store::{Chunk, Layout, PartialChunk},
};

/// A log, as far as a search needs it.
pub trait Chunks: Sync {
    fn files(&self) -> &Files;

    /// How many events a recorder in dropping mode lost.
    fn dropped(&self) -> u64;

    /// The edges between strands that end in a chunk, sorted, each with its via.
    fn edges(
        &self,
        index: ChunkIndex,
        chunk: &PartialChunk<'_>,
    ) -> Result<Vec<(Edge, Option<Via>)>>;
}

pub struct Cause {
    /// The index of the effect.
    pub effect: u32,
    pub id: EventId,
    pub via: Option<Via>,
    /// Its portion and index, if it is in the same chunk and the order must wait for it.
    pub place: Option<(u32, u32)>,
}

pub struct Causes {
    /// By effect.
    pub all: Vec<Cause>,
    /// For each `1 << shift` events, and for the end: where their causes start.
    starts: Vec<u32>,
    shift: u32,
}

impl Causes {
    /// `edges` are sorted.
    pub fn new(layout: &Layout, edges: Vec<(Edge, Option<Via>)>) -> Self {
        let mut own = 0;
        let cause = |(Edge { effect, cause }, via): (Edge, _)| {
            own += layout.portions[own..]
                .iter()
                .take_while(|portion| portion.strand < effect.strand)
                .count();
            layout
                .portions
                .get(own)
                .filter(|it| it.strand == effect.strand && it.seqs().contains(&effect.seq))?;
            let place = |portion| (portion as u32, layout.index(portion, cause.seq) as u32);
            let effect = layout.index(own, effect.seq) as u32;
            Some(Cause { effect, id: cause, via, place: layout.portion_of(cause).map(place) })
        };
        let all: Vec<_> = edges.into_iter().filter_map(cause).collect();
        let shift = (layout.len() / (32 * all.len() + 1) + 1).ilog2();
        let mut starts = vec![0; (layout.len() >> shift) + 2];
        all.iter().for_each(|cause| starts[(cause.effect as usize >> shift) + 1] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        Self { all, starts, shift }
    }

    /// The causes of the event at `index`, ascending.
    #[inline]
    pub fn of(&self, index: usize) -> &[Cause] {
        let group = index >> self.shift;
        let near = &self.all[self.starts[group] as usize..self.starts[group + 1] as usize];
        if self.shift == 0 || near.is_empty() {
            return near;
        }
        let from = &near[near.partition_point(|cause| (cause.effect as usize) < index)..];
        &from[..from.partition_point(|cause| cause.effect as usize == index)]
    }

    /// Lets the order pass over the edges that cannot change it among the `chosen` events.
    ///
    /// Give each event the latest time that its portion has had up to it. If no edge leads from a
    /// time T or later to an earlier one, all events before T come before all others, whatever the
    /// edges. So an edge matters only between two such cuts that have two chosen events between.
    pub fn relax(&mut self, chunk: &Chunk, chosen: &Indices) {
        if chunk.slots.is_empty() || self.all.iter().all(|cause| cause.place.is_none()) {
            return;
        }
        let mut times = Vec::with_capacity(chunk.len());
        for portion in 0..chunk.portions.len() {
            let mut latest = i64::MIN;
            times.extend(chunk.range(portion).map(|at| {
                latest = latest.max(chunk.time_at(at).unwrap_or(i64::MIN));
                latest
            }));
        }
        // Ranges of times with no cut inside, each with its number of chosen events.
        let ends = |it: &Cause| Some((times[it.effect as usize], times[it.place?.1 as usize], 0));
        let backwards =
            self.all.iter().filter_map(ends).filter(|(effect, cause, _)| effect < cause);
        let mut uncut: Vec<_> =
            backwards.chain(chosen.iter().map(|at| (times[at], times[at], 1))).collect();
        uncut.sort_unstable();
        uncut.dedup_by(|next, kept| {
            let overlaps = next.0 <= kept.1;
            if overlaps {
                *kept = (kept.0, kept.1.max(next.1), kept.2 + next.2);
            }
            overlaps
        });
        uncut.retain(|&(.., chosen)| chosen > 1);
        for cause in &mut self.all {
            let time = times[cause.effect as usize];
            let range = uncut.get(uncut.partition_point(|range| range.1 < time));
            cause.place = cause.place.filter(|_| range.is_some_and(|range| range.0 <= time));
        }
    }

    /// The events at which an [`Order`](crate::replay::order::Order) must stop.
    pub fn stops(&self) -> impl Iterator<Item = Range<usize>> {
        let inside =
            self.all.iter().filter_map(|it| Some((it.effect as usize, it.place?.1 as usize)));
        inside.flat_map(|(effect, cause)| [effect.saturating_sub(1)..effect + 1, cause..cause + 1])
    }
}

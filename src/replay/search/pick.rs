//! Puts the chosen events of one chunk in the order that the whole log has.

use foldhash::HashMap;

use super::causes::{Causes, Chunks};
use crate::{
    error::Result,
    event::{EventId, Kind},
    graph::impossible_order,
    replay::{
        files::ChunkIndex,
        indices::{Indices, Walk},
        order::Order,
    },
    store::{Chunk, PartialChunk, limits},
};

/// Where an event is in its chunk.
#[derive(Clone, Copy)]
pub struct Spot {
    pub portion: u32,
    pub index: u32,
}

/// A decoded chunk, which gives its chosen events a batch at a time.
pub struct Picker {
    pub chunk: Chunk,
    pub causes: Causes,
    /// The events that follow dropped ones, and how many those were.
    pub gaps: HashMap<EventId, u64>,
    order: Order,
    chosen: Walk,
    /// By index: each record that has come, and how many chosen events came before it.
    pub records: Vec<(u32, usize)>,
    keeps_records: bool,
    count: usize,
}

impl Picker {
    pub fn new(
        log: &dyn Chunks,
        index: ChunkIndex,
        partial: PartialChunk<'_>,
        chosen: Indices,
        keeps_records: bool,
    ) -> Result<Self> {
        let mut causes = Causes::new(&partial.layout, log.edges(index, &partial)?);
        let gaps = partial.gaps()?.into_iter().collect();
        let chunk = Chunk::complete(partial)?;
        let keeps_records = keeps_records && chunk.has_kind(Kind::Record);
        // With many, finding the stops would take longer than stopping everywhere.
        let is_few = |count: u64| 8 * count <= chunk.len() as u64;
        let mut stops = Indices::all(&chunk);
        if is_few(chosen.len()) {
            let records = keeps_records.then(|| chunk.of_kind(Kind::Record)).into_iter().flatten();
            let ordered = chosen.with(records.map(|at| at..at + 1));
            causes.relax(&chunk, &ordered);
            if is_few(causes.stops().count() as u64) {
                stops = ordered.with(causes.stops());
            }
        }
        let order = Order::of(&chunk, stops);
        let (chosen, records) = (Walk::new(chosen, &chunk), Vec::new());
        Ok(Self { chunk, causes, gaps, order, chosen, records, keeps_records, count: 0 })
    }

    /// The next chosen events, or none at the end. Only a chunk without an outline can have more
    /// than one batch.
    pub fn batch(&mut self) -> Result<Vec<Spot>> {
        let Self { chunk, causes, order, chosen, records, .. } = self;
        let inside = |_, index| {
            let places = causes.of(index).iter().filter_map(|cause| cause.place);
            places.map(|(portion, index)| (portion as usize, index as usize))
        };
        let mut spots = Vec::new();
        while spots.len() <= limits::CHUNK_EVENTS
            && let Some((portion, index)) = order.next_index(chunk, inside)
        {
            if chosen.next(portion, index) == Some(index) {
                spots.push(Spot { portion: portion as u32, index: index as u32 });
            }
            if self.keeps_records && chunk.kind(index) == Some(Kind::Record) {
                records.push((index as u32, self.count + spots.len()));
            }
        }
        self.count += spots.len();
        match order.stuck(chunk) {
            Some(event) if spots.is_empty() => {
                Err(impossible_order(format!("event {event} depends on a cycle of causes")))
            }
            _ => Ok(spots),
        }
    }
}

//! The graph of a whole log, as `page/graph.js` reads it.

use serde::Serialize;

use crate::{
    event::{self, EventId, Sources},
    replay::Log,
};

/// Ids can pass the 53 bits of a JavaScript number, so they go as text. Events go as places.
#[derive(Serialize)]
pub(super) struct Graph {
    ids: Vec<String>,
    /// The seq of each strand's first event.
    firsts: Vec<String>,
    lengths: Vec<u64>,
    edges: Edges,
    doubts: Vec<Doubt>,
}

/// One column for each part of an edge, sorted by effect and then by cause.
#[derive(Serialize, Default)]
#[serde(rename_all = "camelCase")]
struct Edges {
    effect_strand: Deltas,
    effect_pos: Deltas,
    cause_strand: Deltas,
    cause_pos: Deltas,
    /// 1 for an edge of the core.
    core: Vec<u8>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Doubt {
    anywhere: bool,
    from: Vec<[u64; 2]>,
    to: Vec<[u64; 2]>,
    hides_events: bool,
}

/// Numbers as their distances from the one before, which compress far better.
#[derive(Serialize, Default)]
#[serde(transparent)]
pub(super) struct Deltas {
    steps: Vec<i64>,
    #[serde(skip)]
    last: u64,
}

impl Deltas {
    pub fn push(&mut self, number: u64) {
        self.steps.push(number.wrapping_sub(self.last).cast_signed());
        self.last = number;
    }
}

/// The index of an event's strand, and its offset from the strand's first event.
pub(super) fn place(log: &Log, event: EventId) -> Option<[u64; 2]> {
    let slot = log.strands().binary_search_by_key(&event.strand, |strand| strand.id).ok()?;
    let seqs = log.strands()[slot].seqs();
    seqs.contains(&event.seq).then(|| [slot as u64, event.seq - seqs.start()])
}

impl Graph {
    pub fn new(log: &Log) -> Self {
        let strands = || log.strands().iter();
        Self {
            ids: strands().map(|strand| strand.id.to_string()).collect(),
            firsts: strands().map(|strand| strand.first.to_string()).collect(),
            lengths: strands().map(|strand| strand.last - strand.first + 1).collect(),
            edges: Edges::new(log),
            doubts: log.closure().doubts().iter().map(|doubt| Doubt::new(log, doubt)).collect(),
        }
    }
}

impl Edges {
    fn new(log: &Log) -> Self {
        let graph = log.closure().graph();
        let mut core = graph.core_edges();
        core.sort_unstable();
        let mut edges = Self::default();
        let mut sorted: Vec<_> = graph.edges().collect();
        sorted.sort_unstable();
        for edge in sorted {
            let Some((effect, cause)) = place(log, edge.effect).zip(place(log, edge.cause)) else {
                continue;
            };
            edges.effect_strand.push(effect[0]);
            edges.effect_pos.push(effect[1]);
            edges.cause_strand.push(cause[0]);
            edges.cause_pos.push(cause[1]);
            edges.core.push(core.binary_search(&edge).is_ok().into());
        }
        edges
    }
}

impl Doubt {
    /// A log's doubts name only events of its graph.
    fn new(log: &Log, doubt: &event::Doubt) -> Self {
        let places = |ids: &[EventId]| ids.iter().filter_map(|&id| place(log, id)).collect();
        let (anywhere, from) = match &doubt.from {
            Sources::Anywhere => (true, Vec::new()),
            Sources::UpTo(sources) => (false, places(sources)),
        };
        Self { anywhere, from, to: places(&doubt.to), hides_events: doubt.hides_events }
    }
}

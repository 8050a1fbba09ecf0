//! The order among spans: an edge where the files prove one, and a doubt where they cannot tell.
//!
//! Each module has the rules of one kind of order. All of them together leave a number of doubts,
//! and of events in doubts, that is linear in the spans, their events and their links.

mod bounds;
mod calls;
mod clocks;
mod detached;
mod evidence;
mod gaps;
mod links;
mod stated;
mod steps;
mod ties;

use bounds::{Bounds, Numbering};
use clocks::Clocks;
use evidence::Evidence;
use foldhash::HashMap;
use ties::Ties;

use super::{Spans, index::Index};
use crate::{
    event::{Doubt, EdgeKind, EventId, RunId},
    interop::{
        digraph::{Digraph, Node},
        fingerprint,
        notes::{FileLine, Notes},
    },
};

/// The spans, sorted by start, with the edges and doubts among their events. Each span is a strand.
pub struct Ordered {
    pub(super) spans: Spans,
    pub(super) run: RunId,
    events: Numbering,
    /// By span: its parent, if the files have it.
    pub(super) parents: Vec<Option<Node>>,
    /// Effect, cause and kind of each edge between strands, sorted.
    edges: Vec<(Node, Node, EdgeKind)>,
    /// Program order included. It has no cycle.
    graph: Digraph,
    pub doubts: Vec<Doubt>,
    /// Whether there is a doubt about two steps of a span, which the user could settle.
    pub doubts_siblings: bool,
    /// For each span that was dropped as a repeat: the line of the one that was kept, and its own.
    pub repeats: Vec<[FileLine; 2]>,
}

impl Ordered {
    pub fn new(mut spans: Spans, notes: &mut Notes) -> Self {
        let repeats = drop_repeats(&mut spans, notes);
        spans.list.sort_by_cached_key(|span| span.start);
        let index = Index::new(&spans, notes);
        spans.place_records(&index, notes);
        let names = fingerprint(spans.arena.symbols.texts());
        let run =
            spans.list.iter().fold(names, |run, it| fingerprint((run, spans.fingerprint(it))));

        let (events, mut bounds) = (Numbering::new(&spans), Bounds::default());
        let mut ties = Ties::new(&spans, &index, notes);
        drop(index);
        stated::order(&spans, &events, &mut ties, &mut bounds);
        let clocks = Clocks::new(&spans, &ties.calls);
        let evidence = Evidence { spans: &spans, events: &events, clocks, ties };
        let mut doubts_siblings = false;
        let mut detached = detached::order(&evidence, &mut bounds);
        for family in evidence.ties.calls.chunk_by(|a, b| a.target == b.target) {
            let mut steps = calls::order(&evidence, family, &mut bounds);
            steps.detached = detached.by_ancestor.remove(&family[0].target).unwrap_or_default();
            doubts_siblings |= steps.order(&evidence, &mut bounds, notes);
        }
        links::order(&evidence, &mut bounds);
        gaps::order(&evidence, &detached, &mut bounds, notes);

        let parents = evidence.ties.parents;
        let (edges, graph, doubts) = bounds.finish(&events);
        let run = RunId(run);
        Self { spans, run, events, parents, edges, graph, doubts, doubts_siblings, repeats }
    }

    /// How many events and strands there are.
    pub fn size(&self) -> (u64, u64) {
        (self.graph.nodes().len() as u64, self.spans.len() as u64)
    }

    /// For each strand: the line of its span, and that of the span's parent.
    pub fn places(&self) -> impl Iterator<Item = (FileLine, Option<FileLine>)> {
        let place = |span: Node| self.spans.list[span as usize].place;
        self.parents.iter().zip(0..).map(move |(parent, span)| (place(span), parent.map(place)))
    }

    /// Effect, cause and kind of each edge between strands.
    pub fn edges(&self) -> impl Iterator<Item = (EventId, EventId, EdgeKind)> {
        self.edges.iter().map(|&(effect, cause, kind)| (self.id(effect), self.id(cause), kind))
    }

    pub(super) fn id(&self, node: Node) -> EventId {
        self.events.id(node)
    }

    /// The causes of `node` on other strands.
    pub(super) fn causes(&self, node: Node) -> impl Iterator<Item = (EventId, EdgeKind)> {
        let edges = self.edges[self.edges.partition_point(|edge| edge.0 < node)..].iter();
        edges.take_while(move |edge| edge.0 == node).map(|edge| (self.id(edge.1), edge.2))
    }

    /// Every node, causes first and otherwise by time.
    pub(super) fn sequence(&self) -> Vec<Node> {
        let times = self.spans.list.iter().flat_map(|span| {
            let events = self.spans.events(span).iter().map(|&(time, _)| time);
            [span.start].into_iter().chain(events).chain([span.end])
        });
        let mut by_time: Vec<_> = times.map(Option::unwrap_or_default).zip(0..).collect();
        by_time.sort_unstable();
        self.graph.causes_first(by_time.into_iter().map(|(_, node)| node))
    }
}

/// Keeps one of each set of equal spans, as an exporter that retries leaves them.
fn drop_repeats(spans: &mut Spans, notes: &mut Notes) -> Vec<[FileLine; 2]> {
    let (mut seen, mut repeats) = (HashMap::default(), Vec::new());
    let mut list = std::mem::take(&mut spans.list);
    list.retain(|span| {
        let content = (spans.fingerprint(span), span.start);
        let Some(&first) = seen.get(&content) else {
            seen.insert(content, span.place);
            return true;
        };
        notes.add_at(span.place, "skipped a span that repeats an earlier one exactly");
        repeats.push([first, span.place]);
        false
    });
    spans.list = list;
    repeats
}

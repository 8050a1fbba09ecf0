//! Gathers the edges and the doubts that the rules find.

use foldhash::HashSet;

use crate::{
    event::{Doubt, EdgeKind, EventId, Sources},
    interop::{
        digraph::{Digraph, Node},
        doubts::{doubt, sources},
        spans::Spans,
    },
};

/// Numbers the events: span by span, its opening, its own events and its closing.
pub struct Numbering {
    /// For each span: the number of its opening. A last entry is the number of events.
    openings: Vec<Node>,
}

impl Numbering {
    pub fn new(spans: &Spans) -> Self {
        let mut openings = vec![0];
        for span in &spans.list {
            openings.push(openings[openings.len() - 1] + 2 + span.events.len() as Node);
        }
        Self { openings }
    }

    pub fn opening(&self, span: Node) -> Node {
        self.openings[span as usize]
    }

    pub fn closing(&self, span: Node) -> Node {
        self.opening(span + 1) - 1
    }

    /// The id of an event in the log. The span with index 0 is strand 1.
    pub fn id(&self, node: Node) -> EventId {
        let strand = self.openings.partition_point(|&opening| opening <= node);
        EventId::new(strand as u64, u64::from(node - self.openings[strand - 1]) + 1)
    }

    /// Program order, and `edges`.
    fn graph(&self, edges: impl Iterator<Item = (Node, Node)> + Clone) -> Digraph {
        let steps = self.openings.windows(2).flat_map(|pair| pair[0] + 1..pair[1]);
        let nodes = self.openings[self.openings.len() - 1] as usize;
        Digraph::new(nodes, edges.chain(steps.map(|node| (node, node - 1))))
    }
}

/// The possible causes in a doubt.
pub enum Causes {
    Anywhere,
    /// These events, and the earlier ones of their spans.
    UpTo(Vec<Node>),
    /// Whatever may precede this closing, though not the closing itself.
    Before(Node),
}

/// Effect, cause and kind.
type Edge = (Node, Node, EdgeKind);

#[derive(Default)]
pub struct Bounds {
    edges: Vec<Edge>,
    tentative: Vec<Edge>,
    /// Each with its targets, and whether it hides events.
    doubts: Vec<(Causes, Vec<Node>, bool)>,
}

impl Bounds {
    /// Adds an edge that cannot lie on a cycle. That holds for an edge between openings along a
    /// reference, for one between closings back along it, and for one from an opening to a closing,
    /// since references have no cycle.
    pub fn edge(&mut self, cause: Node, effect: Node, kind: EdgeKind) {
        self.edges.push((effect, cause, kind));
    }

    /// Adds an edge that might lie on a cycle. If it does, it becomes a doubt.
    pub fn tentative_edge(&mut self, cause: Node, effect: Node, kind: EdgeKind) {
        self.tentative.push((effect, cause, kind));
    }

    pub fn doubt(&mut self, from: Causes, to: Vec<Node>) {
        if !to.is_empty() && !matches!(&from, Causes::UpTo(nodes) if nodes.is_empty()) {
            self.doubts.push((from, to, false));
        }
    }

    /// Events are missing, which may depend on `from`, and on which `to` may depend.
    pub fn hide(&mut self, from: Causes, to: Vec<Node>) {
        if !to.is_empty() || !matches!(&from, Causes::UpTo(nodes) if nodes.is_empty()) {
            self.doubts.push((from, to, true));
        }
    }

    /// The edges between strands, sorted; the graph; and the doubts.
    pub fn finish(mut self, events: &Numbering) -> (Vec<Edge>, Digraph, Vec<Doubt>) {
        let pair = |edge: &Edge| (edge.0, edge.1);
        if !self.tentative.is_empty() {
            let all = self.edges.iter().chain(&self.tentative).map(pair);
            let labels = events.graph(all).components();
            for edge @ (effect, cause, _) in std::mem::take(&mut self.tentative) {
                match labels[effect as usize] == labels[cause as usize] {
                    true => self.doubt(Causes::UpTo(vec![cause]), vec![effect]),
                    false => self.edges.push(edge),
                }
            }
        }
        let Self { mut edges, doubts, .. } = self;
        edges.retain(|edge| events.id(edge.0).strand != events.id(edge.1).strand);
        edges.sort_unstable();
        edges.dedup_by_key(|edge| pair(edge));
        let graph = events.graph(edges.iter().map(pair));

        let doubted: HashSet<_> = doubts.iter().flat_map(|(_, to, _)| to).copied().collect();
        let ids = |nodes: &[Node]| nodes.iter().map(|&node| events.id(node)).collect();
        let has_edge = |effect, cause| edges.binary_search_by_key(&(effect, cause), pair).is_ok();
        let finish = |(from, mut to, hides_events): (Causes, Vec<Node>, bool)| {
            let from = match from {
                Causes::Anywhere => return Some(doubt(Sources::Anywhere, ids(&to), hides_events)),
                Causes::UpTo(nodes) => nodes,
                Causes::Before(closing) if doubted.contains(&closing) => vec![closing],
                Causes::Before(closing) => graph.causes(closing).to_vec(),
            };
            // A doubt that only repeats an edge would make the log inexact for nothing.
            if let (&[cause], false) = (&from[..], hides_events) {
                to.retain(|&effect| !has_edge(effect, cause));
            }
            (hides_events || !to.is_empty())
                .then(|| doubt(sources(ids(&from)), ids(&to), hides_events))
        };
        let doubts = doubts.into_iter().filter_map(finish).collect();
        (edges, graph, doubts)
    }
}

//! The order among spans: which event of one depends on which event of another.

use foldhash::{HashMap, HashSet};

use super::{Relation, Span, Spans, parent};
use crate::{
    EventId, RunId,
    interop::{
        digraph::{Digraph, Node, places},
        fingerprint,
        import::Notes,
    },
};

/// A reference whose target is in the file. Spans go by their index.
#[derive(Clone, Copy)]
struct Tie {
    span: Node,
    target: Node,
    relation: Relation,
    /// The target is the span's enclosing span.
    encloses: bool,
}

/// Spans by their start, each a strand, and the graph of their events.
pub struct Ordered {
    pub(super) spans: Spans,
    pub(super) run: RunId,
    /// By span, and one more: the node of its opening. Its events and its closing follow.
    openings: Vec<Node>,
    /// By span: its parent, if the file has it.
    pub(super) parents: Vec<Option<Node>>,
    /// Program order included. It has no cycle.
    pub(super) graph: Digraph,
}

impl Ordered {
    pub fn new(mut spans: Spans, notes: &mut Notes) -> Self {
        let run = drop_repeats(&mut spans, notes);
        spans.list.sort_by_cached_key(|span| span.start);
        let list = &spans.list;
        let mut openings = vec![0];
        for span in list {
            openings.push(openings[openings.len() - 1] + 2 + span.events.len() as Node);
        }
        let opening = |span: Node| openings[span as usize];
        let closing = |span: Node| opening(span + 1) - 1;

        let ties = ties(&spans, notes);
        let closes_cycle = cycle_test(list.len(), &ties);
        let (mut edges, mut parents) = (Vec::new(), vec![None; list.len()]);
        for tie @ &Tie { span, target, relation, encloses } in &ties {
            let (own, other) = (&list[span as usize], &list[target as usize]);
            if closes_cycle(tie) {
                let what = "a reference closes a cycle, so only the span's closing depends on it";
                notes.add(own.line, what);
                // No opening depends on a closing, so this edge is on no cycle.
                edges.push((closing(span), opening(target)));
                continue;
            }
            edges.push((opening(span), opening(target)));
            if encloses {
                parents[span as usize] = Some(target);
            }
            let ended_first = own.end.zip(other.end).is_some_and(|(own, other)| own <= other);
            if relation == Relation::ChildOf && ended_first {
                edges.push((closing(target), closing(span)));
            }
        }
        let steps = openings.windows(2).flat_map(|pair| pair[0] + 1..pair[1]);
        let edges = edges.into_iter().chain(steps.map(|node| (node, node - 1)));
        let graph = Digraph::new(openings[list.len()] as usize, edges);
        Self { spans, run, openings, parents, graph }
    }

    /// How many events and strands there are.
    pub fn size(&self) -> (u64, u64) {
        (self.graph.nodes().len() as u64, self.spans.len() as u64)
    }

    /// The event at `node`. Its strand's number is one more than its span's index.
    pub(super) fn id(&self, node: Node) -> EventId {
        let strand = self.openings.partition_point(|&opening| opening <= node);
        EventId::new(strand as u64, u64::from(node - self.openings[strand - 1]) + 1)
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
fn drop_repeats(spans: &mut Spans, notes: &mut Notes) -> RunId {
    let (mut seen, mut run) = (HashSet::default(), fingerprint(spans.arena.symbols.texts()));
    let mut list = std::mem::take(&mut spans.list);
    list.retain(|span| {
        let content = spans.fingerprint(span);
        let is_new = seen.insert((content, span.start));
        match is_new {
            true => run = fingerprint((run, content)),
            false => notes.add(span.line, "skipped a span that repeats an earlier one exactly"),
        }
        is_new
    });
    spans.list = list;
    RunId(run)
}

fn ties(spans: &Spans, notes: &mut Notes) -> Vec<Tie> {
    let service = |span: &Span| spans.group(span.resource).name;
    // A Zipkin client and its server share an id, and a child belongs to the one in its service.
    let (mut by_key, mut by_service) = (HashMap::default(), HashMap::default());
    by_key.reserve(spans.len());
    for (span, at) in spans.list.iter().zip(0..) {
        let first: Node = *by_key.entry(span.key).or_insert(at);
        if first != at {
            notes.add(span.line, "a span has the id of a different one, and both were kept");
            by_service.entry((first, service(&spans.list[first as usize]))).or_insert(first);
            by_service.entry((first, service(span))).or_insert(at);
        }
    }
    let mut ties = Vec::new();
    for (span, at) in spans.list.iter().zip(0..) {
        let references = spans.references(span);
        for (index, &(key, relation)) in references.iter().enumerate() {
            let encloses = index == 0 && parent(span.key, references).is_some();
            let Some(&first) = by_key.get(&key) else {
                let what = match encloses {
                    true => "a span's parent is not in the file",
                    false => "a link's target is not in the file",
                };
                notes.add(span.line, what);
                continue;
            };
            let nearest = by_service.get(&(first, service(span))).filter(|&&it| it != at);
            ties.push(Tie { span: at, target: *nearest.unwrap_or(&first), relation, encloses });
        }
    }
    ties
}

/// Picks ties to leave out so that the rest has no cycle. Of the ties on cycles, those go that run
/// against the order of parents first and then of starts.
fn cycle_test(spans: usize, ties: &[Tie]) -> impl Fn(&Tie) -> bool + use<> {
    let pair = |tie: &Tie| (tie.span, tie.target);
    let components = Digraph::new(spans, ties.iter().map(pair)).components();
    let family = Digraph::new(spans, ties.iter().filter(|tie| tie.encloses).map(pair));
    let places = places(&family.causes_first(family.nodes()));
    move |tie| {
        let (span, target) = (tie.span as usize, tie.target as usize);
        components[span] == components[target] && places[target] >= places[span]
    }
}

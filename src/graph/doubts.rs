//! The upper bound of the order: a graph together with its doubts.
//!
//! Each doubt becomes a strand of one event, numbered after the graph's strands, which depends on
//! the doubt's `from` and which its `to` depend on. The result may have cycles.

use std::{cell::LazyCell, ops::RangeInclusive, sync::OnceLock};

use super::{
    Cut, Graph,
    bound::{Bound, connects},
    hops::HopTable,
    strand::{Point, mirror},
    walk::Walk,
};
use crate::event::{Doubt, EventId, Sources, StrandId};

/// The doubts about one graph, indexed. Every method takes that graph.
#[derive(Debug)]
pub(super) struct DoubtIndex {
    doubts: Vec<Placed>,
    /// The doubts from anywhere.
    anywhere: Vec<Point>,
    /// From each `from` to its doubt.
    by_source: HopTable,
    /// From each `to` to its doubt, mirrored.
    by_target: HopTable,
    /// Whether a doubt can put two events of the graph in order.
    orders: bool,
    upper: OnceLock<Upper>,
}

/// The whole upper bound.
#[derive(Debug)]
struct Upper {
    forward: Bound,
    backward: Bound,
    /// The events that may depend on any event at all.
    after_any: Cut,
}

/// A doubt in the graph's terms.
#[derive(Debug)]
struct Placed {
    node: Point,
    anywhere: bool,
    from: Vec<Point>,
    to: Vec<Point>,
    /// Events that the graph lacks may depend on `from`.
    hides_effects: bool,
    /// `to` may depend on events that the graph lacks.
    hides_causes: bool,
    /// Some of `from` lie past the graph, where they may depend on what another doubt hides.
    from_beyond: bool,
}

impl Placed {
    fn new(graph: &Graph, doubt: &Doubt, node: Point, any_hidden: bool) -> Self {
        let (anywhere, sources) = match &doubt.from {
            Sources::Anywhere => (true, &[][..]),
            Sources::UpTo(sources) => (false, &sources[..]),
        };
        let range = |id: &EventId| graph.range(id.strand);
        let beyond = |id: &EventId| range(id).is_none_or(|seqs| id.seq > *seqs.end());
        let up_to = |id: &EventId| graph.point(id.strand.event(id.seq.min(*range(id)?.end())));
        let onwards = |id: &EventId| graph.point(id.strand.event(id.seq.max(*range(id)?.start())));
        let lacks = |ids: &[EventId]| any_hidden && ids.iter().any(|&id| !graph.contains(id));
        Self {
            node,
            anywhere,
            from: sources.iter().filter_map(up_to).collect(),
            to: doubt.to.iter().filter_map(onwards).collect(),
            hides_effects: doubt.hides_events || lacks(&doubt.to),
            hides_causes: doubt.hides_events || lacks(sources) || (anywhere && any_hidden),
            from_beyond: any_hidden && sources.iter().any(beyond),
        }
    }

    fn entries(&self) -> impl Iterator<Item = (Point, Point)> + Clone {
        self.from.iter().map(|&from| (from, self.node))
    }

    fn exits(&self) -> impl Iterator<Item = (Point, Point)> + Clone {
        self.to.iter().map(|&to| (self.node, to))
    }
}

pub(super) fn reversed((from, to): (Point, Point)) -> (Point, Point) {
    (to.mirror(), from.mirror())
}

impl DoubtIndex {
    pub fn new(graph: &Graph, doubts: &[Doubt]) -> Self {
        let strands = graph.strands.len();
        let any_hidden = doubts.iter().any(|doubt| doubt.hides_events);
        let doubts: Vec<_> = (doubts.iter().zip(strands as u32..))
            .map(|(doubt, strand)| Placed::new(graph, doubt, Point { strand, pos: 0 }, any_hidden))
            .collect();
        let has_sources =
            |doubt: &Placed| doubt.anywhere || doubt.from_beyond || !doubt.from.is_empty();
        Self {
            anywhere: doubts
                .iter()
                .filter(|doubt| doubt.anywhere)
                .map(|doubt| doubt.node)
                .collect(),
            by_source: HopTable::new(strands, doubts.iter().flat_map(Placed::entries)),
            by_target: HopTable::new(strands, doubts.iter().flat_map(Placed::exits).map(reversed)),
            orders: doubts.iter().any(|doubt| has_sources(doubt) && !doubt.to.is_empty()),
            upper: OnceLock::new(),
            doubts,
        }
    }

    /// One more node: any event at all.
    pub fn any_event(&self, graph: &Graph) -> Point {
        Point { strand: (graph.strands.len() + self.doubts.len()) as u32, pos: 0 }
    }

    /// The last node: the events that the graph lacks.
    fn hidden(&self, graph: &Graph) -> Point {
        Point { strand: self.any_event(graph).strand + 1, pos: 0 }
    }

    pub fn nodes(&self, graph: &Graph) -> usize {
        self.hidden(graph).strand as usize + 1
    }

    /// The hops of the upper bound, but for those from every event to [`Self::any_event`].
    pub fn pairs(&self, graph: &Graph) -> impl Iterator<Item = (Point, Point)> + Clone {
        let (any_event, hidden) = (self.any_event(graph), self.hidden(graph));
        let doubted = self.doubts.iter().flat_map(move |doubt| {
            let special = [
                doubt.anywhere.then_some((any_event, doubt.node)),
                doubt.hides_effects.then_some((doubt.node, hidden)),
                doubt.from_beyond.then_some((hidden, doubt.node)),
            ];
            doubt.entries().chain(doubt.exits()).chain(special.into_iter().flatten())
        });
        graph.pairs().chain(doubted)
    }

    fn upper(&self, graph: &Graph) -> &Upper {
        self.upper.get_or_init(|| {
            let (nodes, pairs) = (self.nodes(graph), self.pairs(graph));
            let forward = Bound::new(nodes, pairs.clone());
            let after_any = Walk::with(nodes, |walk| {
                walk.flood([self.any_event(graph)], &forward.table);
                graph.cut_from(walk)
            });
            Upper { forward, backward: Bound::new(nodes, pairs.map(reversed)), after_any }
        })
    }

    /// Whether `b` may depend on `a`, an event of another strand that is not known to precede it.
    pub fn may_lead(&self, graph: &Graph, a: Point, b: Point) -> bool {
        self.orders && !graph.leads(b, a) && {
            let Upper { forward, backward, after_any } = self.upper(graph);
            let (forward, backward) = (forward.towards(b), backward.towards(a.mirror()));
            after_any.contains(graph.id(b))
                || connects(self.nodes(graph), (a, &forward), (b, &backward))
        }
    }

    /// The events that may be `event` or come before it, and those that may be it or come after.
    pub fn around(&self, graph: &Graph, event: Point) -> [Cut; 2] {
        let Upper { forward, backward, after_any } = self.upper(graph);
        Walk::with_two(self.nodes(graph), |ahead, behind| {
            ahead.flood([event, self.any_event(graph)], &forward.table);
            behind.flood([event.mirror()], &backward.table);
            let everything = after_any.contains(graph.id(event));
            [if everything { graph.all() } else { graph.cut_up_to(behind) }, graph.cut_from(ahead)]
        })
    }

    /// The events of `cut` in parts of strands, each with a layer. If a path of the upper bound leads
    /// from one event to another on another strand, and none leads back, the second's layer is higher.
    pub fn layers(&self, graph: &Graph, cut: &Cut) -> Vec<(u64, StrandId, RangeInclusive<u64>)> {
        let Upper { forward, backward, .. } = self.upper(graph);
        let mut parts = Vec::new();
        for (id, seqs) in cut.iter() {
            let Some(first) = graph.point(id.event(*seqs.start())) else { continue };
            let end = first.pos + (seqs.end() - seqs.start()) + 1;
            let exits = forward.table.from(first).iter().map(|hop| hop.at + 1);
            let entries = backward.table.of(first.strand).iter().map(|hop| mirror(hop.at));
            let inside = exits.chain(entries).filter(|&pos| first.pos < pos && pos < end);
            let mut starts: Vec<_> = inside.chain([first.pos, end]).collect();
            starts.sort_unstable();
            starts.dedup();
            let seq = |pos| graph.id(Point { pos, ..first }).seq;
            parts.extend(starts.windows(2).map(|ends| {
                (
                    self.layer(graph, Point { pos: ends[0], ..first }),
                    id,
                    seq(ends[0])..=seq(ends[1] - 1),
                )
            }));
        }
        parts
    }

    /// See [`layers`](Self::layers).
    pub fn layer(&self, graph: &Graph, point: Point) -> u64 {
        let Upper { forward, backward, after_any } = self.upper(graph);
        // Two events that a path joins have the same height both ways only if they lie on a cycle.
        match after_any.contains(graph.id(point)) {
            true => u64::MAX,
            false => {
                u64::from(!forward.height(point)) << 32 | u64::from(backward.height(point.mirror()))
            }
        }
    }

    /// Whether every edge that a doubt allows within `cut` leads to a greater `key`, which must rise
    /// along each strand.
    pub fn respects<K: Ord>(&self, graph: &Graph, cut: &Cut, key: impl Fn(Point) -> K) -> bool {
        let ends = |(id, seqs): (StrandId, RangeInclusive<u64>)| {
            graph.point(id.event(*seqs.start())).zip(graph.point(id.event(*seqs.end())))
        };
        let part = |point: Point| {
            let id = graph.strand(point.strand).id;
            ends((id, cut.range(id)?))
        };
        let up_to = |&from: &Point| part(from).filter(|it| it.0 <= from).map(|it| from.min(it.1));
        let onwards = |&to: &Point| part(to).filter(|it| to <= it.1).map(|it| to.max(it.0));
        // An effect on the strand of the latest source need only follow the latest of the others.
        let latest_two = |sources: Vec<Point>| {
            let latest = sources.iter().copied().max_by_key(|&point| key(point));
            let is_other = |point: &Point| latest.is_some_and(|it| it.strand != point.strand);
            [latest, sources.into_iter().filter(is_other).max_by_key(|&point| key(point))]
        };
        let lasts = || cut.iter().filter_map(ends).map(|(_, last)| last);
        let of_all = LazyCell::new(|| latest_two(lasts().collect()));
        self.touching(graph, &self.by_target, lasts().map(Point::mirror), &[]).all(|doubt| {
            let sources = match doubt.anywhere {
                true => *of_all,
                false => latest_two(doubt.from.iter().filter_map(up_to).collect()),
            };
            doubt.to.iter().filter_map(onwards).all(|to| {
                let from = sources.into_iter().flatten().find(|from| from.strand != to.strand);
                from.is_none_or(|from| key(from) < key(to))
            })
        })
    }

    /// Whether one doubt covers an edge from `a` to `b`.
    pub fn covers(&self, graph: &Graph, a: Point, b: Point) -> bool {
        let mut doubts = self.touching(graph, &self.by_target, [b.mirror()], &[]);
        doubts.any(|doubt| {
            doubt.anywhere || doubt.from.iter().any(|from| from.strand == a.strand && *from >= a)
        })
    }

    /// Whether `target` may have descendants besides `known`, those that the graph shows.
    ///
    /// A path to one would leave `known` by a doubt, so the doubts that touch `known` are enough.
    pub fn may_add_effects(&self, graph: &Graph, target: Point, known: &Cut) -> bool {
        let firsts = known.iter().filter_map(|(id, seqs)| graph.point(id.event(*seqs.start())));
        let escapes = |to: &Point| {
            let strand = graph.strand(to.strand);
            let inside = known.range(strand.id).and_then(|seqs| strand.pos(*seqs.start()));
            let end = inside.unwrap_or(strand.len);
            to.pos < end && !graph.leads(Point { pos: end - 1, ..*to }, target)
        };
        self.touching(graph, &self.by_source, firsts, &self.anywhere)
            .any(|doubt| doubt.hides_effects || doubt.to.iter().any(escapes))
    }

    /// Whether `target` may have ancestors besides `known`, those that the graph shows.
    pub fn may_add_causes(&self, graph: &Graph, target: Point, known: &Cut) -> bool {
        let lasts = known.iter().filter_map(|(id, seqs)| graph.point(id.event(*seqs.end())));
        let escapes = |from: Point| {
            let strand = graph.strand(from.strand);
            let inside = known.range(strand.id).and_then(|seqs| strand.pos(*seqs.end()));
            let start = inside.map_or(0, |pos| pos + 1);
            start <= from.pos && !graph.leads(target, Point { pos: start, ..from })
        };
        let mut ends = (graph.strands.iter().zip(0..))
            .map(|(strand, slot)| Point { strand: slot, pos: strand.len - 1 });
        // `ends` is spent by the first doubt from anywhere, and would tell the next nothing new.
        self.touching(graph, &self.by_target, lasts.map(Point::mirror), &[]).any(|doubt| {
            doubt.hides_causes
                || doubt.from.iter().copied().any(escapes)
                || (doubt.anywhere && ends.any(escapes))
        })
    }

    /// The doubts at `nodes` and those that `table` leads to from `points`, each once.
    fn touching(
        &self,
        graph: &Graph,
        table: &HopTable,
        points: impl IntoIterator<Item = Point>,
        nodes: &[Point],
    ) -> impl Iterator<Item = &Placed> {
        let found = points.into_iter().flat_map(|point| table.from(point)).map(|hop| hop.to);
        let mut seen = foldhash::HashSet::default();
        (nodes.iter().copied().chain(found))
            .filter(move |node| seen.insert(node.strand))
            .map(|node| &self.doubts[node.strand as usize - graph.strands.len()])
    }
}

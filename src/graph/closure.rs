//! The paper's closure in the all-in-log view, judged one fact at a time, in three values.

use std::sync::OnceLock;

use super::{Cut, Graph, doubts::DoubtIndex, strand::Point};
use crate::event::{Answer, Discipline, Doubt, Edge, EventId, Fact, Predicate};

/// Every fact that follows from a graph, never stored.
///
/// The graph bounds the run's order from below, and the graph with its doubts from above. A fact
/// is yes or no only where both bounds agree.
#[derive(Debug, Default)]
pub(crate) struct Closure {
    pub(super) graph: Graph,
    doubts: Vec<Doubt>,
    /// Whether any doubt hides events.
    hides_events: bool,
    /// Whether implied edges were left out of the graph.
    reduced: bool,
    /// Edges whose cause has left a window, sorted. A doubt covers each.
    pub(super) severed: Vec<Edge>,
    index: OnceLock<DoubtIndex>,
}

/// What a predicate says about a log, under a discipline that derives it.
#[derive(Clone, Copy)]
pub(crate) enum Meaning {
    Present,
    Direct,
    Ordered,
    Concurrent,
    HasEffect,
    HasCause,
}

impl Meaning {
    /// `None` if no rule derives the predicate. Every event is `In`, so those premises are met.
    pub fn of(predicate: Predicate, discipline: Discipline) -> Option<Self> {
        use {Discipline::*, Predicate::*};
        Some(match (predicate, discipline) {
            // CC1: In(u) :- In(t), CauseStar(u, t). It adds nothing when every event is logged.
            (In, _) => Self::Present,
            (Cause, _) => Self::Direct,
            // R1: CauseStar(a, b) :- Cause(a, b).
            // R2: CauseStar(a, c) :- CauseStar(a, b), CauseStar(b, c).
            (CauseStar | Sust, _) => Self::Ordered,
            (Conc | Summ, _) => Self::Concurrent,
            // CC2: NonMax(t) :- In(t), CauseStar(t, u), In(u).  Blocked(t) :- NonMax(t).
            (NonMax | Blocked, Causal) => Self::HasEffect,
            // CC2: MustUndoBefore(t, u) :- In(t), CauseStar(t, u), In(u).
            (MustUndoBefore, Causal) => Self::Ordered,
            // CR1: NonMaxSust(t) :- In(t), Sust(t, u), In(u).  Blocked(t) :- NonMaxSust(t).
            (NonMaxSust | Blocked, CauseRespecting) => Self::HasEffect,
            // IC1: CausePresent(u, t) :- In(u), CauseStar(u, t).
            (CausePresent, InverseCausal) => Self::Ordered,
            // IC1: Blocked(t) :- CausePresent(u, t).
            (Blocked, InverseCausal) => Self::HasCause,
            (Pre | Inhib | Conf | NonMax | MustUndoBefore | NonMaxSust | CausePresent, _) => {
                return None;
            }
        })
    }
}

impl Closure {
    /// `reduced` says that edges which other paths imply may have been left out of `graph`.
    pub fn new(graph: Graph, doubts: Vec<Doubt>, reduced: bool) -> Self {
        let mut closure = Self { graph, reduced, ..Self::default() };
        closure.set_doubts(doubts);
        closure
    }

    /// Must follow every change to the graph, which the index of the doubts describes.
    pub(super) fn set_doubts(&mut self, doubts: Vec<Doubt>) {
        self.hides_events = doubts.iter().any(|doubt| doubt.hides_events);
        self.doubts = doubts;
        self.index.take();
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn doubts(&self) -> &[Doubt] {
        &self.doubts
    }

    pub(super) fn doubt_index(&self) -> Option<&DoubtIndex> {
        let build = || DoubtIndex::new(&self.graph, &self.doubts);
        (!self.doubts.is_empty()).then(|| self.index.get_or_init(build))
    }

    pub fn answer(&self, fact: Fact, discipline: Discipline) -> Answer {
        let Some(meaning) = Meaning::of(fact.predicate, discipline) else { return Answer::No };
        let [first, second] = fact.events;
        let Some((a, b)) = self.graph.point(first).zip(self.graph.point(second)) else {
            return unknown_if(self.hides_events);
        };
        match meaning {
            Meaning::Present => Answer::Yes,
            Meaning::Direct => self.direct(a, b),
            Meaning::Ordered if self.graph.leads(a, b) => Answer::Yes,
            Meaning::Ordered => unknown_if(self.may_lead(a, b)),
            Meaning::Concurrent => self.concurrent(a, b),
            Meaning::HasEffect if self.has_effect(a) => Answer::Yes,
            Meaning::HasEffect => unknown_if(self.may_add_effects(a, &Cut::of(first))),
            Meaning::HasCause if self.known_cause(first).is_some() => Answer::Yes,
            Meaning::HasCause => unknown_if(self.may_add_causes(a, &Cut::of(first))),
        }
    }

    /// Whether doubts could put `a` before `b`. They never reverse a known order, such as that
    /// within a strand.
    fn may_lead(&self, a: Point, b: Point) -> bool {
        a.strand != b.strand && self.doubt_index().is_some_and(|it| it.may_lead(&self.graph, a, b))
    }

    fn direct(&self, a: Point, b: Point) -> Answer {
        let graph = &self.graph;
        if a.strand == b.strand {
            return (a.pos + 1 == b.pos).into();
        }
        let doubted = || self.doubt_index().is_some_and(|index| index.covers(graph, a, b));
        if graph.strand(b.strand).links_at(b.pos).iter().any(|link| link.cause() == a) {
            // Packing may put a weaker edge in place of a lost one, whose doubt then covers both.
            return if self.reduced && doubted() { Answer::Unknown } else { Answer::Yes };
        }
        let left_out = self.reduced && (graph.leads(a, b) || self.may_lead(a, b));
        unknown_if(left_out || (doubted() && !graph.leads(b, a)))
    }

    fn concurrent(&self, a: Point, b: Point) -> Answer {
        if a == b || self.graph.leads(a, b) || self.graph.leads(b, a) {
            Answer::No
        } else if self.may_lead(a, b) || self.may_lead(b, a) {
            Answer::Unknown
        } else {
            Answer::Yes
        }
    }

    pub(super) fn has_effect(&self, event: Point) -> bool {
        let strand = self.graph.strand(event.strand);
        event.pos + 1 < strand.len || event.pos < strand.quiet_from
    }

    /// A direct cause of an event of the graph. The cause may be hidden, if it is certain.
    pub(super) fn known_cause(&self, event: EventId) -> Option<EventId> {
        let previous = event.seq.checked_sub(1).map(|seq| event.strand.event(seq));
        let certain = |&id: &EventId| self.graph.contains(id) || (self.hides_events && id.seq > 0);
        previous.filter(certain).or_else(|| self.graph.first_cause(event)).or_else(|| {
            let found = self.severed.binary_search_by_key(&event, |edge| edge.effect);
            found.ok().map(|index| self.severed[index].cause)
        })
    }

    /// Whether `target` may have descendants besides `known`, hidden ones included.
    pub(super) fn may_add_effects(&self, target: Point, known: &Cut) -> bool {
        self.doubt_index().is_some_and(|index| index.may_add_effects(&self.graph, target, known))
    }

    /// Whether `target` may have ancestors besides `known`, hidden ones included.
    pub(super) fn may_add_causes(&self, target: Point, known: &Cut) -> bool {
        (self.hides_events && known.iter().any(|(_, seqs)| *seqs.start() > 1))
            || self.doubt_index().is_some_and(|it| it.may_add_causes(&self.graph, target, known))
    }

    /// A direct witness of `Blocked(event)`, exactly when that is yes. Under inv it may be an
    /// event that was deleted or forgotten.
    pub fn blocker(&self, event: EventId, discipline: Discipline) -> Option<EventId> {
        let point = self.graph.point(event)?;
        if discipline == Discipline::InverseCausal {
            return self.known_cause(event);
        }
        let strand = self.graph.strand(point.strand);
        let next = (point.pos + 1 < strand.len).then(|| strand.event(point.pos + 1));
        next.or_else(|| self.graph.effects(event).next())
    }

    /// If `b` is known to depend on `a`, a path with the fewest edges between strands: `a`, the
    /// cause and the effect of each edge, then `b`. So each pair of entries lies on one strand,
    /// and may be one event twice.
    pub fn chain(&self, a: EventId, b: EventId) -> Option<Vec<EventId>> {
        self.graph.chain(a, b)
    }
}

fn unknown_if(in_doubt: bool) -> Answer {
    if in_doubt { Answer::Unknown } else { Answer::No }
}

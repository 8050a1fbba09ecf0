//! A plan or a flow in a few lines.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use tracing::Level;

use super::log::Log;
use crate::{
    error::Result,
    event::{Event, EventId, Kind},
};

/// What a set of events amounts to. [`Log::summarize`] makes one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The events by strand. The most come first.
    pub strands: Vec<StrandCount>,
    /// The events by the name of their outermost span. The most come first.
    pub root_spans: Vec<SpanCount>,
    /// The events that are in no span.
    pub outside_spans: u64,
    /// The events of which the log does not know the span or the level.
    pub without_detail: u64,
    /// The errors and then the warnings, by callsite. Of each, the most come first.
    pub problems: Vec<Problem>,
}

/// The events of one strand, in a [`Summary`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StrandCount {
    /// The earliest of them.
    pub first: EventId,
    /// How many there are.
    pub events: u64,
}

/// The outermost spans of one name, in a [`Summary`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SpanCount {
    /// Their name. It is empty if the log has lost their openings.
    pub name: String,
    /// How many of them have an event in the set.
    pub spans: u64,
    /// How many events that is.
    pub events: u64,
}

/// The warnings or errors of one callsite, in a [`Summary`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// Their level.
    pub level: Level,
    /// The earliest of them.
    pub first: EventId,
    /// How many there are.
    pub count: u64,
}

impl Log {
    /// Sums up `events`, such as a plan's or a flow's. It reads each of them.
    pub fn summarize(&self, events: impl IntoIterator<Item = EventId>) -> Result<Summary> {
        let (mut summary, mut roots) = (Summary::default(), Roots::default());
        let (mut strands, mut problems) = (HashMap::default(), HashMap::default());
        let mut in_spans = HashMap::<EventId, u64>::default();
        for event in self.lookup(events) {
            let event = event?;
            let strand = strands.entry(event.id.strand).or_insert((event.id, 0));
            *strand = (strand.0.min(event.id), strand.1 + 1);
            if event.kind().is_none() {
                summary.without_detail += 1;
                continue;
            }
            match event.span.or(roots.see(&event)) {
                Some(span) => *in_spans.entry(span).or_default() += 1,
                None => summary.outside_spans += 1,
            }
            if let Some(level) = event.problem_level() {
                // Where no line tells the callsite, the message must.
                let name = event.name().filter(|_| event.line().is_none()).map(str::to_owned);
                let place = (event.time, self.closure.graph().order_key(event.id));
                let first = (place, Problem { level, first: event.id, count: 0 });
                let (earliest, problem) = problems.entry((event.site, name)).or_insert(first);
                if place < *earliest {
                    (*earliest, problem.first) = (place, event.id);
                }
                problem.count += 1;
            }
        }
        summary.strands =
            strands.into_values().map(|(first, events)| StrandCount { first, events }).collect();
        summary.strands.sort_unstable_by_key(|it| (Reverse(it.events), it.first));
        summary.problems = problems.into_values().map(|(_, problem)| problem).collect();
        summary.problems.sort_unstable_by_key(|it| (it.level, Reverse(it.count), it.first));
        summary.root_spans = roots.count(self, in_spans)?;
        Ok(summary)
    }
}

/// Finds the outermost span around others.
#[derive(Default)]
struct Roots {
    /// By span: one that is around it, or itself if none is.
    outer: HashMap<EventId, EventId>,
    /// By outermost span: an index of `counts`.
    names: HashMap<EventId, usize>,
    indices: HashMap<String, usize>,
    counts: Vec<SpanCount>,
}

impl Roots {
    /// Takes note of an opening, and gives its id.
    fn see(&mut self, event: &Event) -> Option<EventId> {
        (event.kind() == Some(Kind::Open)).then(|| self.add(event))
    }

    fn add(&mut self, opening: &Event) -> EventId {
        self.outer.insert(opening.id, opening.span.unwrap_or(opening.id));
        if opening.span.is_none() {
            let index = self.index(opening.name().unwrap_or_default());
            self.names.insert(opening.id, index);
        }
        opening.id
    }

    fn index(&mut self, name: &str) -> usize {
        self.indices.get(name).copied().unwrap_or_else(|| {
            self.indices.insert(name.to_owned(), self.counts.len());
            self.counts.push(SpanCount { name: name.to_owned(), spans: 0, events: 0 });
            self.counts.len() - 1
        })
    }

    fn of(&mut self, log: &Log, span: EventId) -> Result<EventId> {
        let (mut path, mut at) = (HashSet::default(), span);
        // Coming to a span twice ends the search, at the root or on a damaged log's circle.
        while path.insert(at) {
            if !self.outer.contains_key(&at) && log.contents.holds(at) {
                self.add(&log.stored_event(at)?);
            }
            at = self.outer.get(&at).copied().unwrap_or(at);
        }
        self.outer.extend(path.into_iter().map(|span| (span, at)));
        Ok(at)
    }

    fn count(mut self, log: &Log, in_spans: HashMap<EventId, u64>) -> Result<Vec<SpanCount>> {
        let mut in_spans: Vec<_> = in_spans.into_iter().collect();
        in_spans.sort_by_cached_key(|&(span, _)| log.contents.chunk_of(span));
        let mut seen = HashSet::default();
        for (span, events) in in_spans {
            let root = self.of(log, span)?;
            let index = self.names.get(&root).copied().unwrap_or_else(|| self.index(""));
            self.counts[index].spans += u64::from(seen.insert(root));
            self.counts[index].events += events;
        }
        self.counts.retain(|count| count.events > 0);
        self.counts.sort_by(|a, b| (b.events, &a.name).cmp(&(a.events, &b.name)));
        Ok(self.counts)
    }
}

//! Which times can be compared.

use foldhash::{HashMap, HashSet};

use super::ties::Tie;
use crate::interop::{
    digraph::Node,
    spans::{
        Spans,
        role::{CallOutcome, SpanKind},
        stored::StoredSpan,
    },
};

/// Spans with equal resources are taken to come from one process, and so from one clock.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClockId(u32);

const MILLISECOND: i64 = 1_000_000;

pub struct Clocks {
    /// By group.
    clocks: Vec<ClockId>,
    /// By clock: whether every span starts on a whole millisecond, as JavaScript's do.
    coarse: Vec<bool>,
    /// The pairs of clocks that are seen to disagree: some call between them starts before its
    /// caller, or ends after a caller that waited. The lower clock is first.
    discordant: HashSet<[ClockId; 2]>,
}

impl Clocks {
    pub fn new(spans: &Spans, calls: &[Tie<'_>]) -> Self {
        let mut known = HashMap::default();
        let clocks: Vec<_> = (spans.groups.iter())
            .map(|group| {
                let next = ClockId(known.len() as u32);
                *known.entry(spans.arena.content(&group.fields)).or_insert(next)
            })
            .collect();
        let mut own = Self { clocks, coarse: vec![true; known.len()], discordant: <_>::default() };
        for span in &spans.list {
            let ClockId(clock) = own.of(span);
            own.coarse[clock as usize] &= span.start.is_none_or(|start| start % MILLISECOND == 0);
        }
        let span = |at: Node| &spans.list[at as usize];
        for tie in calls {
            let (child, parent) = (span(tie.span), span(tie.target));
            let waits = !tie.is_deferred(spans, true)
                && parent.role.kind != SpanKind::Producer
                && parent.role.outcome != CallOutcome::Abandoned;
            let is_odd = child.start < parent.start || (waits && child.end > parent.end);
            if is_odd && own.is_remote(parent, child) {
                own.discordant.insert(own.pair(parent, child));
            }
        }
        own
    }

    pub fn of(&self, span: &StoredSpan) -> ClockId {
        self.clocks[span.resource.0 as usize]
    }

    /// Whether `second` may be in another process than `first`, which it refers to. Two replicas
    /// may have equal resources, so the kinds count too.
    pub fn is_remote(&self, first: &StoredSpan, second: &StoredSpan) -> bool {
        use SpanKind::*;
        let kinds = (first.role.kind, second.role.kind);
        self.of(first) != self.of(second)
            || matches!(kinds, (Client, Server) | (Producer, Consumer))
    }

    /// Whether no call between these spans' processes shows that their clocks disagree.
    pub fn agree(&self, a: &StoredSpan, b: &StoredSpan) -> bool {
        !self.discordant.contains(&self.pair(a, b))
    }

    /// The latest that `time` of `span` can really have been.
    pub fn latest(&self, span: &StoredSpan, time: i64) -> i64 {
        if self.coarse[self.of(span).0 as usize] { last_in_millisecond(time) } else { time }
    }

    fn pair(&self, a: &StoredSpan, b: &StoredSpan) -> [ClockId; 2] {
        let (a, b) = (self.of(a), self.of(b));
        [a.min(b), a.max(b)]
    }
}

/// The latest that a time can have been, which was cut to whole milliseconds.
fn last_in_millisecond(time: i64) -> i64 {
    time.saturating_add(MILLISECOND - 1)
}

/// The latest that an event's `time` can really have been. Many loggers count milliseconds.
pub fn latest_of_event(time: i64) -> i64 {
    if time % MILLISECOND == 0 { last_in_millisecond(time) } else { time }
}

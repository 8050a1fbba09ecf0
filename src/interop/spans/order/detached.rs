//! Detached spans, whose results cannot return through their parents: a local child that outlives
//! its parent, and a consumer of a message from another process. An ancestor on the span's own
//! clock may still have waited for it.

use foldhash::{HashMap, HashSet};

use super::{
    bounds::{Bounds, Causes},
    evidence::Evidence,
};
use crate::interop::{
    digraph::Node,
    mark::Siblings,
    spans::{role::SpanKind, stored::Relation},
};

/// A span's ancestors on its own clock.
#[derive(Clone, Copy)]
struct Ancestors {
    nearest: Node,
    /// The one that ends last.
    longest: Node,
}

/// Where the detached spans end.
#[derive(Default)]
pub struct Detached {
    /// For each span: the detached descendants that end inside it.
    pub by_ancestor: HashMap<Node, Vec<Node>>,
    /// Those that outlive all their ancestors on their clock. A missing one may have waited.
    pub outliving: HashSet<Node>,
}

/// Adds a doubt to the closing of each ancestor that may have waited for a detached span.
pub fn order(evidence: &Evidence<'_>, bounds: &mut Bounds) -> Detached {
    let (events, mut found) = (evidence.events, Detached::default());
    let detached = find_detached(evidence);
    if detached.is_empty() {
        return found;
    }
    let ancestors = ancestors(evidence);
    for span in detached {
        let open_at = |time| still_open(evidence, &ancestors, span, time);
        let waiter = open_at(evidence.span(span).end);
        if let Some(waiter) = waiter {
            bounds.doubt(Causes::UpTo(vec![events.closing(span)]), vec![events.closing(waiter)]);
            found.by_ancestor.entry(waiter).or_default().push(span);
        } else if ancestors[span as usize].is_some() {
            found.outliving.insert(span);
        }
        let is_other =
            |&it: &Node| Some(it) != waiter && Some(it) != evidence.ties.parents[span as usize];
        if let Some(early) = open_at(evidence.span(span).start).filter(is_other) {
            bounds.doubt(Causes::Before(events.closing(span)), vec![events.closing(early)]);
        }
    }
    found
}

fn find_detached(evidence: &Evidence<'_>) -> Vec<Node> {
    let clocks = &evidence.clocks;
    let ties =
        evidence.ties.calls.iter().filter(|it| it.encloses && it.relation == Relation::ChildOf);
    let detached = ties.filter(|tie| {
        let (parent, child) = (evidence.span(tie.target), evidence.span(tie.span));
        let is_detached = match clocks.is_remote(parent, child) {
            true => child.role.kind == SpanKind::Consumer && clocks.of(parent) != clocks.of(child),
            false => parent.end.is_some_and(|end| child.end > Some(clocks.latest(parent, end))),
        };
        is_detached && child.siblings != Siblings::Independent
    });
    detached.map(|tie| tie.span).collect()
}

/// The ancestors of each span, found in one walk down each tree.
fn ancestors(evidence: &Evidence<'_>) -> Vec<Option<Ancestors>> {
    let parent = |span: Node| evidence.ties.parents[span as usize];
    let (mut all, mut by_clock) = (vec![None; evidence.spans.len()], HashMap::default());
    // Each span, and whether the walk is leaving it.
    let mut stack: Vec<_> =
        evidence.all().filter(|&it| parent(it).is_none()).map(|it| (it, false)).collect();
    while let Some((span, is_done)) = stack.pop() {
        let current: &mut Option<Ancestors> =
            by_clock.entry(evidence.clocks.of(evidence.span(span))).or_default();
        if is_done {
            *current = all[span as usize];
            continue;
        }
        all[span as usize] = *current;
        let longer =
            current.map(|it| it.longest).filter(|&it| end(evidence, it) > end(evidence, span));
        *current = Some(Ancestors { nearest: span, longest: longer.unwrap_or(span) });
        stack.push((span, true));
        let children = evidence.ties.calls_of(span).filter(|tie| tie.encloses);
        stack.extend(children.map(|tie| (tie.span, false)));
    }
    all
}

/// The nearest ancestor on the clock of `span` that has not ended by `time`. To stay linear, the
/// search gives up on very deep ones and takes the longest.
fn still_open(
    evidence: &Evidence<'_>,
    ancestors: &[Option<Ancestors>],
    span: Node,
    time: Option<i64>,
) -> Option<Node> {
    const DEEPEST: usize = 256;
    let (Ancestors { nearest, longest }, time) = (ancestors[span as usize]?, time?);
    let is_open = |&it: &Node| end(evidence, it) >= time;
    let above = std::iter::successors(Some(nearest), |&it| Some(ancestors[it as usize]?.nearest));
    is_open(&longest).then(|| above.take(DEEPEST).find(is_open).unwrap_or(longest))
}

/// The latest that `span` can have ended.
fn end(evidence: &Evidence<'_>, span: Node) -> i64 {
    let span = evidence.span(span);
    span.end.map_or(i64::MAX, |end| evidence.clocks.latest(span, end))
}

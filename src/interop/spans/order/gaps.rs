//! What the files are known to lack: parents, the targets of links, and whatever was dropped.

use foldhash::HashMap;

use super::{
    bounds::{Bounds, Causes},
    detached::Detached,
    evidence::Evidence,
    steps::Steps,
    ties::Gap,
};
use crate::interop::{
    digraph::Node,
    notes::Notes,
    spans::{arena::Id, role::SpanKind},
};

pub fn order(evidence: &Evidence<'_>, detached: &Detached, bounds: &mut Bounds, notes: &mut Notes) {
    let events = evidence.events;
    dropped(evidence, bounds, notes);
    for (gaps, members) in by_trace(evidence) {
        let detached =
            members.iter().copied().filter(|it| detached.outliving.contains(it)).collect();
        within_trace(evidence, &gaps, &members, detached, bounds, notes);
    }

    let missing = || evidence.ties.gaps.iter().filter(|gap| gap.is_missing);
    let mut after_missing: Vec<_> = missing().map(|gap| events.opening(gap.span)).collect();
    let awaited = missing().filter(|gap| gap.is_call).map(|gap| events.closing(gap.span));
    bounds.hide(Causes::UpTo(awaited.collect()), Vec::new());
    bounds.hide(Causes::UpTo(Vec::new()), after_missing.clone());
    if evidence.spans.partial {
        bounds.hide(Causes::Anywhere, Vec::new());
        after_missing.extend(evidence.all().map(|span| first_with_cause(evidence, span)));
    }
    if !after_missing.is_empty() {
        bounds.doubt(linkable(evidence), after_missing);
    }
}

/// The span's first event that can depend on another span of its trace.
fn first_with_cause(evidence: &Evidence<'_>, span: Node) -> Node {
    evidence.events.opening(span) + Node::from(evidence.span(span).references.is_empty())
}

/// The events that a missing span may have linked to: any, if the files have a link from one trace
/// to another, and otherwise the producers.
fn linkable(evidence: &Evidence<'_>) -> Causes {
    let links_traces = evidence.spans.list.iter().any(|span| {
        evidence
            .spans
            .references(span)
            .iter()
            .any(|reference| reference.key.trace != span.key.trace)
    });
    let producers =
        evidence.all().filter(|&span| evidence.span(span).role.kind == SpanKind::Producer);
    match links_traces {
        true => Causes::Anywhere,
        false => Causes::UpTo(producers.map(|span| evidence.events.closing(span)).collect()),
    }
}

fn dropped(evidence: &Evidence<'_>, bounds: &mut Bounds, notes: &mut Notes) {
    let (mut without_links, mut without_events) = (Vec::new(), Vec::new());
    for (span, at) in evidence.spans.list.iter().zip(0..) {
        if span.role.dropped_links {
            notes.add_at(span.place, "a span has dropped links, so it may depend on anything");
            without_links.push(evidence.events.opening(at));
        }
        if span.role.dropped_events {
            notes.add_at(span.place, "a span has dropped events");
            without_events.push(at);
        }
        if span.role.dropped_attributes {
            notes.add_at(span.place, "a span has dropped attributes");
        }
    }
    bounds.doubt(Causes::Anywhere, without_links);
    let closings = without_events.iter().map(|&span| evidence.events.closing(span));
    bounds.hide(Causes::UpTo(closings.collect()), Vec::new());
    let seconds = without_events.iter().map(|&span| evidence.events.opening(span) + 1);
    bounds.hide(Causes::UpTo(Vec::new()), seconds.collect());
}

/// For each trace that a gap leads into: those gaps, and the trace's spans.
fn by_trace<'a>(evidence: &'a Evidence<'_>) -> Vec<(Vec<&'a Gap>, Vec<Node>)> {
    let (mut places, mut traces) = (HashMap::<Id, usize>::default(), Vec::new());
    for gap in &evidence.ties.gaps {
        let place = *places.entry(gap.key.trace).or_insert_with(|| {
            traces.push((Vec::new(), Vec::new()));
            traces.len() - 1
        });
        traces[place].0.push(gap);
    }
    for span in evidence.all() {
        if let Some(&place) = places.get(&evidence.span(span).key.trace) {
            traces[place].1.push(span);
        }
    }
    traces
}

/// Adds the doubts of one trace, whose spans are `members`. The unknown target of each of `gaps`
/// may be anywhere in the trace, and may have waited for the `detached` spans.
fn within_trace(
    evidence: &Evidence<'_>,
    gaps: &[&Gap],
    members: &[Node],
    detached: Vec<Node>,
    bounds: &mut Bounds,
    notes: &mut Notes,
) {
    let events = evidence.events;
    let is_top = |span: &Node| evidence.ties.parents[*span as usize].is_none();
    let is_orphan = |gap: &&Gap| {
        let span = evidence.span(gap.span);
        gap.is_missing && is_top(&gap.span) && span.has_parent && {
            evidence.spans.references(span)[0].key == gaps[0].key && gap.key == gaps[0].key
        }
    };
    // If the whole trace descends from one missing span, only the order among that span's children
    // is unknown.
    if gaps.iter().all(is_orphan) && members.iter().copied().filter(is_top).count() == gaps.len() {
        let mut steps = Steps::of_missing_parent(gaps[0].span);
        let is_local = |gap: &Gap| {
            !matches!(evidence.span(gap.span).role.kind, SpanKind::Server | SpanKind::Consumer)
        };
        gaps.iter().for_each(|gap| steps.add(evidence, gap.span, is_local(gap), true));
        if gaps.iter().any(|gap| is_local(gap)) {
            steps.detached = detached;
        }
        steps.order(evidence, bounds, notes);
        return;
    }
    let closings = members.iter().map(|&span| events.closing(span)).collect();
    bounds.hide(Causes::UpTo(closings), gaps.iter().map(|gap| events.opening(gap.span)).collect());
    let replies = gaps.iter().filter(|gap| gap.is_call).map(|gap| gap.span);
    let replies = replies.chain(detached).map(|span| events.closing(span));
    let waiting = members.iter().map(|&span| first_with_cause(evidence, span));
    bounds.doubt(Causes::UpTo(replies.collect()), waiting.collect());
}

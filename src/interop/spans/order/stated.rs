//! The order that an exported log states: the ids that its events had, and links between those.

use super::{
    bounds::{Bounds, Numbering},
    ties::Ties,
};
use crate::{
    event::{EdgeKind, EventId},
    interop::{
        digraph::Node,
        fingerprint,
        spans::{Spans, arena::FieldList, model::names},
    },
};

/// Adds that order, and takes the links that it accounts for out of `ties`.
pub fn order(spans: &Spans, events: &Numbering, ties: &mut Ties<'_>, bounds: &mut Bounds) {
    let run = |fields| Some(fingerprint(spans.arena.field(fields, names::RUN)?.to_string()));
    let runs: Vec<_> = spans.groups.iter().map(|group| run(&group.fields)).collect();
    let run_of = |span: Node| runs[spans.list[span as usize].resource.0 as usize];
    let id = |fields: &FieldList, name| spans.arena.field(fields, name)?.to_string().parse().ok();

    let mut known = Vec::<(u64, EventId, Node)>::new();
    for (span, at) in spans.list.iter().zip(0..) {
        let Some(run) = run_of(at) else { continue };
        let inner = spans.events(span).iter().map(|(_, fields)| id(fields, names::EVENT));
        let [opening, closing] = [names::EVENT, names::CLOSING].map(|name| id(&span.fields, name));
        let ids = [opening].into_iter().chain(inner).chain([closing]);
        known.extend(ids.zip(events.opening(at)..).filter_map(|(id, node)| Some((run, id?, node))));
    }
    known.sort_unstable();
    for pair in known.windows(2) {
        if (pair[0].0, pair[0].1.strand) == (pair[1].0, pair[1].1.strand) {
            bounds.tentative_edge(pair[0].2, pair[1].2, EdgeKind::Span);
        }
    }

    // A value that was recorded on a span has no event in OTLP, so its neighbours stand for it.
    let edge = |run: u64, &[cause, effect]: &[EventId; 2]| {
        let from = known[..known.partition_point(|it| (it.0, it.1) <= (run, cause))].last()?;
        let to = known.get(known.partition_point(|it| (it.0, it.1) < (run, effect)))?;
        let strands = [from, to].map(|it| (it.0, it.1.strand));
        (strands == [(run, cause.strand), (run, effect.strand)]).then_some((from.2, to.2))
    };
    ties.links.retain(|link| {
        let found = run_of(link.span).zip(link.stated).and_then(|(run, ends)| edge(run, ends));
        found.inspect(|&(from, to)| bounds.tentative_edge(from, to, EdgeKind::Link)).is_none()
    });
}

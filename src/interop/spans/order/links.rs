//! The order that links give. A link says that a span received its target's context. It does not
//! say when in the span that was, nor when in the target the context was sent.

use std::collections::BTreeMap;

use super::{
    bounds::{Bounds, Causes},
    evidence::Evidence,
};
use crate::{
    event::EdgeKind,
    interop::{digraph::Node, spans::role::SpanKind},
};

pub fn order(evidence: &Evidence<'_>, bounds: &mut Bounds) {
    let (events, clocks) = (evidence.events, &evidence.clocks);
    // By target: the spans that opened while it was open.
    let mut meanwhile = BTreeMap::<Node, Vec<Node>>::new();
    for links in evidence.ties.links.chunk_by(|a, b| a.span == b.span) {
        let (at, span) = (links[0].span, evidence.span(links[0].span));
        let (opening, closing) = (events.opening(at), events.closing(at));
        let (mut before_opening, mut after_opening, mut forks) = (vec![], vec![], vec![]);
        for link in links.iter().filter(|link| link.target != at) {
            let (target, first) = (evidence.span(link.target), events.opening(link.target));
            let is_local = !clocks.is_remote(target, span);
            let is_at_opening = target.start <= span.start
                && link.stated.is_none()
                && !(link.closes_cycle || span.role.receives)
                && (is_local || clocks.agree(target, span));
            bounds.edge(first, if is_at_opening { opening } else { closing }, EdgeKind::Link);

            let opened = span.start.filter(|_| is_local).map(|start| clocks.latest(span, start));
            let is_later = |time: Option<i64>| opened.is_some() && time > opened;
            if !is_later(target.end) {
                before_opening.push(events.closing(link.target));
            } else if !is_later(target.start) {
                meanwhile.entry(link.target).or_default().push(opening);
            }
            if is_later(target.end) && !is_at_opening {
                after_opening.push(events.closing(link.target));
            }
            // A span that starts a new trace may link to that trace's root.
            let may_fork = !(is_at_opening || target.has_parent || span.role.receives);
            if may_fork && span.role.kind != SpanKind::Consumer {
                forks.push(first);
            }
        }
        bounds.doubt(Causes::UpTo(before_opening), vec![opening]);
        let children = evidence.ties.children(at).map(|child| events.opening(child));
        bounds.doubt(Causes::UpTo(after_opening), children.chain([opening + 1]).collect());
        bounds.doubt(Causes::Before(closing), forks);
    }
    for (target, openings) in meanwhile {
        bounds.doubt(Causes::Before(events.closing(target)), openings);
    }
}

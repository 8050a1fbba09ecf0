//! Finds the target of each reference.

use crate::{
    event::EventId,
    interop::{
        digraph::{Digraph, Node, positions},
        notes::Notes,
        spans::{
            Spans,
            index::{Found, Index},
            role::SpanKind,
            stored::{Key, Relation},
        },
    },
};

/// A span's reference to its parent or along a link, whose target is known. A span is named by its
/// index.
#[derive(Clone, Copy)]
pub struct Tie<'a> {
    pub span: Node,
    pub target: Node,
    pub relation: Relation,
    /// The target is the span's parent.
    pub encloses: bool,
    /// The target's opening cannot precede the span's, since other references say the opposite.
    pub closes_cycle: bool,
    /// The edge of an exported log that it stands for.
    pub stated: Option<&'a [EventId; 2]>,
}

impl Tie<'_> {
    /// Whether the target does not wait for the span: that only follows from it, or consumes its
    /// message.
    pub fn is_deferred(&self, spans: &Spans, is_remote: bool) -> bool {
        let kind = |span: Node| spans.list[span as usize].role.kind;
        self.relation == Relation::FollowsFrom
            || (is_remote
                && kind(self.span) == SpanKind::Consumer
                && kind(self.target) != SpanKind::Client)
    }
}

/// A reference whose target is not known.
pub struct Gap {
    pub span: Node,
    pub key: Key,
    /// The target started the span and may wait for it, which a link's target does not.
    pub is_call: bool,
    /// The target is missing, rather than one of several.
    pub is_missing: bool,
}

pub struct Ties<'a> {
    /// From each span to those that started it. Sorted by target, and without a cycle.
    pub calls: Vec<Tie<'a>>,
    /// Sorted by span.
    pub links: Vec<Tie<'a>>,
    pub gaps: Vec<Gap>,
    /// By span.
    pub parents: Vec<Option<Node>>,
}

impl<'a> Ties<'a> {
    pub fn new(spans: &'a Spans, index: &Index, notes: &mut Notes) -> Self {
        let (mut all, mut gaps) = (Vec::new(), Vec::new());
        for (span, at) in spans.list.iter().zip(0..) {
            let (service, client) = (spans.group(span.resource).name, index.client_of(spans, span));
            let tie = |target, relation, encloses, stated| Tie {
                span: at,
                target,
                relation,
                encloses,
                closes_cycle: false,
                stated,
            };
            // A server that shares its client's id shares its parent too.
            all.extend(client.map(|client| tie(client, Relation::ChildOf, true, None)));
            let shared = usize::from(client.is_some() && span.has_parent);
            for (place, it) in spans.references(span).iter().enumerate().skip(shared) {
                let encloses = place == 0 && span.has_parent;
                let found = match encloses {
                    true => index.enclosing(spans, it.key, service),
                    false => index.linked(spans, it.key),
                };
                let what = match found {
                    Found::One(target) => {
                        all.push(tie(target, it.relation, encloses, it.stated.as_deref()));
                        continue;
                    }
                    Found::Several => "a parent or a link could be any of several spans",
                    Found::Nothing if encloses => "a span's parent is not in the file",
                    Found::Nothing => "a link's target is not in the file",
                };
                notes.add_at(span.place, what);
                let (is_call, is_missing) =
                    (it.relation != Relation::Link, matches!(found, Found::Nothing));
                gaps.push(Gap { span: at, key: it.key, is_call, is_missing });
            }
        }
        mark_cycles(spans, &mut all);

        let (calls, links, parents) = (Vec::new(), Vec::new(), vec![None; spans.len()]);
        let mut ties = Self { calls, links, gaps, parents };
        for tie in all {
            if tie.closes_cycle {
                let what = "a reference closes a cycle, so only the span's closing depends on it";
                notes.add_at(spans.list[tie.span as usize].place, what);
            }
            if tie.relation == Relation::Link || tie.closes_cycle {
                ties.links.push(tie);
                continue;
            }
            if tie.encloses {
                ties.parents[tie.span as usize] = Some(tie.target);
            }
            ties.calls.push(tie);
        }
        ties.calls.sort_by_key(|tie| tie.target);
        ties
    }

    /// The spans that `parent` started.
    pub fn children(&self, parent: Node) -> impl Iterator<Item = Node> {
        self.calls_of(parent).map(|tie| tie.span)
    }

    /// The ties of those spans.
    pub fn calls_of(&self, parent: Node) -> impl Iterator<Item = &Tie<'a>> {
        let calls = self.calls[self.calls.partition_point(|tie| tie.target < parent)..].iter();
        calls.take_while(move |tie| tie.target == parent)
    }
}

/// Sets `closes_cycle` on enough ties that the edges between openings have no cycle. Spans are
/// ranked parents first and then by start, and a tie on a cycle is picked if its target does not
/// rank before its span.
fn mark_cycles(spans: &Spans, ties: &mut [Tie<'_>]) {
    let start = |span: Node| spans.list[span as usize].start;
    let joins_openings = |tie: &Tie<'_>| {
        tie.relation != Relation::Link
            || (tie.stated.is_none() && start(tie.target) <= start(tie.span))
    };
    let pair = |tie: &Tie<'_>| (tie.span, tie.target);
    let joining = ties.iter().filter(|tie| joins_openings(tie));
    let components = Digraph::new(spans.len(), joining.map(pair)).components();
    let family = Digraph::new(spans.len(), ties.iter().filter(|tie| tie.encloses).map(pair));
    let positions = positions(&family.causes_first(family.nodes()));
    for tie in ties.iter_mut().filter(|tie| joins_openings(tie)) {
        let (span, target) = (tie.span as usize, tie.target as usize);
        tie.closes_cycle =
            components[span] == components[target] && positions[target] >= positions[span];
    }
}

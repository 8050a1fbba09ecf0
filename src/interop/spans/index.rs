//! Finds the span that an id names. An id should be unique, and is not always.

use foldhash::HashMap;

use super::{
    Spans,
    role::SpanKind,
    stored::{Key, StoredSpan},
};
use crate::interop::{digraph::Node, notes::Notes, symbols::Symbol};

/// What an id names.
pub enum Found {
    One(Node),
    Nothing,
    Several,
}

/// A span is named by its index in [`Spans`].
pub struct Index {
    firsts: HashMap<Key, Node>,
    /// By the first span with an id that others have too: all of them.
    shared: HashMap<Node, Vec<Node>>,
    /// For such a first span and a service: that service's span with the id, if it has exactly one.
    by_service: HashMap<(Node, Option<Symbol>), Option<Node>>,
}

impl Index {
    pub fn new(spans: &Spans, notes: &mut Notes) -> Self {
        let (firsts, shared, by_service) = Default::default();
        let mut index = Self { firsts, shared, by_service };
        index.firsts.reserve(spans.len());
        for (span, at) in spans.list.iter().zip(0..) {
            if span.key.span.is_none() {
                notes.add_at(span.place, "a span has no id, so nothing can refer to it");
                continue;
            }
            let first = *index.firsts.entry(span.key).or_insert(at);
            if first != at {
                index.shared.entry(first).or_insert_with(|| vec![first]).push(at);
            }
        }
        for (&first, holders) in &index.shared {
            for &at in holders {
                let service = spans.group(spans.list[at as usize].resource).name;
                let only = index.by_service.entry((first, service));
                only.and_modify(|only| *only = None).or_insert(Some(at));
            }
            if index.call(spans, first).is_none() {
                let what = "a span has the id of a different one, and both were kept";
                holders[1..]
                    .iter()
                    .for_each(|&at| notes.add_at(spans.list[at as usize].place, what));
            }
        }
        index
    }

    /// The client and the server of a call, if these alone have the id of `first`, as in Zipkin.
    fn call(&self, spans: &Spans, first: Node) -> Option<[Node; 2]> {
        let &[a, b] = &self.shared.get(&first)?[..] else { return None };
        let kinds = |pair: &[Node; 2]| pair.map(|at| spans.list[at as usize].role.kind);
        [[a, b], [b, a]].into_iter().find(|it| kinds(it) == [SpanKind::Client, SpanKind::Server])
    }

    /// The client whose id the server `span` shares.
    pub fn client_of(&self, spans: &Spans, span: &StoredSpan) -> Option<Node> {
        let may_be = span.role.kind == SpanKind::Server && !self.shared.is_empty();
        let first = may_be.then(|| self.firsts.get(&span.key))??;
        self.call(spans, *first).map(|[client, _]| client)
    }

    /// The span that `key` names as the parent of a span or log record of `service`. Of several
    /// with that id, it is the service's own, or else the server of a call.
    pub fn enclosing(&self, spans: &Spans, key: Key, service: Option<Symbol>) -> Found {
        self.find(key, |first| {
            let own = self.by_service.get(&(first, service)).copied().flatten();
            own.or_else(|| self.call(spans, first).map(|[_, server]| server))
        })
    }

    /// The target of a link to `key`.
    pub fn linked(&self, spans: &Spans, key: Key) -> Found {
        self.find(key, |first| self.call(spans, first).map(|[client, _]| client))
    }

    fn find(&self, key: Key, choose: impl FnOnce(Node) -> Option<Node>) -> Found {
        match self.firsts.get(&key) {
            None => Found::Nothing,
            Some(first) if !self.shared.contains_key(first) => Found::One(*first),
            Some(&first) => choose(first).map_or(Found::Several, Found::One),
        }
    }
}

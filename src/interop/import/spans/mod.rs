//! Spans, as OTLP and Jaeger both have them, and the log that they become.

mod arena;
mod order;
mod write;

use std::ops::Range;

use arena::{Arena, FieldList, Id};
pub use order::Ordered;
use serde_json::{Map, json};

use super::{MESSAGE, symbols::Symbol};
use crate::{
    Result, Value,
    interop::{fingerprint, limits},
};

/// The field that names a span's service.
pub const SERVICE: &str = "service.name";

pub type Fields = Vec<(String, Value)>;

/// How a span refers to another. In each case the other's opening comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Relation {
    /// The parent may wait for this span.
    ChildOf,
    /// The parent does not wait.
    FollowsFrom,
    /// The other span is no parent.
    Link,
}

/// A span as a parser hands it over.
pub struct NewSpan {
    pub trace: String,
    pub id: String,
    pub name: String,
    pub start: Option<i64>,
    pub end: Option<i64>,
    pub failed: bool,
    pub fields: Fields,
    pub events: Vec<NewEvent>,
    pub references: Vec<NewReference>,
}

pub struct NewEvent {
    pub name: String,
    pub time: Option<i64>,
    pub fields: Fields,
}

pub struct NewReference {
    pub trace: String,
    pub id: String,
    pub relation: Relation,
    pub fields: Fields,
}

/// What many spans share: a resource or process, named by its service, or a scope.
#[derive(Default)]
struct Group {
    name: Option<Symbol>,
    fields: FieldList,
}

#[derive(Clone, Copy)]
pub struct GroupId(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    trace: Id,
    span: Id,
}

struct Span {
    key: Key,
    name: Symbol,
    start: Option<i64>,
    end: Option<i64>,
    failed: bool,
    resource: GroupId,
    scope: Option<GroupId>,
    fields: FieldList,
    events: Range<u32>,
    /// The first is to its parent, if it has one.
    references: Range<u32>,
    line: u64,
}

/// The spans of a file, in its order.
#[derive(Default)]
pub struct Spans {
    list: Vec<Span>,
    /// Each span's are sorted by time. The first field is the message.
    events: Vec<(Option<i64>, FieldList)>,
    references: Vec<(Key, Relation)>,
    groups: Vec<Group>,
    arena: Arena,
}

impl Spans {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.list.truncate(len);
    }

    /// A group that is filled later, since a file may describe it after its spans.
    pub fn new_group(&mut self) -> GroupId {
        self.groups.push(Group::default());
        GroupId(self.groups.len() as u32 - 1)
    }

    /// No span may be in these groups.
    pub fn drop_groups_from(&mut self, first: GroupId) {
        self.groups.truncate(first.0 as usize);
    }

    pub fn fill_group(&mut self, group: GroupId, name: Option<String>, fields: &Fields) {
        let name = name.filter(|name| !name.is_empty()).map(|it| self.arena.symbols.intern(&it));
        self.groups[group.0 as usize] = Group { name, fields: self.arena.store(fields) };
    }

    pub fn add(
        &mut self,
        mut span: NewSpan,
        (resource, scope): (GroupId, Option<GroupId>),
        line: u64,
    ) -> Result<()> {
        if self.list.len() + self.events.len() + self.references.len() > limits::SPAN_PARTS {
            let message = format!("it has over {} spans, events and links", limits::SPAN_PARTS);
            return Err(limits::past(message, "import a part of it"));
        }
        let (first_event, first_reference) = (self.events.len(), self.references.len());
        span.events.sort_by_key(|event| event.time);
        for NewEvent { name, time, mut fields } in span.events {
            fields.insert(0, (MESSAGE.to_owned(), Value::Str(name)));
            self.events.push((time, self.arena.store(&fields)));
        }
        span.references.sort_by_key(|reference| reference.relation);
        for reference in &span.references {
            let key = self.key(&reference.trace, &reference.id);
            self.references.push((key, reference.relation));
        }
        let key = self.key(&span.trace, &span.id);
        let has_parent = parent(key, &self.references[first_reference..]).is_some();
        span.fields.extend(links_field(&span.references[usize::from(has_parent)..]));
        self.list.push(Span {
            key,
            name: self.arena.symbols.intern(&span.name),
            start: span.start,
            end: span.end,
            failed: span.failed,
            resource,
            scope,
            fields: self.arena.store(&span.fields),
            events: first_event as u32..self.events.len() as u32,
            references: first_reference as u32..self.references.len() as u32,
            line,
        });
        Ok(())
    }

    fn key(&mut self, trace: &str, span: &str) -> Key {
        Key { trace: self.arena.id(trace), span: self.arena.id(span) }
    }

    fn group(&self, id: GroupId) -> &Group {
        &self.groups[id.0 as usize]
    }

    fn events(&self, span: &Span) -> &[(Option<i64>, FieldList)] {
        &self.events[span.events.start as usize..span.events.end as usize]
    }

    fn references(&self, span: &Span) -> &[(Key, Relation)] {
        &self.references[span.references.start as usize..span.references.end as usize]
    }

    /// A hash of all that the file says of `span`.
    fn fingerprint(&self, span: &Span) -> u64 {
        let group = |id| (self.group(id).name, self.arena.content(&self.group(id).fields));
        let events = self.events(span).iter().map(|(time, it)| (time, self.arena.content(it)));
        fingerprint((
            (span.key, span.name, span.start, span.end, self.arena.content(&span.fields)),
            (group(span.resource), span.scope.map(group), self.references(span)),
            events.fold(0, |hash, event| fingerprint((hash, event))),
        ))
    }
}

/// The span that encloses span `own`, which has these references.
fn parent(own: Key, references: &[(Key, Relation)]) -> Option<Key> {
    let &(key, relation) = references.first()?;
    (relation != Relation::Link && key.trace == own.trace).then_some(key)
}

/// Keeps what an edge cannot: a link's attributes, and a link to a span that the file lacks.
fn links_field(links: &[NewReference]) -> Option<(String, Value)> {
    let link = |link: &NewReference| {
        let mut object = json!({ "trace_id": link.trace, "span_id": link.id });
        if !link.fields.is_empty() {
            let fields = link.fields.iter().map(|(name, value)| (name.clone(), json!(value)));
            object["attributes"] = fields.collect::<Map<_, _>>().into();
        }
        object
    };
    let text = || links.iter().map(link).collect::<serde_json::Value>().to_string();
    (!links.is_empty()).then(|| ("links".to_owned(), Value::Formatted(text())))
}

//! Spans, as OTLP and Jaeger both have them, and the log that they become.

mod arena;
mod index;
pub mod model;
mod order;
mod read;
mod records;
mod role;
mod stored;
mod write;

use arena::{Arena, FieldList};
use model::{Link, NewEvent, NewGroup, NewLogRecord, NewSpan, names};
pub use order::Ordered;
pub use read::Imported;
use role::Role;
use stored::{Group, Key, PendingLogRecord, Reference, Relation, StoredSpan};
pub use stored::{GroupId, Groups};

use super::{fingerprint, limits, mark::Siblings, notes::FileLine};
use crate::{
    error::Result,
    event::{EventId, MESSAGE, Value},
};

/// The spans of some files, in their order.
#[derive(Default)]
pub struct Spans {
    list: Vec<StoredSpan>,
    /// The spans' events: a time and fields, of which the first is the message. Each span has a
    /// range.
    events: Vec<(Option<i64>, FieldList)>,
    references: Vec<Reference>,
    records: Vec<PendingLogRecord>,
    groups: Vec<Group>,
    arena: Arena,
    /// Spans are known to be lost.
    pub partial: bool,
}

impl Spans {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// How many spans and log records there are.
    pub fn items(&self) -> usize {
        self.list.len() + self.records.len()
    }

    pub fn sort_by_place(&mut self) {
        self.list.sort_by_key(|span| span.place);
    }

    /// Overrides what the files say.
    pub fn set_siblings(&mut self, siblings: Siblings) {
        self.list.iter_mut().for_each(|span| span.siblings = siblings);
    }

    /// A group that is filled later, since a file may describe it after its spans.
    pub fn new_group(&mut self) -> GroupId {
        self.groups.push(Group::default());
        GroupId(self.groups.len() as u32 - 1)
    }

    /// Frees `first` and all later groups. No span or log record may be in them.
    pub fn drop_groups_from(&mut self, first: GroupId) {
        self.groups.truncate(first.0 as usize);
    }

    pub fn fill_group(&mut self, group: GroupId, NewGroup { name, fields }: NewGroup) {
        let name = name.filter(|name| !name.is_empty()).map(|it| self.arena.symbols.intern(&it));
        self.groups[group.0 as usize] = Group { name, fields: self.arena.store(&fields) };
    }

    /// A broken document may have lost the resources of the spans from `first` on. Each empty
    /// resource gets a field that makes it unique, or all would pass for one process with one
    /// clock.
    pub fn name_lost_resources(&mut self, first: usize) {
        for at in first..self.list.len() {
            let StoredSpan { resource, key, .. } = self.list[at];
            if self.arena.content(&self.group(resource).fields).0.is_empty() {
                let first_span = Value::Str(self.arena.id_text(key.span));
                let fields = vec![("rewind.resource_of".to_owned(), first_span)];
                self.fill_group(resource, NewGroup::resource(fields));
            }
        }
    }

    pub fn add(&mut self, mut span: NewSpan, groups: Groups, place: FileLine) -> Result<()> {
        self.check_room()?;
        let (first_event, first_reference) = (self.events.len(), self.references.len());
        // An exported log lists events in their true order, whatever their times.
        let is_exported = |it: &NewEvent| it.fields.iter().any(|(name, _)| name == names::EVENT);
        if !span.events.iter().all(is_exported) {
            span.events.sort_by_key(|event| event.time);
        }
        for event in std::mem::take(&mut span.events) {
            let event = self.store_event(event);
            self.events.push(event);
        }
        let key = self.key(&span.trace, &span.id);
        self.add_references(&span);
        let role = Role::of(&span.fields);
        if !span.links.is_empty() {
            let text = serde_json::to_string(&span.links).unwrap_or_default();
            span.fields.push(("links".to_owned(), Value::Formatted(text)));
        }
        self.partial |= span.partial;
        self.list.push(StoredSpan {
            key,
            name: self.arena.symbols.intern(&span.name),
            start: span.start,
            end: span.end,
            role,
            siblings: span.siblings,
            has_parent: span.parent.is_some(),
            has_links: !span.links.is_empty(),
            resource: groups.0,
            scope: groups.1,
            fields: self.arena.store(&span.fields),
            events: first_event as u32..self.events.len() as u32,
            references: first_reference as u32..self.references.len() as u32,
            place,
        });
        Ok(())
    }

    pub fn add_record(
        &mut self,
        record: NewLogRecord,
        groups: Groups,
        place: FileLine,
    ) -> Result<()> {
        self.check_room()?;
        let key = self.key(&record.trace, &record.span);
        let (time, fields) = self.store_event(record.event);
        self.records.push(PendingLogRecord { key, time, fields, groups, place });
        Ok(())
    }

    fn check_room(&self) -> Result<()> {
        if self.items() + self.events.len() + self.references.len() > limits::SPAN_PARTS {
            let message = format!("it has over {} spans, events and links", limits::SPAN_PARTS);
            return Err(limits::past(message, "import a part of it"));
        }
        Ok(())
    }

    fn store_event(&mut self, mut event: NewEvent) -> (Option<i64>, FieldList) {
        event.fields.insert(0, (MESSAGE.to_owned(), Value::Str(event.name)));
        (event.time, self.arena.store(&event.fields))
    }

    /// OpenTracing's references cross into OTLP as links that carry their type.
    fn add_references(&mut self, span: &NewSpan) {
        let parent = span.parent.as_ref().map(|parent| self.key(&span.trace, parent));
        let first = self.references.len();
        let child_of = |key| Reference { key, relation: Relation::ChildOf, stated: None };
        self.references.extend(parent.map(child_of));
        for link in &span.links {
            let key = self.key(&link.trace_id, &link.span_id);
            let relation = match link.text(names::REFERENCE_TYPE) {
                Some("child_of") => Relation::ChildOf,
                Some("follows_from") => Relation::FollowsFrom,
                _ => Relation::Link,
            };
            let stated = stated_edge(link).map(Box::new);
            if Some(key) == parent && stated.is_none() {
                if relation == Relation::FollowsFrom {
                    self.references[first].relation = relation;
                }
            } else if !key.span.is_none() {
                self.references.push(Reference { key, relation, stated });
            }
        }
    }

    fn key(&mut self, trace: &str, span: &str) -> Key {
        Key { trace: self.arena.id(trace), span: self.arena.id(span) }
    }

    fn group(&self, id: GroupId) -> &Group {
        &self.groups[id.0 as usize]
    }

    fn events(&self, span: &StoredSpan) -> &[(Option<i64>, FieldList)] {
        &self.events[span.events.start as usize..span.events.end as usize]
    }

    fn references(&self, span: &StoredSpan) -> &[Reference] {
        &self.references[span.references.start as usize..span.references.end as usize]
    }

    /// A hash of all that the file says of `span`.
    fn fingerprint(&self, span: &StoredSpan) -> u64 {
        let group = |id| (self.group(id).name, self.arena.content(&self.group(id).fields));
        let events = self.events(span).iter().map(|(time, it)| (time, self.arena.content(it)));
        fingerprint((
            (span.key, span.name, span.start, span.end, self.arena.content(&span.fields)),
            (group(span.resource), span.scope.map(group), self.references(span)),
            events.fold(0, |hash, event| fingerprint((hash, event))),
        ))
    }
}

fn stated_edge(link: &Link) -> Option<[EventId; 2]> {
    Some([link.text(names::CAUSE)?.parse().ok()?, link.text(names::EFFECT)?.parse().ok()?])
}

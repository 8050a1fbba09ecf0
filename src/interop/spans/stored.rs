//! Spans and log records in the compact form that an import keeps in memory.

use std::ops::Range;

use super::{
    arena::{FieldList, Id},
    role::Role,
};
use crate::{
    event::EventId,
    interop::{mark::Siblings, notes::FileLine, symbols::Symbol},
};

/// How a span refers to another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Relation {
    /// The other span started this one, and may wait for it.
    ChildOf,
    /// It started this one, and does not wait.
    FollowsFrom,
    /// This span got hold of the other's context, at some time.
    Link,
}

#[derive(Hash)]
pub struct Reference {
    pub key: Key,
    pub relation: Relation,
    /// The cause and the effect that a link from an exported log stands for.
    pub stated: Option<Box<[EventId; 2]>>,
}

#[derive(Default)]
pub struct Group {
    pub name: Option<Symbol>,
    pub fields: FieldList,
}

#[derive(Clone, Copy)]
pub struct GroupId(pub(super) u32);

/// A span's resource and scope.
pub type Groups = (GroupId, Option<GroupId>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    pub trace: Id,
    pub span: Id,
}

pub struct StoredSpan {
    pub key: Key,
    pub name: Symbol,
    pub start: Option<i64>,
    pub end: Option<i64>,
    pub role: Role,
    pub siblings: Siblings,
    /// Its first reference is to its parent.
    pub has_parent: bool,
    /// Its last field is its links.
    pub has_links: bool,
    pub resource: GroupId,
    pub scope: Option<GroupId>,
    pub fields: FieldList,
    pub events: Range<u32>,
    pub references: Range<u32>,
    pub place: FileLine,
}

/// A log record. It is put in its span only at the end, since the span may come later or from
/// another file.
pub struct PendingLogRecord {
    pub key: Key,
    pub time: Option<i64>,
    pub fields: FieldList,
    pub groups: Groups,
    pub place: FileLine,
}

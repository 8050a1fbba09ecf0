//! The kind of an edge, also in a log that does not state it.

use super::{log::Log, stitch::Owner};
use crate::{
    error::Result,
    event::{Edge, EdgeKind, Event, EventId, Kind, Via},
    store::KeyOp,
};

impl Log {
    /// What made the edge from `cause` to `effect`, as far as those two events tell. The first
    /// release stored no vias, but each of its wrappers recorded an event at both ends.
    pub(super) fn infer_via(&self, cause: EventId, effect: &Event) -> Result<Option<Via>> {
        let is_last = self.strand(cause.strand).is_some_and(|strand| strand.last() == cause);
        let cause = self.stored_event(cause)?;
        let touches_data = |event| has_key(event, KeyOp::Read) || has_key(event, KeyOp::Write);
        let kind = match cause.kind().zip(effect.kind()) {
            Some((Kind::Unlock, Kind::Lock)) => match effect.file().zip(effect.line()) {
                Some((file, line)) => return Ok(Some(Via::lock(file, line))),
                None => EdgeKind::Lock,
            },
            Some((Kind::Send, Kind::Recv)) => EdgeKind::Message,
            Some((Kind::Spawn, _)) if effect.id.seq == 1 => EdgeKind::Spawn,
            Some((_, Kind::Join)) if is_last => EdgeKind::Join,
            Some((_, Kind::Link)) => EdgeKind::Link,
            _ if has_key(&cause, KeyOp::Send) && has_key(effect, KeyOp::Recv) => EdgeKind::Message,
            _ if effect.span == Some(cause.id) => EdgeKind::Span,
            _ if touches_data(&cause) && touches_data(effect) => EdgeKind::Data,
            Some((Kind::Open | Kind::Record | Kind::Link, _)) if effect.span.is_some() => {
                EdgeKind::Span
            }
            _ => return Ok(None),
        };
        Ok(Some(kind.into()))
    }

    /// Whether the edge is only program order: one thread or task goes on under a new number.
    pub(super) fn is_program_order(&self, Edge { effect, cause }: Edge) -> bool {
        let owner = |id: EventId| Owner::of(&self.strand(id.strand)?.name);
        effect.seq == 1 && owner(cause).is_some() && owner(cause) == owner(effect)
    }
}

/// The keys on which `event` does `op`, as text.
pub(super) fn keys(event: &Event, op: KeyOp) -> impl Iterator<Item = String> {
    let fields = event.fields().into_iter().flatten();
    fields.filter(move |(name, _)| KeyOp::of_field(name) == Some(op)).map(|it| it.1.to_string())
}

pub(super) fn has_key(event: &Event, op: KeyOp) -> bool {
    keys(event, op).next().is_some()
}

//! What the recorder does for each of `tracing`'s calls.

use std::sync::{Arc, atomic::Ordering::Acquire};

use tracing::{
    Event,
    span::{Attributes, Id, Record},
};

use crate::{
    capture::{
        queue::{
            batch::RawSite,
            fields::Fields,
            stamp::{Cause, LOST},
        },
        record::{
            emit::{Emitter, NewEvent},
            local::Local,
            shared::Shared,
            visitor::collect_fields,
        },
        spans::{
            exits::{Handle, HandleDrops},
            ids::SpanIds,
            span::Span,
            stack::Stack,
            table::{Slot, Spans},
        },
        strands::span_id::SpanId,
    },
    event::{EdgeKind, EventId, Kind},
    store::NO_SPAN,
};

/// Runs `work` on the span that an event is in: the `named` one, or the current one if the event
/// `is_contextual`. A named one that has closed, or was never seen, is a cause all the same.
#[inline(always)]
fn with_parent<T>(
    (spans, stack, emitter): (&Spans, &Stack, &mut Emitter),
    (is_contextual, named): (bool, Option<&Id>),
    work: impl FnOnce(&mut Emitter, Option<&Span>) -> T,
) -> T {
    let held = named.and_then(|id| {
        let held = spans.hold(id.into_u64());
        if held.is_none() {
            emitter.causes.push(Cause::new(spans.closed_parent(id.into_u64()), EdgeKind::Span));
        }
        held
    });
    work(emitter, if is_contextual { stack.current(spans) } else { held.as_deref() })
}

pub fn event(shared: &Arc<Shared>, event: &Event<'_>) {
    if !shared.wants_event()
        || shared.filter.as_ref().is_some_and(|filter| filter.hides_event(event))
    {
        return;
    }
    let fields = collect_fields(shared, |visitor| event.record(visitor));
    let new_event = NewEvent::new(RawSite::Callsite(event.metadata()), Kind::Event, Some(&fields));
    Local::recording(shared, |Local { emitter, strands, stack, .. }| {
        let (strand, parent) = (strands.current(shared), (event.is_contextual(), event.parent()));
        with_parent((&shared.spans, stack, emitter), parent, |emitter, span| {
            emitter.emit(shared, strand, span, new_event)
        })
    });
    fields.put_back();
}

pub fn open(shared: &Arc<Shared>, id: SpanId, attributes: &Attributes<'_>) {
    shared.spans.prefetch(id);
    open_with(shared, attributes, |_, _| id);
}

/// Opens a span whose id comes from `register`, which may also turn its parent down.
#[inline(always)]
pub fn open_with(
    shared: &Arc<Shared>,
    attributes: &Attributes<'_>,
    register: impl FnOnce(&mut SpanIds, &mut Option<&Span>) -> SpanId,
) -> Option<SpanId> {
    if !shared.wants_event() {
        return None;
    }
    let (spans, metadata) = (&shared.spans, attributes.metadata());
    let is_hidden = shared.filter.as_ref().is_some_and(|filter| filter.hides(metadata));
    let fields = collect_fields(shared, |visitor| {
        if !is_hidden {
            attributes.record(visitor);
        }
    });
    let new_event = NewEvent::new(RawSite::Callsite(metadata), Kind::Open, Some(&fields));
    let id = Local::recording(shared, |Local { emitter, strands, stack, span_ids, .. }| {
        let (strand, named) =
            (strands.current(shared), (attributes.is_contextual(), attributes.parent()));
        with_parent((spans, stack, emitter), named, |emitter, mut parent| {
            let found = parent;
            let id = register(span_ids, &mut parent);
            // One that is closing on another thread keeps no child, but it came first.
            if let (Some(closing), None) = (found, parent) {
                spans.causes(closing, strand, Kind::Open, &mut emitter.causes);
            }
            if is_hidden {
                let opening = emitter.stand_in(shared, strand, parent, Kind::Open);
                let span = spans.claim(id);
                span.open((id, parent.map_or(NO_SPAN, Span::opening)), metadata, strand, parent);
                span.hide(opening);
            } else {
                let opening = emitter.emit(shared, strand, parent, new_event);
                spans.claim(id).open((id, opening), metadata, strand, parent);
            }
            id
        })
    });
    fields.put_back();
    id
}

pub fn close(shared: &Arc<Shared>, id: SpanId) {
    if shared.is_recording() {
        shared.spans.prefetch_for_closing(id);
        Local::recording(shared, |local| {
            shared.spans.find(id).map(|found| close_found(shared, local, id, found))
        });
    }
}

#[inline(always)]
pub fn close_found(shared: &Shared, local: &mut Local, id: SpanId, (slot, span): (Slot, &Span)) {
    let spans = &shared.spans;
    let closing = mark(shared, local, span, Kind::Close, None);
    // For a link to the parent, the closing stands for all that happened in the child.
    let opening = hidden_opening(shared, span).unwrap_or(span.opening());
    if let (Some(parent), true) = (span.parent(), closing.strand == opening.strand) {
        let note = |parent: &Span| parent.note(closing, Kind::Close, 0);
        match local.stack.current(spans).filter(|current| current.identity() == parent) {
            Some(parent) => note(parent),
            None => spans.hold_exactly(parent).as_deref().into_iter().for_each(note),
        }
    }
    spans.close(id, slot, closing);
}

#[inline(always)]
fn hidden_opening(shared: &Shared, span: &Span) -> Option<EventId> {
    shared.filter.as_ref().and_then(|_| span.hidden_opening())
}

pub fn record(shared: &Arc<Shared>, id: SpanId, values: &Record<'_>) {
    if !shared.is_recording() {
        return;
    }
    let fields = collect_fields(shared, |visitor| values.record(visitor));
    Local::recording(shared, |local| {
        let span = shared.spans.hold(id)?;
        Some(mark(shared, local, &span, Kind::Record, Some(&fields)))
    });
    fields.put_back();
}

pub fn link(shared: &Arc<Shared>, id: SpanId, follows: SpanId) {
    if !shared.is_recording() {
        return;
    }
    Local::recording(shared, |local| {
        local.emitter.causes.push(Cause::new(shared.spans.latest(follows), EdgeKind::Link));
        // The latest event in that span may be one that was dropped.
        if shared.counters.dropped.load(Acquire) > 0 {
            local.emitter.causes.push(Cause::UNKNOWN);
        }
        match shared.spans.hold(id) {
            Some(span) => mark(shared, local, &span, Kind::Link, None),
            // It was opened before the layer was switched on.
            None => local.emitter.stand_in(shared, local.strands.current(shared), None, Kind::Link),
        }
    });
}

/// Records an event that belongs to `span` itself. For a hidden span, gives the event that stands
/// for it.
#[inline(always)]
fn mark(
    shared: &Shared,
    local: &mut Local,
    span: &Span,
    kind: Kind,
    fields: Option<&Fields>,
) -> EventId {
    let (emitter, strand) = (&mut local.emitter, local.strands.current(shared));
    if hidden_opening(shared, span).is_some() {
        return emitter.stand_in(shared, strand, Some(span), kind);
    }
    let Some(metadata) = span.metadata() else { return LOST };
    emitter.emit(
        shared,
        strand,
        Some(span),
        NewEvent::new(RawSite::Callsite(metadata), kind, fields),
    )
}

pub fn enter(shared: &Arc<Shared>, id: &Id, drops: HandleDrops) {
    if !shared.is_recording() {
        return;
    }
    shared.spans.prefetch(id.into_u64());
    Local::with(shared, |local| {
        let (handle, id) = (Handle::of(id), id.into_u64());
        let Some((slot, span)) = shared.spans.find(id) else { return };
        if span.was_left() {
            let counted_in = (drops == HandleDrops::Reported).then_some(&shared.spans);
            span.take_over(shared.run, local.strands.current(shared), handle, counted_in);
        }
        local.stack.push((id, slot), handle, &shared.spans);
    });
}

#[inline(always)]
pub fn exit(shared: &Arc<Shared>, id: &Id, drops: HandleDrops) {
    if !shared.is_recording() {
        return;
    }
    Local::with(shared, |local| {
        if let Some((span, entered_by)) = local.stack.pop(id.into_u64(), &shared.spans) {
            // A handle that has moved is in no future.
            let handle = Some(Handle::of(id)).filter(|&handle| handle == entered_by);
            span.hand_over(shared.run, local.strands.current(shared), handle, drops);
        }
    });
}

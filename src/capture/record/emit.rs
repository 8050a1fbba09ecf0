//! The hot path: gives an event its id and causes, and appends it to the thread's batch.

use std::sync::{Arc, atomic::Ordering::*};

use super::shared::Shared;
use crate::{
    capture::{
        queue::{
            batch::{Label, Note, Primitive, RawSite},
            fields::{Fields, Permit},
            open_batch::OpenBatch,
            outbox::Outbox,
            stamp::{Cause, LOST},
        },
        spans::span::Span,
        strands::{running::Origin, state::StrandState},
    },
    event::{EventId, Kind, RunId},
    store::NO_SPAN,
};

/// An event before it has an id.
#[derive(Clone, Copy)]
pub struct NewEvent<'a> {
    pub site: RawSite,
    pub kind: Kind,
    pub fields: Option<&'a Fields>,
    /// The send of another run that this event receives.
    pub remote: Option<&'a (RunId, EventId)>,
}

impl<'a> NewEvent<'a> {
    #[inline(always)]
    pub fn new(site: RawSite, kind: Kind, fields: Option<&'a Fields>) -> Self {
        Self { site, kind, fields, remote: None }
    }

    #[inline(always)]
    fn has_keys(&self) -> bool {
        self.fields.is_some_and(|fields| !fields.key_ops.is_empty())
    }

    #[inline(always)]
    fn large(&self) -> Option<&'a Fields> {
        self.fields.filter(|fields| fields.is_large())
    }
}

/// What one thread records events with.
pub struct Emitter {
    outbox: Arc<Outbox>,
    /// The causes of the event that is being recorded.
    pub causes: Vec<Cause>,
}

impl Emitter {
    pub fn new(shared: &Shared) -> Self {
        Self { outbox: shared.queue.outbox(), causes: Vec::new() }
    }

    /// Records an event of `strand` in `span`, with `self.causes` among its causes. Gives its id,
    /// or [`LOST`].
    #[inline(always)]
    pub fn emit(
        &mut self,
        shared: &Shared,
        strand: &StrandState,
        span: Option<&Span>,
        new_event: NewEvent<'_>,
    ) -> EventId {
        // Nearly every event has no cause but its strand's previous one.
        let opening = span.map_or(NO_SPAN, Span::opening);
        if let Some(latest) = strand.frontier()
            && span.is_none_or(|span| span.is_own(strand, latest))
            && self.causes.is_empty()
            && !matches!(new_event.kind, Kind::Record | Kind::Link)
            && !new_event.has_keys()
            && new_event.large().is_none()
            && new_event.remote.is_none()
            && let mut batch = self.outbox.batch.lock()
            && !(shared.is_stopped() || batch.is_full())
        {
            let id = strand.advance_from(latest);
            batch.push(
                id,
                opening,
                (new_event.site, new_event.kind),
                new_event.fields,
                shared.ticks.now(),
            );
            drop(batch);
            span.inspect(|span| span.note_own(id));
            return id;
        }
        self.emit_any(shared, strand, span, new_event)
    }

    /// In place of an event of `kind` that the filter hides. Gives the strand's latest event, or
    /// records one without detail if that does not come after all that the hidden one would.
    #[inline(never)]
    pub fn stand_in(
        &mut self,
        shared: &Shared,
        strand: &StrandState,
        span: Option<&Span>,
        kind: Kind,
    ) -> EventId {
        let seen = span.map_or(0, |span| shared.spans.causes(span, strand, kind, &mut self.causes));
        let latest = strand
            .frontier()
            .filter(|latest| self.causes.iter().all(|cause| cause.event.strand == latest.strand));
        let new_event =
            NewEvent::new(RawSite::Primitive(Primitive::Hidden, None), Kind::Recv, None);
        let event = latest.unwrap_or_else(|| self.emit(shared, strand, span, new_event));
        self.causes.clear();
        span.inspect(|span| span.note_stand_in(event, kind, seen));
        event
    }

    #[inline(never)]
    fn emit_any(
        &mut self,
        shared: &Shared,
        strand: &StrandState,
        span: Option<&Span>,
        new_event: NewEvent<'_>,
    ) -> EventId {
        let Self { outbox, causes } = self;
        let seen = span.map_or(0, |span| shared.spans.causes(span, strand, new_event.kind, causes));
        let gap = strand.take_pending(shared.run, causes);

        let mut batch = outbox.batch.lock();
        // Under the lock, so the last sweep either sees this event or stops it.
        let id = if shared.is_stopped() {
            LOST
        } else if batch.is_full() && !shared.queue.hand_over(outbox, &mut batch)
            || new_event.large().is_some_and(|fields| !fits(fields, batch.weight(), shared))
        {
            drop_event(shared, strand, &new_event, causes, gap)
        } else {
            let id = strand.advance(&shared.strands.numbered);
            causes.retain(|cause| cause.event.strand != id.strand);
            let has_notes =
                !causes.is_empty() || new_event.has_keys() || new_event.remote.is_some();
            if has_notes || gap > 0 || id.seq == 1 {
                batch.start(id);
                if id.seq == 1 {
                    introduce(&mut batch, strand, span, &new_event);
                }
                annotate(&mut batch, shared, &new_event, causes, gap);
            }
            let opening = span.map_or(NO_SPAN, Span::opening);
            batch.push(
                id,
                opening,
                (new_event.site, new_event.kind),
                new_event.fields,
                shared.ticks.now(),
            );
            if new_event.large().is_some() && batch.is_full() {
                shared.queue.hand_over(outbox, &mut batch);
            }
            id
        };
        drop(batch);
        causes.clear();
        if let Some(span) = span {
            span.note(id, new_event.kind, seen);
        }
        id
    }
}

/// Whether a large event may go into a batch of this `weight`, and the queue will then take that.
#[cold]
fn fits(fields: &Fields, weight: usize, shared: &Shared) -> bool {
    !matches!(fields.permit, Some(Permit::Refused))
        && shared.queue.admits(weight + fields.values.bytes.len())
}

/// Notes who a strand is, with its first event.
fn introduce(
    batch: &mut OpenBatch,
    strand: &StrandState,
    span: Option<&Span>,
    new_event: &NewEvent<'_>,
) {
    let (name, resumes) = strand.name();
    batch.note(Note::Start(name, resumes));
    if let Origin::Seen(site) = strand.origin {
        let first_span = match (new_event.site, new_event.kind) {
            (RawSite::Callsite(metadata), Kind::Open) => Some(metadata),
            _ => span.and_then(Span::metadata),
        };
        let label = first_span.map(|span| Label::Span(span.name()));
        batch.note(Note::Seen(label.or(site.map(Label::Site))));
    }
}

fn annotate(
    batch: &mut OpenBatch,
    shared: &Shared,
    new_event: &NewEvent<'_>,
    causes: &[Cause],
    gap: u64,
) {
    causes.iter().for_each(|&cause| batch.note(Note::Cause(cause)));
    if gap > 0 {
        batch.note(Note::Gap(gap));
    }
    if let Some(&(run, cause)) = new_event.remote {
        batch.note(Note::Remote(run, cause));
    }
    if let (Some(fields), true) = (new_event.fields, new_event.has_keys()) {
        let number = shared.counters.tickets.fetch_add(1, AcqRel);
        batch.note(Note::Ticket { number, losses: shared.counters.key_losses.load(Acquire) });
        fields.operations().for_each(|(op, key)| batch.note_key(op, key));
    }
}

/// A dropped event gets no id. Its strand's next event inherits its causes, and marks the gap.
#[cold]
fn drop_event(
    shared: &Shared,
    strand: &StrandState,
    new_event: &NewEvent<'_>,
    causes: &[Cause],
    gap: u64,
) -> EventId {
    shared.counters.dropped.fetch_add(1, Release);
    if new_event.has_keys() {
        shared.counters.key_losses.fetch_add(1, Release);
    }
    let unknown = (new_event.has_keys() || new_event.remote.is_some()).then_some(&Cause::UNKNOWN);
    strand.change_pending(|pending| {
        pending.dropped = gap + 1;
        causes.iter().chain(unknown).for_each(|&cause| pending.causes.add(shared.run, cause));
    });
    LOST
}

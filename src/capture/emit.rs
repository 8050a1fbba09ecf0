//! The hot path: gives an event its id and causes, and appends it to the thread's batch.

use std::sync::{Arc, atomic::Ordering::*};

use super::{
    batch::{Batch, Entry, Note, Source},
    fields::Fields,
    local::Local,
    shared::Shared,
    signature::LONG_BYTES,
    spans::Span,
    stamp::LOST,
    strands::Strand,
};
use crate::{EventId, Kind, RunId};

/// An event before it has an id.
pub struct Draft<'a> {
    pub source: Source,
    pub kind: Kind,
    pub fields: Option<&'a Fields>,
    pub parent: Parent<'a>,
    /// The send of another run that this event receives.
    pub remote: Option<(RunId, EventId)>,
}

/// The span that an event is in.
#[derive(Clone, Copy)]
pub enum Parent<'a> {
    /// The one that the thread has entered.
    Current,
    Given(Option<&'a Arc<Span>>),
}

impl<'a> Draft<'a> {
    #[inline]
    pub fn new(source: Source, kind: Kind, fields: Option<&'a Fields>, parent: Parent<'a>) -> Self {
        Self { source, kind, fields, parent, remote: None }
    }

    fn has_keys(&self) -> bool {
        self.fields.is_some_and(|fields| !fields.key_ops.is_empty())
    }
}

impl Local {
    /// Like [`with`](Self::with), for work that records an event: one that cannot run is counted.
    #[inline]
    pub fn recording<T>(shared: &Arc<Shared>, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let result = Self::with(shared, work);
        if result.is_none() {
            shared.counters.dropped.fetch_add(1, Release);
        }
        result
    }

    /// Records an event, with `self.causes` among its causes. Gives its id, or [`LOST`].
    pub fn emit(&mut self, shared: &Shared, draft: &Draft<'_>) -> EventId {
        let Self { outbox, strands, stack, causes, .. } = self;
        let strand = strands.current(shared);
        let span = match draft.parent {
            Parent::Current => stack.current(),
            Parent::Given(span) => span,
        };
        let seen = span.map_or(0, |span| span.causes(strand, draft.kind, &shared.spans, causes));
        let gap = strand.inherit(shared.run, causes);

        let mut batch = outbox.batch.lock();
        // Under the lock, so the last sweep either sees this event or stops it.
        let id = if shared.is_stopped() {
            LOST
        } else if batch.is_full() && !shared.queue.hand_over(outbox, &mut batch) {
            drop_event(shared, strand, draft, causes, gap)
        } else {
            let id = strand.advance(&shared.strands);
            let notes = batch.notes.len();
            let (signature, long, values) = draft.fields.map_or((0, &[][..], &[][..]), |fields| {
                (fields.signature.short, &fields.signature.long, &fields.values.bytes)
            });
            for bytes in [long, values] {
                if !bytes.is_empty() {
                    batch.bytes.extend_from_slice(bytes);
                }
            }
            if !causes.is_empty()
                || gap > 0
                || id.seq == 1
                || draft.has_keys()
                || draft.remote.is_some()
            {
                annotate(&mut batch, shared, strand, id, draft, causes, gap);
            }
            let entry = Entry {
                source: draft.source,
                id,
                span: span.map_or(LOST, |span| span.opening),
                ticks: shared.ticks.now(),
                kind: draft.kind,
                signature,
                long_fields: (long.len() / LONG_BYTES) as u16,
                value_bytes: values.len() as u32,
                notes: (batch.notes.len() - notes) as u32,
            };
            batch.entries.push(entry);
            id
        };
        drop(batch);
        causes.clear();
        if let Some(span) = span {
            span.note(strand.owner, id, draft.kind, seen);
        }
        id
    }
}

#[inline(never)]
fn annotate(
    batch: &mut Batch,
    shared: &Shared,
    strand: &Strand,
    id: EventId,
    draft: &Draft<'_>,
    causes: &[EventId],
    gap: u64,
) {
    let notes = &mut batch.notes;
    if id.seq == 1 {
        let (name, resumes) = strand.name();
        notes.push(Note::Start(name, resumes));
    }
    notes.extend(
        causes.iter().filter(|cause| cause.strand != id.strand).map(|&cause| Note::Cause(cause)),
    );
    notes.extend((gap > 0).then_some(Note::Gap(gap)));
    notes.extend(draft.remote.map(|(run, cause)| Note::Remote(run, cause)));
    if let (Some(fields), true) = (draft.fields, draft.has_keys()) {
        let number = shared.counters.tickets.fetch_add(1, AcqRel);
        notes.push(Note::Ticket { number, losses: shared.counters.key_losses.load(Acquire) });
        notes.extend(fields.key_ops.iter().map(|&(op, length)| Note::Key(op, length)));
        batch.bytes.extend_from_slice(&fields.keys);
    }
}

/// A dropped event gets no id. Its strand's next event inherits its causes, and marks the gap.
#[cold]
fn drop_event(
    shared: &Shared,
    strand: &Strand,
    draft: &Draft<'_>,
    causes: &[EventId],
    gap: u64,
) -> EventId {
    shared.counters.dropped.fetch_add(1, Release);
    if draft.has_keys() {
        shared.counters.key_losses.fetch_add(1, Release);
    }
    let unknown = (draft.has_keys() || draft.remote.is_some()).then_some(&LOST);
    strand.bequeath(|carry| {
        carry.dropped = gap + 1;
        causes.iter().chain(unknown).for_each(|&cause| carry.causes.add(shared.run, cause));
    });
    LOST
}

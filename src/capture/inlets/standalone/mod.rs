//! The subscriber for a program that has no layer but ours.
//!
//! The recorder keeps its own table of spans and its own stack of them, so of the registry it
//! would use only the ids and the counts of handles. Doing those here saves a fifth of the time.

#[cfg(test)]
mod tests;

use std::{any::TypeId, sync::Arc};

use tracing::{
    Event, Metadata, Subscriber,
    span::{Attributes, Id, Record},
};
use tracing_core::span::Current;

use super::{calls, layer::Layer};
use crate::capture::{
    record::{local::Local, shared::Shared},
    spans::{exits::HandleDrops, table::Bucket},
    strands::span_id::SpanId,
};

/// As in the registry, a span closes when its last handle and its last child are gone.
pub struct Standalone(pub Layer);

/// The id of every span that is not recorded.
const UNRECORDED: SpanId = SpanId::MAX;

impl Standalone {
    #[inline(always)]
    fn shared(&self) -> &Arc<Shared> {
        self.0.shared()
    }

    #[inline(always)]
    fn recorded(&self, id: &Id) -> Option<SpanId> {
        Some(id.into_u64()).filter(|&id| id != UNRECORDED && self.shared().is_recording())
    }
}

impl Subscriber for Standalone {
    /// A span that the filter hides is followed all the same. The target of a record of the `log`
    /// crate is not that of its callsite.
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        let is_judged = metadata.is_event() && metadata.fields().field("log.target").is_none();
        !(is_judged && self.shared().filter.as_ref().is_some_and(|filter| filter.hides(metadata)))
    }

    fn new_span(&self, attributes: &Attributes<'_>) -> Id {
        let shared = self.shared();
        let id = calls::open_with(shared, attributes, |ids, parent| {
            parent.take_if(|parent| !parent.add_handle());
            ids.take(&shared.spans, &shared.counters.span_serials)
        });
        Id::from_u64(id.unwrap_or(UNRECORDED))
    }

    fn record(&self, id: &Id, values: &Record<'_>) {
        calls::record(self.shared(), id.into_u64(), values);
    }

    fn record_follows_from(&self, id: &Id, follows: &Id) {
        calls::link(self.shared(), id.into_u64(), follows.into_u64());
    }

    fn event(&self, event: &Event<'_>) {
        calls::event(self.shared(), event);
    }

    fn enter(&self, id: &Id) {
        calls::enter(self.shared(), id, HandleDrops::Reported);
    }

    fn exit(&self, id: &Id) {
        calls::exit(self.shared(), id, HandleDrops::Reported);
    }

    fn clone_span(&self, id: &Id) -> Id {
        if let Some((_, span)) = self.recorded(id).and_then(|id| self.shared().spans.find(id)) {
            span.add_handle();
        }
        id.clone()
    }

    fn try_close(&self, id: Id) -> bool {
        let shared = self.shared();
        let (mut next, mut closed) = (self.recorded(&id), false);
        if let Some((_, span)) = next.and_then(|id| shared.spans.find(id))
            && span.is_shared_and_left()
        {
            Local::with(shared, |local| span.forget_handle(local.strands.current(shared)));
        }
        while let Some(id) = next
            && let Some((slot, span)) = shared.spans.find(id)
            && span.drop_handle()
        {
            shared.spans.prefetch_for_closing(id);
            (next, closed) = (span.parent().map(|(id, _)| id), true);
            Local::recording(shared, |local| {
                calls::close_found(shared, local, id, (slot, span));
                if slot.is_bucket() {
                    local.span_ids.put_back(Bucket::of(id));
                }
            });
        }
        closed
    }

    fn current_span(&self) -> Current {
        let shared = self.shared();
        let current = |local: &mut Local| {
            let span = local.stack.current(&shared.spans)?;
            let id = std::num::NonZero::new(span.identity().0)?;
            Some(Current::new(Id::from_non_zero_u64(id), span.metadata()?))
        };
        let current = shared.is_recording().then(|| Local::with(shared, current)?);
        current.flatten().unwrap_or_else(Current::none)
    }

    unsafe fn downcast_raw(&self, id: TypeId) -> Option<*const ()> {
        if id == TypeId::of::<Self>() {
            return Some(std::ptr::from_ref(self).cast());
        }
        // SAFETY: the layer lives as long as this does, and the caller's promises are the same.
        unsafe { tracing_subscriber::Layer::<Self>::downcast_raw(&self.0, id) }
    }
}

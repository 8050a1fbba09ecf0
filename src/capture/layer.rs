//! The `tracing` layer.

use std::{
    any::TypeId,
    fmt,
    sync::{Arc, OnceLock, atomic::Ordering::*},
};

use tracing::{
    Dispatch, Event, Subscriber,
    span::{Attributes, Id, Record},
};
use tracing_subscriber::layer::Context;

use super::{
    batch::Source,
    direct,
    emit::{Draft, Parent},
    fields::Fields,
    local::Local,
    notify,
    shared::Shared,
    spans::Span,
    stamp::LOST,
    strands::{Owner, current_task},
};
use crate::{EventId, Kind};

/// Records every span and event that reaches it, and what caused each.
///
/// [`builder`](crate::builder) makes one. It disables nothing for other layers; to record less,
/// give it a filter of its own with `with_filter`.
pub struct Layer {
    pub(super) shared: Arc<Shared>,
    /// Every recorder of the subscriber that this layer is the first of.
    pub(super) recorders: OnceLock<Vec<Arc<Shared>>>,
}

impl Layer {
    #[inline]
    fn find(&self, id: Option<&Id>) -> Option<Arc<Span>> {
        self.shared.spans.find(id?.into_u64())
    }

    fn open(&self, local: &mut Local, id: &Id, attributes: &Attributes<'_>, fields: &Fields) {
        let (shared, metadata) = (&self.shared, attributes.metadata());
        let given = self.find(attributes.parent());
        let parent = if attributes.is_contextual() {
            Parent::Current
        } else {
            Parent::Given(given.as_ref())
        };
        let draft = Draft::new(Source::Callsite(metadata), Kind::Open, Some(fields), parent);
        let opening = local.emit(shared, &draft);

        let strand = local.strands.current(shared);
        let parent =
            if attributes.is_contextual() { local.stack.current() } else { given.as_ref() };
        let mut span = Span::new(id, metadata, opening, strand.owner);
        if matches!(strand.owner, Owner::Task(_)) && parent.is_none_or(|p| p.opener != strand.owner)
        {
            span.pin = Some(strand.clone());
        }
        if let Some(parent) = parent {
            span.parent = Some(parent.identity());
            parent.last_child.store(span.id, Release);
        }
        local.shelf.open(span, &shared.spans);
    }

    fn close(&self, local: &mut Local, id: u64) {
        let spans = &self.shared.spans;
        let Some(span) = local.shelf.take(id, spans) else { return };
        let closing = self.mark(local, &span, Kind::Close, None);
        spans.close(&span, closing);
        // For a link to the parent, the closing stands for all that happened in the child.
        if let (Some(parent), true) = (span.parent, closing.strand == span.opening.strand) {
            let is_parent = |other: &&Arc<Span>| other.identity() == parent;
            let note = |parent: &Arc<Span>| parent.note(span.opener, closing, Kind::Close, 0);
            match local.stack.current().filter(is_parent) {
                Some(parent) => note(parent),
                None => spans.find(parent.0).iter().filter(is_parent).for_each(note),
            }
        }
        local.shelf.put(span);
    }

    /// Records an event that belongs to `span` itself.
    fn mark(
        &self,
        local: &mut Local,
        span: &Arc<Span>,
        kind: Kind,
        fields: Option<&Fields>,
    ) -> EventId {
        let draft =
            Draft::new(Source::Callsite(span.metadata), kind, fields, Parent::Given(Some(span)));
        local.emit(&self.shared, &draft)
    }

    /// The span `id`, while there is a reason to look at it.
    fn recorded(&self, id: &Id) -> Option<Arc<Span>> {
        self.find(Some(id).filter(|_| self.shared.is_recording()))
    }
}

impl<S: Subscriber> tracing_subscriber::Layer<S> for Layer {
    fn on_register_dispatch(&self, dispatch: &Dispatch) {
        if !dispatch.is::<Self>() {
            notify(
                "tokens and wrappers cannot reach a recorder inside `reload::Layer`, so their edges will be missing; reload its filter instead",
            );
        }
    }

    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, _: Context<'_, S>) {
        let shared = &self.shared;
        if shared.is_recording() {
            Fields::collect(
                shared,
                |visitor| attributes.record(visitor),
                |fields| {
                    Local::recording(shared, |local| self.open(local, id, attributes, fields));
                },
            );
        }
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let shared = &self.shared;
        if shared.is_recording() {
            Fields::collect(
                shared,
                |visitor| event.record(visitor),
                |fields| {
                    let given = self.find(event.parent());
                    let parent = if event.is_contextual() {
                        Parent::Current
                    } else {
                        Parent::Given(given.as_ref())
                    };
                    let draft = Draft::new(
                        Source::Callsite(event.metadata()),
                        Kind::Event,
                        Some(fields),
                        parent,
                    );
                    Local::recording(shared, |local| local.emit(shared, &draft));
                },
            );
        }
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, _: Context<'_, S>) {
        let Some(span) = self.recorded(id) else { return };
        Fields::collect(
            &self.shared,
            |visitor| values.record(visitor),
            |fields| {
                Local::recording(&self.shared, |local| {
                    self.mark(local, &span, Kind::Record, Some(fields))
                });
            },
        );
    }

    fn on_follows_from(&self, id: &Id, follows: &Id, _: Context<'_, S>) {
        let Some(span) = self.recorded(id) else { return };
        Local::recording(&self.shared, |local| {
            local.causes.push(self.shared.spans.latest(follows.into_u64()));
            // The latest event in that span may be one that was dropped.
            if self.shared.counters.dropped.load(Acquire) > 0 {
                local.causes.push(LOST);
            }
            self.mark(local, &span, Kind::Link, None)
        });
    }

    fn on_enter(&self, id: &Id, _: Context<'_, S>) {
        let shared = &self.shared;
        if shared.is_recording() {
            Local::with(shared, |local| {
                let Some(span) = local.shelf.take(id.into_u64(), &shared.spans) else { return };
                if current_task().is_none() {
                    span.take_over(shared.run, &local.strands.thread);
                }
                local.stack.push(span);
            });
        }
    }

    fn on_exit(&self, id: &Id, _: Context<'_, S>) {
        let shared = &self.shared;
        if shared.is_recording() {
            Local::with(shared, |local| {
                let Some(span) = local.stack.pop(id.into_u64()) else { return };
                if current_task().is_none() {
                    span.hand_over(shared.run, &local.strands.thread);
                }
                local.shelf.put(span);
            });
        }
    }

    fn on_close(&self, id: Id, _: Context<'_, S>) {
        let shared = &self.shared;
        if shared.is_recording() {
            Local::recording(shared, |local| {
                self.close(local, id.into_u64());
            });
        }
    }

    /// Downcasting stops at the first layer that answers, so to find every instance, each one
    /// answers a roll call by signing up and then declining.
    unsafe fn downcast_raw(&self, id: TypeId) -> Option<*const ()> {
        if id == TypeId::of::<direct::RollCall>() {
            direct::RollCall::answer(&self.shared);
        }
        (id == TypeId::of::<Self>()).then_some(std::ptr::from_ref(self).cast())
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layer").field("run", &self.shared.run).finish_non_exhaustive()
    }
}

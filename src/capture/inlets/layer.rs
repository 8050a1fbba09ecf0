//! The `tracing` layer.

use std::{
    any::TypeId,
    fmt,
    sync::{Arc, OnceLock},
};

use tracing::{
    Dispatch, Event, Metadata, Subscriber,
    level_filters::LevelFilter,
    span::{Attributes, Id, Record},
    subscriber::Interest,
};
use tracing_subscriber::layer::Context;

use super::{
    calls,
    reach::{self, Reach},
};
use crate::capture::{record::shared::Shared, spans::exits::HandleDrops};

/// Records every span and event that reaches it, and what caused each.
///
/// [`builder`](crate::builder) makes one. It disables nothing for other layers; to record less,
/// use the builder's [`filter`](crate::Builder::filter).
pub struct Layer {
    shared: Arc<Shared>,
    /// Every recorder of the subscriber that this layer is the first of.
    recorders: OnceLock<Vec<Arc<Shared>>>,
    reach: OnceLock<Reach>,
}

impl Layer {
    pub(in crate::capture) fn new(shared: Arc<Shared>) -> Self {
        Self { shared, recorders: OnceLock::new(), reach: OnceLock::new() }
    }

    #[inline(always)]
    pub(in crate::capture) fn shared(&self) -> &Arc<Shared> {
        Shared::in_this_process(&self.shared)
    }

    /// All recorders of `dispatch`. This must be its first layer of ours.
    #[inline]
    pub(super) fn recorders(&self, dispatch: &Dispatch) -> &[Arc<Shared>] {
        if self.recorders.get().is_none() {
            reach::recorders_of(dispatch).map(|found| self.recorders.set(found));
        }
        match self.recorders.get() {
            Some(all) if !self.shared.is_forked() => all,
            _ => std::slice::from_ref(self.shared()),
        }
    }

    /// A layer that is called, and was not part of a subscriber from its start, was switched on
    /// later.
    #[inline(always)]
    fn called(&self) -> &Arc<Shared> {
        self.reach.get_or_init(|| Reach::from_anywhere(&self.shared));
        self.shared()
    }
}

impl<S: Subscriber> tracing_subscriber::Layer<S> for Layer {
    fn on_register_dispatch(&self, dispatch: &Dispatch) {
        let is_own = |shared: &Arc<Shared>| Arc::ptr_eq(shared, &self.shared);
        if reach::recorders_of(dispatch).is_some_and(|found| found.iter().any(is_own)) {
            let _ = self.reach.set(Reach::ThroughSubscriber);
        }
    }

    fn register_callsite(&self, _: &'static Metadata<'static>) -> Interest {
        self.called();
        Interest::always()
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        self.called();
        None
    }

    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, _: Context<'_, S>) {
        calls::open(self.called(), id.into_u64(), attributes);
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        calls::event(self.called(), event);
    }

    fn on_record(&self, id: &Id, values: &Record<'_>, _: Context<'_, S>) {
        calls::record(self.shared(), id.into_u64(), values);
    }

    fn on_follows_from(&self, id: &Id, follows: &Id, _: Context<'_, S>) {
        calls::link(self.shared(), id.into_u64(), follows.into_u64());
    }

    fn on_enter(&self, id: &Id, _: Context<'_, S>) {
        calls::enter(self.shared(), id, HandleDrops::Unreported);
    }

    fn on_exit(&self, id: &Id, _: Context<'_, S>) {
        calls::exit(self.shared(), id, HandleDrops::Unreported);
    }

    fn on_close(&self, id: Id, _: Context<'_, S>) {
        calls::close(self.shared(), id.into_u64());
    }

    /// Downcasting stops at the first layer that answers. So that every instance can be found, each
    /// one adds itself to a list when it is asked for a marker type, and then declines.
    unsafe fn downcast_raw(&self, id: TypeId) -> Option<*const ()> {
        reach::answer(id, &self.shared);
        (id == TypeId::of::<Self>()).then_some(std::ptr::from_ref(self).cast())
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layer").field("run", &self.shared.run).finish_non_exhaustive()
    }
}

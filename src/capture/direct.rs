//! How tokens and wrappers reach the recorders of the current subscriber.
//!
//! They do not go through `tracing`'s macros, so no filter can cut their edges and no other layer
//! sees them.

use std::{
    cell::RefCell,
    panic::Location,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use smallvec::SmallVec;

use super::{
    Layer, Stamp, Via, batch::Source, emit::Draft, local::Local, shared::Shared, stamp::LOST,
    strands::Strand,
};
use crate::{EventId, Kind};

/// Where the application called a wrapper.
pub type Caller = &'static Location<'static>;

/// Asks every instance of the layer in a subscriber to make itself known.
pub(super) struct RollCall;

thread_local! {
    static PRESENT: RefCell<Vec<Arc<Shared>>> = const { RefCell::new(Vec::new()) };
}

impl RollCall {
    pub fn answer(shared: &Arc<Shared>) {
        let _ = PRESENT.try_with(|present| present.borrow_mut().push(shared.clone()));
    }
}

/// Runs `work` on the recorders of the current subscriber, if it has any.
#[inline]
pub(super) fn with_recorders(mut work: impl FnMut(&[Arc<Shared>])) {
    tracing::dispatcher::get_default(|dispatch| {
        let Some(first) = dispatch.downcast_ref::<Layer>() else { return };
        if first.recorders.get().is_none() {
            dispatch.is::<RollCall>();
            if let Ok(present) = PRESENT.try_with(RefCell::take) {
                let _ = first.recorders.set(present);
            }
        }
        work(first.recorders.get().map_or(std::slice::from_ref(&first.shared), Vec::as_slice));
    });
}

/// Records a wrapper's event in one recorder.
#[inline]
pub(super) fn emit(
    shared: &Arc<Shared>,
    draft: Draft<'_>,
    causes: impl Iterator<Item = EventId>,
) -> EventId {
    let emit = |local: &mut Local| {
        local.pen.causes.extend(causes);
        local.emit(shared, draft)
    };
    shared.is_recording().then(|| Local::recording(shared, emit)).flatten().unwrap_or(LOST)
}

/// Records an event that comes after `causes`. Gives it, or nothing if there is no recorder.
#[inline]
pub fn record(kind: Kind, via: Via, caller: Caller, causes: &[&Stamp]) -> Stamp {
    let mut stamp = Stamp::new();
    with_recorders(|recorders| {
        for shared in recorders {
            let remote = match (kind, causes) {
                (Kind::Recv, [sent]) => sent.foreign_to(shared.run),
                _ => None,
            };
            let source = Source::Wrapper(via, caller);
            let draft = Draft { source, kind, fields: None, remote: remote.as_ref() };
            let causes = causes.iter().flat_map(|stamp| stamp.of(shared.run));
            stamp.add(shared.run, emit(shared, draft, causes));
        }
    });
    stamp
}

/// A thread or a task that a wrapper has started.
#[derive(Clone)]
pub struct Child(Arc<Life>);

struct Life {
    births: SmallVec<[Birth; 1]>,
    joined: AtomicBool,
}

/// A child as one recorder knows it.
struct Birth {
    shared: Arc<Shared>,
    spawn: EventId,
    strand: OnceLock<Arc<Strand>>,
}

impl Child {
    /// Records the spawn.
    pub fn spawn(via: Via, caller: Caller) -> Self {
        let draft = Draft::new(Source::Wrapper(via, caller), Kind::Spawn, None);
        let mut births = SmallVec::new();
        with_recorders(|recorders| {
            births.extend(recorders.iter().map(|shared| Birth {
                spawn: emit(shared, draft, std::iter::empty()),
                shared: shared.clone(),
                strand: OnceLock::new(),
            }));
        });
        Self(Arc::new(Life { births, joined: AtomicBool::new(false) }))
    }

    /// To be called by the child before anything else. Its first event then depends on the spawn.
    pub fn start(&self) {
        for Birth { shared, spawn, strand } in self.births() {
            Local::with(shared, |local| {
                let own = strand.get_or_init(|| local.strands.current(shared).clone());
                own.bequeath(|carry| carry.causes.add(shared.run, *spawn));
            });
        }
    }

    /// Records the join, once the child has ended, unless that was done before. It depends on the
    /// child's last event.
    pub fn join(&self, via: Via, caller: Caller) {
        let draft = Draft::new(Source::Wrapper(via, caller), Kind::Join, None);
        let last = self.unjoined();
        if !self.0.joined.swap(true, Relaxed) {
            for Birth { shared, .. } in &self.0.births {
                emit(shared, draft, last.of(shared.run));
            }
        }
    }

    /// What a join would depend on. Nothing once there has been one.
    pub fn unjoined(&self) -> Stamp {
        let mut last = Stamp::new();
        for Birth { shared, spawn, strand } in
            self.births().filter(|_| !self.0.joined.load(Relaxed))
        {
            match strand.get() {
                Some(strand) => strand.stamp(shared.run, &mut last),
                None => last.add(shared.run, *spawn),
            }
        }
        last
    }

    /// Whether its work has ended and its handle is gone.
    pub fn is_abandoned(&mut self) -> bool {
        Arc::get_mut(&mut self.0).is_some()
    }

    fn births(&self) -> impl Iterator<Item = &Birth> {
        self.0.births.iter().filter(|birth| birth.shared.is_recording())
    }
}

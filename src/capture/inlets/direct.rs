//! How tokens and wrappers reach the recorders of the current subscriber.
//!
//! They do not go through `tracing`'s macros, so no filter can cut their edges and no other layer
//! sees them.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use smallvec::SmallVec;

use super::{layer::Layer, reach};
use crate::{
    capture::{
        queue::{
            batch::{Primitive, RawSite},
            stamp::{Caller, Cause, LOST, RawVia, Stamp},
        },
        record::{emit::NewEvent, local::Local, shared::Shared},
        strands::state::StrandState,
    },
    event::{EdgeKind, EventId, Kind},
};

/// Runs `work` on the recorders of the current subscriber, if it has any.
#[inline]
pub(in crate::capture) fn with_recorders(mut work: impl FnMut(&[Arc<Shared>])) {
    tracing::dispatcher::get_default(|dispatch| {
        let subscribed = dispatch.downcast_ref::<Layer>().map(|first| first.recorders(dispatch));
        reach::with_global(subscribed.unwrap_or_default(), &mut work);
    });
}

/// Records a wrapper's event in one recorder.
#[inline]
pub(in crate::capture) fn emit(
    shared: &Arc<Shared>,
    new_event: NewEvent<'_>,
    causes: impl Iterator<Item = Cause>,
) -> EventId {
    let emit = |local: &mut Local| {
        local.emitter.causes.extend(causes);
        local.emit(shared, new_event)
    };
    shared.wants_event().then(|| Local::recording(shared, emit)).flatten().unwrap_or(LOST)
}

/// Records an event that comes after `causes`. Gives it, or nothing if there is no recorder.
#[inline]
pub fn record(kind: Kind, primitive: Primitive, caller: Caller, causes: &[&Stamp]) -> Stamp {
    let mut stamp = Stamp::new();
    let via = match kind {
        Kind::Lock | Kind::Unlock => RawVia::Lock(caller),
        _ => EdgeKind::Message.into(),
    };
    with_recorders(|recorders| {
        for shared in recorders {
            let remote = match (kind, causes) {
                (Kind::Recv, [sent]) => sent.foreign_to(shared.run),
                _ => None,
            };
            let site = RawSite::Primitive(primitive, Some(caller));
            let new_event = NewEvent { site, kind, fields: None, remote: remote.as_ref() };
            let causes = causes.iter().flat_map(|stamp| stamp.of(shared.run));
            // A lock's edge has the site of whoever takes it.
            let causes =
                causes.map(|cause| if kind == Kind::Lock { Cause { via, ..cause } } else { cause });
            stamp.add(shared.run, Cause { event: emit(shared, new_event, causes), via });
        }
    });
    stamp
}

/// A thread or a task that a wrapper has started.
#[derive(Clone)]
pub struct Child(Arc<ChildState>);

struct ChildState {
    spawns: SmallVec<[Spawned; 1]>,
    joined: AtomicBool,
}

/// A child's spawn as one recorder has recorded it, and its strand there once it runs.
struct Spawned {
    shared: Arc<Shared>,
    spawn: EventId,
    strand: OnceLock<Arc<StrandState>>,
}

impl Child {
    /// Records the spawn.
    pub fn spawn(primitive: Primitive, caller: Caller) -> Self {
        let new_event =
            NewEvent::new(RawSite::Primitive(primitive, Some(caller)), Kind::Spawn, None);
        let mut spawns = SmallVec::new();
        with_recorders(|recorders| {
            spawns.extend(recorders.iter().map(|shared| Spawned {
                spawn: emit(shared, new_event, std::iter::empty()),
                shared: shared.clone(),
                strand: OnceLock::new(),
            }));
        });
        Self(Arc::new(ChildState { spawns, joined: AtomicBool::new(false) }))
    }

    /// To be called by the child before anything else. Its first event then depends on the spawn.
    pub fn start(&self) {
        for Spawned { shared, spawn, strand } in self.spawns() {
            Local::with(shared, |local| {
                let own = strand.get_or_init(|| local.strands.current(shared).clone());
                own.change_pending(|pending| {
                    pending.causes.add(shared.run, Cause::new(*spawn, EdgeKind::Spawn))
                });
            });
        }
    }

    /// Records the join, once the child has ended, unless that was done before. It depends on the
    /// child's last event.
    pub fn join(&self, primitive: Primitive, caller: Caller) {
        let new_event =
            NewEvent::new(RawSite::Primitive(primitive, Some(caller)), Kind::Join, None);
        let last = self.unjoined();
        if !self.0.joined.swap(true, Relaxed) {
            for Spawned { shared, .. } in &self.0.spawns {
                emit(shared, new_event, last.of(shared.run));
            }
        }
    }

    /// Runs `work` on what the child has made, without a join. Only if that records anything does
    /// the running strand come after the child.
    #[cfg(feature = "tokio")]
    pub fn lend(&self, work: impl FnOnce()) {
        let last = self.unjoined();
        let borrow = |Spawned { shared, .. }: &Spawned| {
            Local::with(shared, |local| {
                let strand = local.strands.current(shared).clone();
                let before = strand.change_pending(|pending| {
                    let before = pending.causes.clone();
                    last.of(shared.run).for_each(|cause| pending.causes.add(shared.run, cause));
                    (before, pending.causes.clone())
                });
                (strand, before)
            })
        };
        let borrowers: SmallVec<[_; 1]> = self.spawns().filter_map(borrow).collect();
        work();
        for (strand, (before, with_childs)) in borrowers {
            strand.retract(&with_childs, before);
        }
    }

    /// What a join would depend on. Nothing once there has been one.
    pub fn unjoined(&self) -> Stamp {
        let mut last = Stamp::new();
        for Spawned { shared, spawn, strand } in
            self.spawns().filter(|_| !self.0.joined.load(Relaxed))
        {
            match strand.get() {
                Some(strand) => strand.stamp(shared.run, EdgeKind::Join, &mut last),
                None => last.add(shared.run, Cause::new(*spawn, EdgeKind::Join)),
            }
        }
        last
    }

    /// Whether its work has ended and its handle is gone.
    pub fn is_abandoned(&mut self) -> bool {
        Arc::get_mut(&mut self.0).is_some()
    }

    fn spawns(&self) -> impl Iterator<Item = &Spawned> {
        self.0.spawns.iter().filter(|spawned| spawned.shared.is_recording())
    }
}

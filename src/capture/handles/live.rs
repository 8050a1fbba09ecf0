//! Questions to a recorder that is running.

use std::{fmt, sync::Arc};

use crate::{
    capture::{
        record::{local::Local, shared::Shared},
        writer::{Patience, Request, WriterHandle},
    },
    event::{Answer, Discipline, EventId, Fact},
    graph::{Closure, Core, Plan},
};

/// Asks a running recorder what [`Log`](crate::Log) would answer if the run ended now.
///
/// Each question first waits for the background thread to take in all that was recorded before
/// it. The recorder keeps a [window](crate::Builder::live_window) of the latest events, and
/// answers unknown about any other.
///
/// ```
/// # use tracing_subscriber::prelude::*;
/// # let folder = tempfile::tempdir().unwrap();
/// # let (layer, recorder) = tracing_rewind::builder(folder.path().join("app.rwd")).build()?;
/// # let _guard = tracing::subscriber::set_default(tracing_subscriber::registry().with(layer));
/// use tracing_rewind::Answer;
///
/// let live = recorder.live();
/// tracing::info!("reserved");
/// let reserved = live.last_event().unwrap();
/// assert_eq!(live.blocked(reserved), Answer::No);
///
/// tracing::info!("shipped");
/// assert_eq!(live.blocked(reserved), Answer::Yes);
/// # Ok::<(), tracing_rewind::Error>(())
/// ```
#[derive(Clone)]
pub struct Live {
    shared: Arc<Shared>,
    writer: WriterHandle,
    discipline: Discipline,
}

impl Live {
    pub(super) fn new(shared: Arc<Shared>, writer: WriterHandle, discipline: Discipline) -> Self {
        Self { shared, writer, discipline }
    }

    /// The same handle, answering under `discipline` instead of the recorder's.
    #[must_use]
    pub fn with_discipline(self, discipline: Discipline) -> Self {
        Self { discipline, ..self }
    }

    /// The id of the latest event of the calling thread or task.
    pub fn last_event(&self) -> Option<EventId> {
        let latest = |local: &mut Local| local.strands.current(&self.shared).latest();
        (!self.shared.is_forked()).then(|| Local::with(&self.shared, latest))??
    }

    /// Whether `fact` holds so far.
    pub fn answer(&self, fact: Fact) -> Answer {
        let answer = self.ask(|closure| {
            let known = fact.events().iter().all(|&id| closure.graph().contains(id));
            known.then(|| closure.answer(fact, self.discipline))
        });
        answer.flatten().unwrap_or(Answer::Unknown)
    }

    /// Whether another event must be undone before `event` can be.
    pub fn blocked(&self, event: EventId) -> Answer {
        self.answer(Fact::blocked(event))
    }

    /// Whether `MustUndoBefore(cause, effect)` holds: `effect` must be undone before `cause`.
    pub fn must_undo_before(&self, cause: EventId, effect: EventId) -> Answer {
        self.answer(Fact::must_undo_before(cause, effect))
    }

    /// What undoing `target` would take now, or `None` if it is not in the window.
    pub fn plan(&self, target: EventId) -> Option<Plan> {
        let plan = |closure: &Closure| closure.plan(target, self.discipline);
        self.ask(|closure| closure.graph().contains(target).then(|| plan(closure)))?
    }

    /// The core of the window, which is exact as long as the window holds the whole run. `None`
    /// in a forked child, and on a disk that hangs in dropping mode.
    pub fn core(&self) -> Option<Core> {
        self.ask(|closure| closure.core(self.discipline))
    }

    fn ask<T>(&self, question: impl FnOnce(&Closure) -> T) -> Option<T> {
        if self.shared.is_forked() {
            return None;
        }
        let (_suspended, WriterHandle { patience, window, .. }) = (Local::suspend(), &self.writer);
        // Once the recorder has finished, the window is final.
        if self.writer.ask(Request::CatchUp, *patience).is_err() && !self.shared.is_stopped() {
            return None;
        }
        let mut window = match patience {
            Patience::Endless => window.lock(),
            _ => window.try_lock_for(Patience::STALL)?,
        };
        Some(question(window.closure()))
    }
}

impl fmt::Debug for Live {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Live").field("run", &self.shared.run).finish_non_exhaustive()
    }
}

//! Warns of events that come after a recorder has ended by mistake.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread::{self, ThreadId},
    time::{Duration, Instant},
};

use crate::capture::{
    os::{lock::Mutex, stderr::notify},
    strands::running::current_task,
};

/// How a recorder ended, where that may not have been meant.
pub enum Suspicion {
    /// Before its first event.
    Unused,
    /// Its guard was dropped, on this thread and at this time.
    Dropped(ThreadId, Instant),
}

#[derive(Default)]
pub struct LateEvents {
    is_suspect: AtomicBool,
    suspicion: Mutex<Option<Suspicion>>,
}

impl LateEvents {
    /// For this long after `main` has dropped its guard, other threads and tasks are winding down.
    const GRACE: Duration = Duration::from_secs(1);

    /// The first suspicion stays.
    pub fn suspect(&self, suspicion: Suspicion) {
        self.suspicion.lock().get_or_insert(suspicion);
        self.is_suspect.store(true, Relaxed);
    }

    pub fn is_unused(&self) -> bool {
        matches!(*self.suspicion.lock(), Some(Suspicion::Unused))
    }

    /// To be called for an event that comes too late.
    #[cold]
    pub fn miss_event(&self) {
        if !self.is_suspect.load(Relaxed) {
            return;
        }
        let (thread, is_in_task) = (thread::current().id(), current_task().is_some());
        let what = match *self.suspicion.lock() {
            Some(Suspicion::Unused) => "before the first event, so the log is empty",
            Some(Suspicion::Dropped(by, at))
                if by == thread && !is_in_task || at.elapsed() > Self::GRACE =>
            {
                "while the program goes on, so later events are not recorded"
            }
            _ => return,
        };
        if self.is_suspect.swap(false, Relaxed) {
            notify(format_args!(
                "the recorder was dropped {what}; keep it in a variable of `main`, as in `let _recorder = ...`"
            ));
        }
    }
}

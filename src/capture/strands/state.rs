//! How far one strand has come, and the causes that wait for its next event.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, Ordering::*},
};

use super::{
    owner::Owner,
    running::{self, Origin},
    visits::Visits,
};
use crate::{
    cache::fetch_to_write,
    capture::{
        os::lock::PollingMutex,
        queue::stamp::{Cause, Stamp},
    },
    event::{EdgeKind, EventId, RunId, StrandName},
};

/// What waits for a strand's next event.
#[derive(Default)]
pub struct Pending {
    pub causes: Stamp,
    /// How many events were dropped since the last one that was recorded.
    pub dropped: u64,
}

/// The recorder's state for one strand. Only its owner writes to it. The atomics let a task change
/// threads, and other threads read it.
// What every event needs comes first, to share a cache line.
#[repr(C)]
pub struct StrandState {
    pub owner: Owner,
    /// 0 until its first event, so that silent threads and tasks use up no numbers.
    id: AtomicU64,
    seq: AtomicU64,
    pub(super) has_pending: AtomicBool,
    pub(super) resumes: bool,
    pub(super) pending: PollingMutex<Pending>,
    pub visits: PollingMutex<Visits>,
    thread_name: Option<Arc<str>>,
    pub origin: Origin,
}

impl StrandState {
    pub(super) fn new(
        owner: Owner,
        thread_name: Option<Arc<str>>,
        origin: Origin,
        resumes: bool,
    ) -> Self {
        Self {
            owner,
            thread_name,
            origin,
            resumes,
            id: AtomicU64::new(0),
            seq: AtomicU64::new(0),
            has_pending: AtomicBool::new(false),
            pending: PollingMutex::default(),
            visits: PollingMutex::default(),
        }
    }

    /// A task that has changed threads has left this with another core. Reading it first and
    /// writing it then would wait for that core twice.
    #[inline(always)]
    pub fn fetch(&self) {
        fetch_to_write(&self.seq);
        #[cfg(rewind_hooked)]
        fetch_to_write(std::ptr::from_ref(&self.pending).wrapping_add(1));
    }

    #[inline]
    pub fn latest(&self) -> Option<EventId> {
        let seq = self.seq.load(Acquire);
        (seq > 0).then(|| EventId::new(self.id.load(Relaxed), seq))
    }

    /// The id of the event that is being recorded. A first event draws the strand's number from
    /// the count of `numbered` strands.
    #[inline]
    pub fn advance(&self, numbered: &AtomicU64) -> EventId {
        let seq = self.seq.load(Relaxed) + 1;
        if seq == 1 {
            self.id.store(numbered.fetch_add(1, Relaxed) + 1, Relaxed);
        }
        running::forget_latest();
        self.seq.store(seq, Release);
        EventId::new(self.id.load(Relaxed), seq)
    }

    /// Like [`advance`](Self::advance), for a caller who knows its `latest` event.
    #[inline(always)]
    pub fn advance_from(&self, latest: EventId) -> EventId {
        running::forget_latest();
        self.seq.store(latest.seq + 1, Release);
        latest.strand.event(latest.seq + 1)
    }

    pub fn name(&self) -> (StrandName, bool) {
        let number = self.owner.number();
        let name = match self.owner.is_task() {
            true => StrandName::Task(number, None),
            false => StrandName::Thread(number, self.thread_name.clone()),
        };
        (name, self.resumes)
    }

    /// Changes the causes, or the count of dropped events, that wait for its next event.
    #[inline]
    pub fn change_pending<T>(&self, change: impl FnOnce(&mut Pending) -> T) -> T {
        let result = change(&mut self.pending.lock());
        running::forget_latest();
        self.has_pending.store(true, Release);
        result
    }

    /// Undoes a change: if the pending causes are still `added`, they go back to `before`.
    #[cfg(feature = "tokio")]
    pub fn retract(&self, added: &Stamp, before: Stamp) {
        let mut pending = self.pending.lock();
        if pending.causes == *added {
            running::forget_latest();
            self.has_pending.store(!before.is_empty() || pending.dropped > 0, Release);
            pending.causes = before;
        }
    }

    /// Moves the pending causes to `causes`, and gives the count of events dropped since the last
    /// one.
    #[inline]
    pub fn take_pending(&self, run: RunId, causes: &mut Vec<Cause>) -> u64 {
        if !self.has_pending.load(Acquire) {
            return 0;
        }
        self.has_pending.store(false, Relaxed);
        let mut pending = self.pending.lock();
        causes.extend(pending.causes.of(run));
        pending.causes.clear();
        std::mem::take(&mut pending.dropped)
    }

    /// Its latest event, if that implies everything that it has come after.
    #[inline]
    pub fn frontier(&self) -> Option<EventId> {
        self.latest().filter(|_| !self.has_pending.load(Acquire))
    }

    /// Adds everything that this strand has come after so far, for an edge of this `kind`. Causes
    /// that only pass through it keep their own.
    #[inline]
    pub fn stamp(&self, run: RunId, kind: EdgeKind, stamp: &mut Stamp) {
        if self.has_pending.load(Acquire) {
            stamp.merge(&self.pending.lock().causes);
        }
        if let Some(latest) = self.latest() {
            stamp.add(run, Cause::new(latest, kind));
        }
    }
}

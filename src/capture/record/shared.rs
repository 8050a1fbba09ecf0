//! What all threads of one recorder share.

use std::{
    any::Any,
    hash::{BuildHasher, Hash, RandomState},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::*},
    },
};

use super::{filter::Filter, late::LateEvents};
use crate::{
    capture::{
        os::{lock::Mutex, process, ticks::Ticks},
        queue::outbox::Queue,
        spans::table::Spans,
        strands::{owner::Owner, table::Strands},
    },
    event::RunId,
};

pub struct Shared {
    pub run: RunId,
    pub ticks: Ticks,
    /// The names of the fields whose values must not leave their thread.
    pub redacted: Vec<String>,
    /// The bytes at which a value is cut.
    pub value_bytes: usize,
    pub filter: Option<Filter>,
    pub queue: Queue,
    pub strands: Strands,
    pub spans: Spans,
    pub counters: Counters,
    /// The state of threads whose thread-locals are gone, but whose destructors still log.
    /// It is only stored here, so that it is freed with the recorder.
    pub dying: Mutex<Vec<(Owner, Box<dyn Any + Send>)>>,
    secret: RandomState,
    forks: u64,
    stopped: AtomicBool,
    pub late: LateEvents,
    successor: OnceLock<Arc<Self>>,
}

/// On cache lines of their own, away from what every event reads.
#[derive(Default)]
#[repr(align(128))]
pub struct Counters {
    /// How many events with keys were recorded.
    pub tickets: AtomicU64,
    /// How many events with keys were dropped.
    pub key_losses: AtomicU64,
    /// How many events were dropped.
    pub dropped: AtomicU64,
    /// How many numbers for the ids of spans were drawn.
    pub span_serials: AtomicU64,
}

impl Shared {
    pub fn new(
        run: RunId,
        queue: Queue,
        redacted: Vec<String>,
        value_bytes: usize,
        filter: Option<Filter>,
    ) -> Self {
        Self {
            run,
            ticks: Ticks::new(),
            redacted,
            value_bytes,
            filter,
            queue,
            strands: Strands::new(),
            spans: Spans::new(),
            counters: Counters::default(),
            dying: Mutex::default(),
            secret: RandomState::new(),
            forks: process::watch_forks(),
            stopped: AtomicBool::new(false),
            late: LateEvents::default(),
            successor: OnceLock::new(),
        }
    }

    /// Whether this is a child of the process that made the recorder. A child has no background
    /// thread, and any lock may be held for ever, so it must touch nothing.
    #[inline]
    pub fn is_forked(&self) -> bool {
        process::forks() != self.forks
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Acquire)
    }

    pub fn stop(&self) {
        self.stopped.store(true, Release);
    }

    /// Whether an event that happens now is to be recorded.
    #[inline]
    pub fn is_recording(&self) -> bool {
        !self.is_stopped() && !self.is_forked()
    }

    /// Like [`is_recording`](Self::is_recording), for a caller who has an event.
    #[inline]
    pub fn wants_event(&self) -> bool {
        let is_recording = self.is_recording();
        if !is_recording && !self.is_forked() {
            self.late.miss_event();
        }
        is_recording
    }

    /// `shared`, or in a forked child the recorder that has taken its place.
    #[inline(always)]
    pub fn in_this_process(mut shared: &Arc<Self>) -> &Arc<Self> {
        while shared.is_forked()
            && let Some(successor) = shared.successor.get()
        {
            std::hint::cold_path();
            shared = successor;
        }
        shared
    }

    /// In a forked child, lets `successor` take its place.
    pub fn set_successor(&self, successor: Arc<Self>) {
        // The child still has handles of the parent's spans, whose ids must not come again.
        successor.counters.span_serials.store(self.counters.span_serials.load(Relaxed), Relaxed);
        let _ = self.successor.set(successor);
    }

    /// A hash that nobody outside this recorder can compute.
    pub fn digest(&self, value: impl Hash) -> u64 {
        self.secret.hash_one(value)
    }
}

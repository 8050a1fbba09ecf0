//! Times each call that records something: opening a span, an event, and closing a span.

use std::{
    any::TypeId,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Instant,
};

use serde::{Deserialize, Serialize};
use tracing::{
    Dispatch, Event, Metadata, Subscriber,
    level_filters::LevelFilter,
    span::{Attributes, Id, Record},
    subscriber::Interest,
};
use tracing_core::span::Current;

/// Durations are counted in this many buckets for each doubling.
const STEPS: u32 = 16;
const BUCKETS: usize = 64 * STEPS as usize;

type Counts = [AtomicU64; BUCKETS];

static THREADS: Mutex<Vec<&'static Counts>> = Mutex::new(Vec::new());

thread_local! {
    static COUNTS: &'static Counts = {
        let counts = &*Box::leak(Box::new([const { AtomicU64::new(0) }; BUCKETS]));
        THREADS.lock().unwrap().push(counts);
        counts
    };
}

fn timed<T>(call: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = call();
    let nanos = (start.elapsed().as_nanos() as u64).max(STEPS.into());
    let shift = nanos.ilog2() - STEPS.ilog2();
    let count =
        &COUNTS.with(|counts| *counts)[(shift * STEPS) as usize + (nanos >> shift) as usize];
    count.store(count.load(Relaxed) + 1, Relaxed);
    result
}

/// In nanoseconds, with one reading of the clock.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Calls {
    pub p99: f64,
    pub p9999: f64,
    pub longest: f64,
}

impl Calls {
    /// Of all threads so far.
    pub fn so_far() -> Self {
        let threads = THREADS.lock().unwrap();
        let count = |at: usize| threads.iter().map(|counts| counts[at].load(Relaxed)).sum::<u64>();
        let total: u64 = (0..BUCKETS).map(count).sum();
        let quantile = |share: f64| {
            let (mut seen, steps) = (0, STEPS as usize);
            let bucket = (steps..BUCKETS).find(|&at| {
                seen += count(at);
                seen as f64 >= share * total as f64
            });
            bucket.map_or(0.0, |at| ((steps + at % steps) << (at / steps - 1)) as f64)
        };
        Self { p99: quantile(0.99), p9999: quantile(0.9999), longest: quantile(1.0) }
    }
}

pub struct Timed<S>(pub S);

impl<S: Subscriber> Subscriber for Timed<S> {
    fn new_span(&self, attributes: &Attributes<'_>) -> Id {
        timed(|| self.0.new_span(attributes))
    }

    fn event(&self, event: &Event<'_>) {
        timed(|| self.0.event(event));
    }

    fn try_close(&self, id: Id) -> bool {
        timed(|| self.0.try_close(id))
    }

    fn on_register_dispatch(&self, dispatch: &Dispatch) {
        self.0.on_register_dispatch(dispatch);
    }

    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        self.0.register_callsite(metadata)
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        self.0.enabled(metadata)
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        self.0.max_level_hint()
    }

    fn record(&self, id: &Id, values: &Record<'_>) {
        self.0.record(id, values);
    }

    fn record_follows_from(&self, id: &Id, follows: &Id) {
        self.0.record_follows_from(id, follows);
    }

    fn enter(&self, id: &Id) {
        self.0.enter(id);
    }

    fn exit(&self, id: &Id) {
        self.0.exit(id);
    }

    fn clone_span(&self, id: &Id) -> Id {
        self.0.clone_span(id)
    }

    fn current_span(&self) -> Current {
        self.0.current_span()
    }

    unsafe fn downcast_raw(&self, id: TypeId) -> Option<*const ()> {
        // SAFETY: the inner subscriber lives as long as this does, and the promises are the same.
        unsafe { self.0.downcast_raw(id) }
    }
}

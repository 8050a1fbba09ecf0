//! The span table under loom, which tries every order of its threads and of their memory.
//!
//! The table's own two files are compiled again here, with loom's atomics and a table of 4 buckets.
#![allow(dead_code, clippy::duplicate_mod)]

#[path = "span/mod.rs"]
mod span;
#[path = "table.rs"]
mod table;

use loom::{sync::Arc, thread};

use self::{
    span::Span,
    table::{Bucket, Spans},
};
use super::exits;
use crate::{
    capture::strands::{owner::Owner, span_id::SpanId, table::Strands},
    event::{EventId, RunId},
};

const SPAN_BUCKETS: usize = 4;

mod lock {
    use std::sync::atomic::Ordering;

    pub use loom::sync::{
        MutexGuard,
        atomic::{AtomicU32, AtomicU64},
    };

    #[derive(Default)]
    pub struct Mutex<T>(loom::sync::Mutex<T>);

    pub type PollingMutex<T> = Mutex<T>;

    impl<T> Mutex<T> {
        pub fn lock(&self) -> MutexGuard<'_, T> {
            self.0.lock().unwrap()
        }
    }

    pub fn update(
        count: &AtomicU32,
        order: Ordering,
        change: impl FnMut(u32) -> Option<u32>,
    ) -> Option<u32> {
        count.fetch_update(order, Ordering::Relaxed, change).ok()
    }
}

/// Ids that all have one bucket.
fn id(serial: u64) -> SpanId {
    Bucket::row(0).id(serial)
}

fn opening(serial: u64) -> EventId {
    EventId::new(serial, serial)
}

fn open(spans: &Spans, serial: u64) -> &Span {
    let strand = Strands::new().of(RunId(1), Owner::thread(1));
    static METADATA: tracing::Metadata<'static> = tracing::Metadata::new(
        "span",
        "",
        tracing::Level::INFO,
        None,
        None,
        None,
        tracing_core::field::FieldSet::new(&[], tracing_core::identify_callsite!(&Nowhere)),
        tracing_core::Kind::SPAN,
    );
    let span = spans.claim(id(serial));
    span.open((id(serial), opening(serial)), &METADATA, &strand, None);
    span
}

struct Nowhere;

impl tracing::Callsite for Nowhere {
    fn set_interest(&self, _: tracing::subscriber::Interest) {}

    fn metadata(&self) -> &tracing::Metadata<'_> {
        unreachable!("nothing registers it")
    }
}

fn close(spans: &Spans, serial: u64) {
    let (slot, _) = spans.find(id(serial)).unwrap();
    spans.close(id(serial), slot, opening(serial).strand.event(100));
}

/// Runs `other` on a second thread beside `own`, on a table in which these spans are open.
fn check(open_first: &'static [u64], own: fn(&Spans), other: fn(&Spans)) {
    let mut model = loom::model::Builder::new();
    model.max_branches = 10_000;
    model.check(move || {
        // The table is too large for the stack of loom's first thread.
        let spawn = |work: Box<dyn FnOnce() + Send>| {
            thread::Builder::new().stack_size(1 << 18).spawn(work).unwrap()
        };
        let both = move || {
            let spans = Arc::new(Spans::new());
            open_first.iter().for_each(|&serial| _ = open(&spans, serial));
            let theirs = spans.clone();
            let second = spawn(Box::new(move || other(&theirs)));
            own(&spans);
            second.join().unwrap();
        };
        spawn(Box::new(both)).join().unwrap();
    });
}

/// Whatever is held is the span that was asked for, and stays that.
fn hold(spans: &Spans, serial: u64) {
    if let Some(span) = spans.hold(id(serial)) {
        assert_eq!([span.opening(), span.opening()], [opening(serial); 2]);
    }
}

#[test]
fn a_held_span_is_not_overwritten_by_the_next_in_its_bucket() {
    check(&[1], |spans| hold(spans, 1), |spans| (close(spans, 1), open(spans, 2)).0);
}

#[test]
fn nor_is_one_in_an_overflow_slot() {
    check(&[1, 2], |spans| hold(spans, 2), |spans| (close(spans, 2), open(spans, 3)).0);
}

#[test]
fn a_span_is_whole_once_it_can_be_found() {
    check(&[], |spans| hold(spans, 1), |spans| _ = open(spans, 1));
}

#[test]
fn two_spans_that_want_one_bucket_both_get_memory_of_their_own() {
    fn open_and_find<const SERIAL: u64>(spans: &Spans) {
        open(spans, SERIAL);
        assert_eq!(spans.find(id(SERIAL)).unwrap().1.opening(), opening(SERIAL));
        close(spans, SERIAL);
    }
    check(&[], open_and_find::<1>, open_and_find::<2>);
}

#[test]
fn a_link_to_a_span_that_is_closing_finds_it_open_or_closed() {
    let link = |spans: &Spans| {
        assert_eq!(spans.latest(id(1)).strand, opening(1).strand);
    };
    check(&[1], link, |spans| (close(spans, 1), open(spans, 2)).0);
}

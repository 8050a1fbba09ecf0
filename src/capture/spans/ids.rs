//! Ids for new spans. None is ever given out twice.

use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use super::table::{Bucket, Spans};
use crate::capture::strands::span_id::SpanId;

/// One thread's supply. It chooses ids whose buckets lie in a row of its own, so that cores do not
/// take cache lines from each other.
pub struct SpanIds {
    row: Bucket,
    /// How often it has looked for a vacant bucket in the row.
    looks: usize,
    /// Buckets of the row whose spans have just closed, which are still in this core's cache.
    warm: Vec<Bucket>,
    serials: Range<u64>,
}

impl SpanIds {
    const ROW: usize = 256;
    /// How many serial numbers a thread draws at once.
    const BLOCK: u64 = 4096;

    pub fn new(thread: u64) -> Self {
        Self { row: Bucket::row(thread), looks: 0, warm: Vec::new(), serials: 0..0 }
    }

    /// A new id. `drawn` counts the serial numbers that all threads have drawn.
    #[inline(always)]
    pub fn take(&mut self, spans: &Spans, drawn: &AtomicU64) -> SpanId {
        let serial = self.serials.next().unwrap_or_else(|| {
            let first = drawn.fetch_add(Self::BLOCK, Relaxed) + 1;
            self.serials = first + 1..first + Self::BLOCK;
            first
        });
        let bucket = self.warm.pop().unwrap_or_else(|| {
            self.looks = self.looks.wrapping_add(1);
            let near = self.row.plus(self.looks % Self::ROW);
            if spans.is_vacant(near) { near } else { self.row.plus(self.looks) }
        });
        bucket.id(serial)
    }

    /// A span has closed on this thread, so its `bucket` is free.
    #[inline(always)]
    pub fn put_back(&mut self, bucket: Bucket) {
        if bucket.minus(self.row) < Self::ROW && self.warm.len() < Self::ROW {
            self.warm.push(bucket);
        }
    }
}

//! Finds the open spans by their ids, and remembers the latest closed ones.
//!
//! They are kept here and not in the registry's extensions, which would cost an allocation a span
//! and let only one instance of the layer in. An id maps to a bucket of a fixed table, where any
//! thread finds its span without a lock. A span whose bucket is taken goes to overflow pages.

use std::{
    collections::VecDeque,
    ops::{Deref, Index},
    sync::{OnceLock, atomic::Ordering::*},
};

use crossbeam_utils::CachePadded;
use foldhash::HashMap;

use super::{
    SPAN_BUCKETS as BUCKETS,
    lock::{AtomicU32, PollingMutex, update},
    span::Span,
};
use crate::{
    cache::fetch_to_write,
    capture::{
        queue::stamp::{Cause, LOST},
        strands::{
            span_id::{Identity, SpanId},
            state::StrandState,
        },
    },
    event::{EventId, Kind},
};

/// Neighbouring buckets share a shard, since one thread tends to use them.
const BUCKETS_A_SHARD: usize = BUCKETS.isqrt();
/// How many closed spans a shard remembers.
const CLOSED: usize = 2048;

/// Where a span's memory is: the number of a bucket, or past those, of an overflow slot.
#[derive(Clone, Copy)]
pub struct Slot(u32);

impl Slot {
    #[inline(always)]
    pub fn is_bucket(self) -> bool {
        (self.0 as usize) < BUCKETS
    }
}

/// A place in the fixed table.
#[derive(Clone, Copy)]
pub struct Bucket(u16);

impl Bucket {
    /// An id of the registry's has an index among one thread's spans in its low 38 bits, then 13
    /// bits for that thread, then a count of the index's uses. Only speed relies on it.
    #[inline(always)]
    pub fn of(id: SpanId) -> Self {
        Self::row(id >> 38).plus(id as usize)
    }

    /// The id with this bucket that has the given `serial` number, from 1.
    #[inline(always)]
    pub fn id(self, serial: u64) -> SpanId {
        let base = serial * BUCKETS as u64;
        base + self.minus(Self::of(base)) as u64
    }

    /// Where the buckets of a thread's spans start, far from those of other threads.
    #[inline(always)]
    pub fn row(thread: u64) -> Self {
        const GOLDEN_SECTION: usize = 2531;
        Self(0).plus((thread as usize).wrapping_mul(GOLDEN_SECTION))
    }

    #[inline(always)]
    pub fn plus(self, steps: usize) -> Self {
        Self((steps.wrapping_add(self.0.into()) % BUCKETS) as u16)
    }

    /// How many buckets it lies after `other`, going round the end of the table.
    #[inline(always)]
    pub fn minus(self, other: Self) -> usize {
        usize::from(self.0.wrapping_sub(other.0)) % BUCKETS
    }

    #[inline(always)]
    fn index(self) -> usize {
        usize::from(self.0) % BUCKETS
    }
}

// What every closing needs comes first, to share a cache line with the lock.
#[derive(Default)]
#[repr(C)]
struct Shard {
    /// Its latest spans, since a link or a child may name a closed one.
    closed: VecDeque<Closed>,
    overflowed: HashMap<SpanId, Slot>,
    vacant: Vec<Slot>,
}

#[derive(Clone, Copy)]
struct Closed {
    id: SpanId,
    closing: EventId,
    /// See [`Span::cause_of_late_child`].
    for_child: EventId,
}

pub struct Spans {
    buckets: Box<[Span; BUCKETS]>,
    /// Page `n` has `BUCKETS << n` slots, and that is also the number of its first.
    overflow_pages: [OnceLock<Box<[Span]>>; 32 - BUCKETS.ilog2() as usize],
    /// How many slots were ever in use.
    slots: AtomicU32,
    shards: Box<[CachePadded<PollingMutex<Shard>>; BUCKETS / BUCKETS_A_SHARD]>,
}

/// On the heap from the start, since a thread's stack may be small.
fn boxed<T: Default, const N: usize>() -> Box<[T; N]> {
    let items: Box<[T]> = (0..N).map(|_| T::default()).collect();
    items.try_into().unwrap_or_else(|_| unreachable!("it has N items"))
}

impl Spans {
    pub fn new() -> Self {
        let slots = AtomicU32::new(BUCKETS as u32);
        Self { buckets: boxed(), overflow_pages: Default::default(), slots, shards: boxed() }
    }

    #[inline(always)]
    fn shard(&self, id: SpanId) -> &PollingMutex<Shard> {
        &self.shards[Bucket::of(id).index() / BUCKETS_A_SHARD]
    }

    pub fn is_vacant(&self, bucket: Bucket) -> bool {
        self.buckets[bucket.index()].holds.load(Relaxed) == 0
    }

    /// To be called a little before the span `id` is written to. A task that moves between threads
    /// has left its memory with another core.
    #[inline(always)]
    pub fn prefetch(&self, id: SpanId) {
        let span = std::ptr::from_ref(&self.buckets[Bucket::of(id).index()]);
        fetch_to_write(span);
        fetch_to_write(span.wrapping_byte_add(size_of::<Span>() / 2));
    }

    /// Like [`prefetch`](Self::prefetch), before it is closed.
    #[inline(always)]
    pub fn prefetch_for_closing(&self, id: SpanId) {
        self.prefetch(id);
        fetch_to_write(self.shard(id));
    }

    /// Memory for the new span `id`. It is found once it is [opened](Span::open).
    #[inline(always)]
    pub fn claim(&self, id: SpanId) -> &Span {
        let span = &self.buckets[Bucket::of(id).index()];
        match span.holds.compare_exchange(0, 1, Acquire, Relaxed) {
            Ok(_) => span,
            Err(_) => self.claim_overflow(id),
        }
    }

    #[inline(never)]
    fn claim_overflow(&self, id: SpanId) -> &Span {
        let mut shard = self.shard(id).lock();
        let slot = shard.vacant.pop().unwrap_or_else(|| Slot(self.slots.fetch_add(1, Relaxed)));
        shard.overflowed.insert(id, slot);
        drop(shard);
        // Release, so that a thread that finds this slot by its previous span's id sees that that
        // span has closed.
        self[slot].holds.store(1, Release);
        &self[slot]
    }

    /// The open span `id`, for a caller who keeps it from closing: by a handle, or by being in it.
    #[inline(always)]
    pub fn find(&self, id: SpanId) -> Option<(Slot, &Span)> {
        let span = &self.buckets[Bucket::of(id).index()];
        if span.is(id) {
            Some((Slot(Bucket::of(id).0.into()), span))
        } else {
            self.find_overflowed(id)
        }
    }

    #[inline(never)]
    fn find_overflowed(&self, id: SpanId) -> Option<(Slot, &Span)> {
        let slot = *self.shard(id).lock().overflowed.get(&id)?;
        Some((slot, &self[slot])).filter(|(_, span)| span.is(id))
    }

    /// The open span `id`, which another thread may close meanwhile.
    pub fn hold(&self, id: SpanId) -> Option<Held<'_>> {
        let (slot, span) = self.find(id)?;
        update(&span.holds, Acquire, |holds| (holds > 0).then_some(holds + 1))?;
        Some(Held { spans: self, id, slot }).filter(|span| span.is(id))
    }

    /// Like [`hold`](Self::hold), but not a later span with the same id.
    pub fn hold_exactly(&self, (id, opening): Identity) -> Option<Held<'_>> {
        self.hold(id).filter(|span| span.opening() == opening)
    }

    /// [`Span::causes`], with this table to tell which spans are still open.
    #[inline]
    pub fn causes(
        &self,
        span: &Span,
        strand: &StrandState,
        kind: Kind,
        causes: &mut Vec<Cause>,
    ) -> u64 {
        span.causes(strand, kind, causes, |other| self.hold_exactly(other).is_some())
    }

    #[inline(always)]
    fn release(&self, id: SpanId, slot: Slot) {
        if self[slot].holds.fetch_sub(1, AcqRel) == 1 && !slot.is_bucket() {
            self.shard(id).lock().vacant.push(slot);
        }
    }

    #[inline(always)]
    pub fn close(&self, id: SpanId, slot: Slot, closing: EventId) {
        let for_child = self[slot].cause_of_late_child(closing);
        let mut shard = self.shard(id).lock();
        if !slot.is_bucket() {
            shard.overflowed.remove(&id);
        }
        if shard.closed.len() == CLOSED {
            shard.closed.pop_front();
            fetch_to_write(&shard.closed[2]);
        }
        shard.closed.push_back(Closed { id, closing, for_child });
        drop(shard);
        self[slot].close();
        if !slot.is_bucket() {
            self[slot].unpin();
        }
        self.release(id, slot);
    }

    /// The latest event so far in span `id`, or on that event's strand in its newest child, and so
    /// on inwards. [`LOST`] if the span closed too long ago, or was never seen.
    pub fn latest(&self, id: SpanId) -> EventId {
        let Some(mut span) = self.hold(id) else {
            return self.closed(id).map_or(LOST, |closed| closed.closing);
        };
        let mut latest = span.latest();
        while let Some(child) = span.last_child().and_then(|id| self.hold(id))
            && child.parent() == Some((span.id, span.opening()))
            && let inner = child.latest()
            && inner.strand == latest.strand
            && inner.seq >= latest.seq
        {
            (span, latest) = (child, inner);
        }
        latest
    }

    /// What an event depends on whose parent `id` is not open. [`LOST`] as for [`latest`](Self::latest).
    #[cold]
    pub fn closed_parent(&self, id: SpanId) -> EventId {
        self.closed(id).map_or(LOST, |closed| closed.for_child)
    }

    fn closed(&self, id: SpanId) -> Option<Closed> {
        self.shard(id).lock().closed.iter().rfind(|closed| closed.id == id).copied()
    }

    #[inline(never)]
    fn overflow_slot(&self, slot: usize) -> &Span {
        let page = (slot / BUCKETS).ilog2();
        let start = BUCKETS << page;
        let fill = || (0..start).map(|_| Span::default()).collect();
        &self.overflow_pages[page as usize].get_or_init(fill)[slot - start]
    }
}

impl Index<Slot> for Spans {
    type Output = Span;

    #[inline(always)]
    fn index(&self, Slot(slot): Slot) -> &Span {
        self.buckets.get(slot as usize).unwrap_or_else(|| self.overflow_slot(slot as usize))
    }
}

/// A span whose memory goes to no other while this lives.
pub struct Held<'a> {
    spans: &'a Spans,
    id: SpanId,
    slot: Slot,
}

impl Deref for Held<'_> {
    type Target = Span;

    fn deref(&self) -> &Span {
        &self.spans[self.slot]
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.spans.release(self.id, self.slot);
    }
}

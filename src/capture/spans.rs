//! The open spans, and the causes that they carry between strands.
//!
//! They are kept here and not in the registry's extensions, which would cost an allocation a span
//! and let only one instance of the layer in.

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::*},
    },
};

use foldhash::HashMap;
use parking_lot::Mutex;
use smallvec::SmallVec;
use tracing::{Metadata, span::Id};

use super::{
    Stamp,
    stamp::LOST,
    strands::{Owner, Strand},
};
use crate::{EventId, Kind, RunId};

pub struct Span {
    /// The registry's id, which it reuses once the span has closed.
    pub id: u64,
    pub metadata: &'static Metadata<'static>,
    pub opening: EventId,
    pub opener: Owner,
    /// The registry's id and the opening of the span that it was opened in.
    pub parent: Option<(u64, EventId)>,
    /// The `seq` of its opener's latest event in it. It spares the usual event a lock.
    own_latest: AtomicU64,
    /// The registry's id of the child that was opened last, or 0.
    pub last_child: AtomicU64,
    /// Who left it last, outside any task: nobody (0), its opener after the event with this `seq`,
    /// or whoever `state` says ([`Self::SEE_STATE`]). It spares the usual exit a lock.
    left: AtomicU64,
    closed: AtomicBool,
    state: Mutex<State>,
    /// Keeps a task that sleeps inside a span of its own from being forgotten.
    pub pin: Option<Arc<Strand>>,
}

#[derive(Default)]
struct State {
    /// The links and records that no later one implies, each with its number among all of them.
    marks: SmallVec<[(u64, EventId); 1]>,
    /// The latest event of another strand in it, and what `own_latest` was then.
    visitor: Option<(EventId, u64)>,
    /// What the thread that last left it, outside any task, had come after.
    left: Stamp,
    left_by: Option<Owner>,
}

impl Span {
    const SEE_STATE: u64 = u64::MAX;

    #[inline]
    pub fn new(
        id: &Id,
        metadata: &'static Metadata<'static>,
        opening: EventId,
        opener: Owner,
    ) -> Self {
        Self {
            id: id.into_u64(),
            metadata,
            opening,
            opener,
            parent: None,
            own_latest: AtomicU64::new(opening.seq),
            last_child: AtomicU64::new(0),
            left: AtomicU64::new(0),
            closed: AtomicBool::new(false),
            state: Mutex::default(),
            pin: None,
        }
    }

    /// Adds what an event of `kind` in this span depends on. Gives the number of the last mark
    /// that its strand has come after.
    #[inline]
    pub fn causes(
        &self,
        strand: &Strand,
        kind: Kind,
        spans: &Spans,
        causes: &mut Vec<EventId>,
    ) -> u64 {
        if self.opener == strand.owner { 0 } else { self.visit(strand, kind, spans, causes) }
    }

    fn visit(&self, strand: &Strand, kind: Kind, spans: &Spans, causes: &mut Vec<EventId>) -> u64 {
        let mut visits = strand.visits.lock();
        let key = self.identity();
        if let (Some(&seen), false) =
            (visits.seen.get(&key), matches!(kind, Kind::Open | Kind::Close))
        {
            return seen;
        }
        let seen = {
            let marks = &self.state.lock().marks;
            causes.push(self.opening);
            causes.extend(marks.iter().map(|&(_, mark)| mark));
            marks.last().map_or(0, |&(number, _)| number)
        };
        if visits.seen.len() >= visits.purge_at.max(8) {
            visits
                .seen
                .retain(|&(id, opening), _| spans.find(id).is_some_and(|s| s.opening == opening));
            visits.purge_at = 2 * visits.seen.len();
        }
        visits.seen.insert(key, seen);
        seen
    }

    /// Notes that `event` happened in this span. `seen` is what [`causes`](Self::causes) gave.
    #[inline]
    pub fn note(&self, owner: Owner, event: EventId, kind: Kind, seen: u64) {
        if owner == self.opener && event.strand == self.opening.strand && event != LOST {
            self.own_latest.store(event.seq, Release);
        } else {
            self.state.lock().visitor = Some((event, self.own_latest.load(Acquire)));
        }
        if matches!(kind, Kind::Record | Kind::Link) {
            let marks = &mut self.state.lock().marks;
            let number = marks.last().map_or(0, |&(number, _)| number) + 1;
            marks.retain(|&mut (earlier, mark)| earlier > seen && mark.strand != event.strand);
            marks.push((number, event));
        }
    }

    /// The latest event directly in this span.
    fn latest(&self) -> EventId {
        let visitor = self.state.lock().visitor;
        match (visitor, self.own_latest.load(Acquire)) {
            (Some((event, then)), own) if then == own => event,
            (_, own) => self.opening.strand.event(own),
        }
    }

    /// A thread has entered the span outside any task, and takes over from the last one to leave.
    #[inline]
    pub fn take_over(&self, run: RunId, thread: &Strand) {
        match self.left.load(Acquire) {
            Self::SEE_STATE => {
                let state = self.state.lock();
                if state.left_by != Some(thread.owner) && !state.left.is_empty() {
                    thread.bequeath(|carry| carry.causes.merge(&state.left));
                }
            }
            seq if seq == 0 || thread.owner == self.opener => {}
            seq => thread.bequeath(|carry| carry.causes.add(run, self.opening.strand.event(seq))),
        }
    }

    /// A thread has left the span outside any task.
    #[inline]
    pub fn hand_over(&self, run: RunId, thread: &Strand) {
        let left = match thread.frontier() {
            Some(latest) if latest.strand == self.opening.strand => latest.seq,
            _ => {
                let state = &mut *self.state.lock();
                state.left.clear();
                thread.stamp(run, &mut state.left);
                state.left_by = Some(thread.owner);
                Self::SEE_STATE
            }
        };
        self.left.store(left, Release);
    }

    /// What tells it from every other span of the run.
    #[inline]
    pub fn identity(&self) -> (u64, EventId) {
        (self.id, self.opening)
    }

    /// Whether this is the open span with the registry's `id`.
    #[inline]
    pub fn is(&self, id: u64) -> bool {
        self.id == id && !self.is_closed()
    }

    #[inline]
    pub fn is_closed(&self) -> bool {
        self.closed.load(Acquire)
    }
}

/// Spreads the registry's ids over `1 << bits` places.
///
/// An id is a slot of one thread, under a count of the slot's uses in the top 13 bits. Leaving that
/// count out keeps a thread on the same few places. Only speed relies on it.
#[inline]
pub fn place(id: u64, bits: u32) -> usize {
    ((id & u64::MAX >> 13).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits)) as usize
}

/// The spans of other strands that one strand has had an event in.
#[derive(Default)]
pub struct Visits {
    /// By id and opening: the number of the last mark that the strand has come after.
    seen: HashMap<(u64, EventId), u64>,
    purge_at: usize,
}

#[derive(Default)]
#[repr(align(128))]
struct Shard {
    open: HashMap<u64, Arc<Span>>,
    /// The ids and closings of its latest spans, since a link may name a closed span.
    closed: VecDeque<(u64, EventId)>,
}

pub struct Spans(Box<[Mutex<Shard>]>);

impl Spans {
    const SHARD_BITS: u32 = 8;
    /// How many closed spans a shard remembers.
    const CLOSED: usize = 1024;

    pub fn new() -> Self {
        Self((0..1 << Self::SHARD_BITS).map(|_| Mutex::default()).collect())
    }

    #[inline]
    fn shard(&self, id: u64) -> &Mutex<Shard> {
        &self.0[place(id, Self::SHARD_BITS)]
    }

    pub fn open(&self, span: Arc<Span>) {
        self.shard(span.id).lock().open.insert(span.id, span);
    }

    pub fn find(&self, id: u64) -> Option<Arc<Span>> {
        self.shard(id).lock().open.get(&id).cloned()
    }

    pub fn close(&self, span: &Span, closing: EventId) {
        let id = span.id;
        span.closed.store(true, Release);
        let mut shard = self.shard(id).lock();
        shard.open.remove(&id);
        if shard.closed.len() == Self::CLOSED {
            shard.closed.pop_front();
        }
        shard.closed.push_back((id, closing));
    }

    /// The latest event so far in span `id`, or on that event's strand in its newest child, and so
    /// on inwards. [`LOST`] if the span closed too long ago, or was never seen.
    pub fn latest(&self, id: u64) -> EventId {
        let Some(mut span) = self.find(id) else { return self.closing(id).unwrap_or(LOST) };
        let mut latest = span.latest();
        while let Some(child) = self.find(span.last_child.load(Acquire))
            && child.parent == Some(span.identity())
            && let inner = child.latest()
            && inner.strand == latest.strand
            && inner.seq > latest.seq
        {
            (span, latest) = (child, inner);
        }
        latest
    }

    fn closing(&self, id: u64) -> Option<EventId> {
        self.shard(id).lock().closed.iter().rfind(|closed| closed.0 == id).map(|closed| closed.1)
    }
}

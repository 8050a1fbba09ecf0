//! One open span, and the causes that it carries between strands.

mod handover;

use std::sync::{Arc, OnceLock, atomic::Ordering::*};

use crossbeam_utils::atomic::AtomicCell;
use smallvec::SmallVec;
use tracing::Metadata;

use super::{
    exits::Leavers,
    lock::{AtomicU32, AtomicU64, Mutex, MutexGuard, update},
};
use crate::{
    EdgeKind, EventId, Kind,
    capture::{
        queue::stamp::{Cause, LOST, Stamp},
        strands::{
            owner::Owner,
            span_id::{Identity, SpanId},
            state::Strand,
        },
    },
};

/// The memory of one span after another. All that it says counts only while `id` is the span's.
#[derive(Default)]
#[repr(align(128))]
pub struct Span {
    id: AtomicU64,
    opening: AtomicId,
    /// The `seq` of the latest event in it on its opening's strand.
    own_latest: AtomicU64,
    /// Who left it last, outside any task: nobody (0), its opener after the event with this `seq`,
    /// or whoever `state` says ([`Self::SEE_STATE`]). It spares the usual exit a lock.
    left: AtomicU64,
    /// A [`FirstHandle`](super::exits::FirstHandle).
    first_handle: AtomicU64,
    /// The child that was opened last.
    last_child: AtomicU64,
    opener: AtomicCell<Owner>,
    metadata: AtomicCell<Option<&'static Metadata<'static>>>,
    parent: (AtomicU64, AtomicId),
    /// Keeps a task that sleeps inside a span of its own from being forgotten.
    pin: AtomicCell<Option<Arc<Strand>>>,
    /// Most spans never need it.
    state: OnceLock<Box<Mutex<State>>>,
    /// How many keep this memory from the next span. The table counts them.
    pub holds: AtomicU32,
    /// How many handles and children keep it open, where no registry counts them.
    handles: AtomicU32,
}

#[derive(Default)]
struct AtomicId(AtomicU64, AtomicU64);

impl AtomicId {
    #[inline(always)]
    fn get(&self) -> EventId {
        EventId::new(self.0.load(Relaxed), self.1.load(Relaxed))
    }

    #[inline(always)]
    fn set(&self, id: EventId) {
        self.0.store(id.strand.0, Relaxed);
        self.1.store(id.seq, Relaxed);
    }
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
    leavers: Leavers,
    /// Set if the filter keeps it out of the log. Its `opening` is then that of its parent.
    hidden_opening: Option<EventId>,
}

impl Span {
    /// Makes this the span `id`, which `strand` has opened in `parent`.
    #[inline(always)]
    pub fn open(
        &self,
        (id, opening): Identity,
        metadata: &'static Metadata<'static>,
        strand: &Arc<Strand>,
        parent: Option<&Self>,
    ) {
        self.opening.set(opening);
        self.own_latest.store(opening.seq, Relaxed);
        self.left.store(0, Relaxed);
        self.first_handle.store(0, Relaxed);
        self.handles.store(1, Relaxed);
        self.last_child.store(0, Relaxed);
        self.opener.store(strand.owner);
        self.metadata.store(Some(metadata));
        let (parent_id, parent_opening) = parent.map_or((0, LOST), Self::identity);
        self.parent.0.store(parent_id, Relaxed);
        self.parent.1.set(parent_opening);
        if strand.owner.is_task() && parent.is_none_or(|parent| parent.opener() != strand.owner) {
            self.pin.store(Some(strand.clone()));
        }
        if let Some(state) = self.state.get() {
            *state.lock() = State::default();
        }
        self.id.store(id, Release);
        parent.inspect(|parent| parent.last_child.store(id, Release));
    }

    #[inline(always)]
    pub fn close(&self) {
        self.id.store(0, Release);
        if self.opener().is_task() {
            self.pin.store(None);
        }
    }

    /// False if it is closing already. A count that reaches its limit stays there.
    #[inline(always)]
    pub fn add_handle(&self) -> bool {
        let more = |handles: u32| (handles > 0).then(|| handles.saturating_add(1));
        update(&self.handles, Relaxed, more).is_some()
    }

    /// Says whether that was the last.
    #[inline(always)]
    pub fn drop_handle(&self) -> bool {
        let fewer = |handles: u32| handles.checked_sub(1).filter(|_| handles < u32::MAX);
        update(&self.handles, AcqRel, fewer) == Some(1)
    }

    #[inline(always)]
    pub fn is(&self, id: SpanId) -> bool {
        self.id.load(Acquire) == id
    }

    #[inline(always)]
    pub fn identity(&self) -> Identity {
        (self.id.load(Relaxed), self.opening())
    }

    /// [`LOST`] if that event was dropped.
    #[inline(always)]
    pub fn opening(&self) -> EventId {
        self.opening.get()
    }

    #[inline(always)]
    fn opener(&self) -> Owner {
        self.opener.load()
    }

    #[inline(always)]
    pub fn metadata(&self) -> Option<&'static Metadata<'static>> {
        self.metadata.load()
    }

    /// The span that it was opened in.
    #[inline(always)]
    pub fn parent(&self) -> Option<Identity> {
        Some((self.parent.0.load(Relaxed), self.parent.1.get())).filter(|&(id, _)| id != 0)
    }

    pub fn last_child(&self) -> Option<SpanId> {
        Some(self.last_child.load(Acquire)).filter(|&id| id != 0)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.get_or_init(Box::default).lock()
    }

    /// Whether `strand`, whose `latest` event this is, has recorded its opening.
    #[inline(always)]
    pub fn is_own(&self, strand: &Strand, latest: EventId) -> bool {
        latest.strand == self.opening().strand && strand.owner == self.opener()
    }

    /// Keeps it out of the log. `opening` is the event that stands for its own.
    pub fn hide(&self, opening: EventId) {
        self.state().hidden_opening = Some(opening);
        self.note_stand_in(opening, Kind::Open, 0);
    }

    pub fn hidden_opening(&self) -> Option<EventId> {
        self.state.get()?.lock().hidden_opening
    }

    /// What a child depends on once this has closed, by its `closing`.
    #[inline(always)]
    pub fn cause_of_late_child(&self, closing: EventId) -> EventId {
        match self.state.get().map(|state| state.lock()) {
            Some(state) if !state.marks.is_empty() => closing,
            state => state.and_then(|state| state.hidden_opening).unwrap_or(self.opening()),
        }
    }

    /// Adds what an event of `kind` in this span depends on. Gives the number of the last mark
    /// that its strand has come after.
    #[inline]
    pub fn causes(
        &self,
        strand: &Strand,
        kind: Kind,
        causes: &mut Vec<Cause>,
        is_open: impl Fn(Identity) -> bool,
    ) -> u64 {
        if self.opener() == strand.owner { 0 } else { self.visit(strand, kind, causes, is_open) }
    }

    fn visit(
        &self,
        strand: &Strand,
        kind: Kind,
        causes: &mut Vec<Cause>,
        is_open: impl Fn(Identity) -> bool,
    ) -> u64 {
        let mut visits = strand.visits.lock();
        let key = self.identity();
        if let (Some(seen), false) = (visits.get(key), matches!(kind, Kind::Open | Kind::Close)) {
            return seen;
        }
        let seen = {
            let State { marks, hidden_opening, .. } = &*self.state();
            let opening = hidden_opening.unwrap_or(self.opening());
            let events = [opening].into_iter().chain(marks.iter().map(|&(_, mark)| mark));
            causes.extend(events.map(|event| Cause::new(event, EdgeKind::Span)));
            marks.last().map_or(0, |&(number, _)| number)
        };
        visits.insert(key, seen, is_open);
        seen
    }

    /// Like [`note`](Self::note), for an event on its opening's strand that is no link or record.
    #[inline(always)]
    pub fn note_own(&self, event: EventId) {
        self.own_latest.store(event.seq, Release);
    }

    /// Notes that `event` happened in this span. `seen` is what [`causes`](Self::causes) gave.
    #[inline]
    pub fn note(&self, event: EventId, kind: Kind, seen: u64) {
        if event.strand == self.opening().strand && event != LOST {
            self.note_own(event);
        } else {
            self.state().visitor = Some((event, self.own_latest.load(Acquire)));
        }
        if matches!(kind, Kind::Record | Kind::Link) {
            let marks = &mut self.state().marks;
            let number = marks.last().map_or(0, |&(number, _)| number) + 1;
            marks.retain(|&mut (earlier, mark)| earlier > seen && mark.strand != event.strand);
            marks.push((number, event));
        }
    }

    /// Like [`note`](Self::note), for an event that stands for a hidden one, and may be no new one.
    pub fn note_stand_in(&self, event: EventId, kind: Kind, seen: u64) {
        self.note(event, kind, seen);
        self.state().visitor = Some((event, self.own_latest.load(Acquire)));
    }

    /// The latest event directly in this span.
    pub fn latest(&self) -> EventId {
        let visitor = self.state.get().and_then(|state| state.lock().visitor);
        match (visitor, self.own_latest.load(Acquire)) {
            (Some((event, then)), own) if then == own => event,
            (_, own) => self.opening().strand.event(own),
        }
    }
}

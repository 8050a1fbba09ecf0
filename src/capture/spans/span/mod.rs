//! One open span, and the causes that it carries between strands.

mod handover;

use std::sync::{Arc, OnceLock, atomic::Ordering::*};

use crossbeam_utils::atomic::AtomicCell;
use smallvec::SmallVec;
use tracing::Metadata;

use super::{
    exits::Exits,
    lock::{AtomicU32, AtomicU64, Mutex, MutexGuard, update},
};
use crate::{
    capture::{
        queue::stamp::{Cause, LOST, Stamp},
        strands::{
            owner::Owner,
            span_id::{Identity, SpanId},
            state::StrandState,
        },
    },
    event::{EdgeKind, EventId, Kind},
};

/// An open span. Its memory is reused for later spans, so check [`is`](Self::is) before trusting
/// any other field.
#[derive(Default)]
#[repr(align(128))]
pub struct Span {
    id: AtomicU64,
    opening: AtomicId,
    /// The `seq` of the latest event in it on its opening's strand.
    own_latest: AtomicU64,
    /// Which thread last exited it outside any task. 0 is none, and [`Self::SEE_STATE`] is the one
    /// in `state`. Any other value is the opener, whose latest event then had this `seq`: that
    /// usual case needs no lock.
    left: AtomicU64,
    /// A [`FirstHandle`](super::exits::FirstHandle).
    first_handle: AtomicU64,
    /// The child that was opened last.
    last_child: AtomicU64,
    opener: AtomicCell<Owner>,
    metadata: AtomicCell<Option<&'static Metadata<'static>>>,
    parent: (AtomicU64, AtomicId),
    /// Keeps a task that sleeps inside a span of its own from being forgotten. It stays after the
    /// closing, since the next span here is often the same task's.
    pin: AtomicCell<Option<Arc<StrandState>>>,
    /// Most spans never need it.
    state: OnceLock<Box<Mutex<State>>>,
    /// A count of references: one while the span is open, and one for each thread that is reading
    /// it. The table reuses the memory at 0.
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
    /// The span's marks: its `record` and `follows_from` events, which a strand that comes into it
    /// depends on. Each has its number among the marks. One that a later mark implies is removed.
    marks: SmallVec<[(u64, EventId); 1]>,
    /// The latest event in the span by a strand other than the opener, and the value of
    /// `own_latest` at that time. If that has changed, the opener's event is the later one.
    visitor: Option<(EventId, u64)>,
    /// What the next thread to enter depends on: all that `left_by` had come after when it exited
    /// the span outside any task.
    left: Stamp,
    left_by: Option<Owner>,
    exits: Exits,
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
        strand: &Arc<StrandState>,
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
            // SAFETY: only the thread that opens or closes a span touches the pin, and no other can
            // claim this memory meanwhile.
            let pin = unsafe { &mut *self.pin.as_ptr() };
            if pin.as_ref().is_none_or(|pinned| !Arc::ptr_eq(pinned, strand)) {
                *pin = Some(strand.clone());
            }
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
    }

    /// For a closed span whose memory may not be used again for long.
    pub fn unpin(&self) {
        self.pin.store(None);
    }

    /// Counts a new handle or child. False if the span is closing already. A count that reaches its
    /// limit stays there.
    #[inline(always)]
    pub fn add_handle(&self) -> bool {
        let more = |handles: u32| (handles > 0).then(|| handles.saturating_add(1));
        update(&self.handles, Relaxed, more).is_some()
    }

    /// Counts one handle or child fewer. True if that was the last, so that the span must close.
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

    /// Whether `strand` opened this span, and so needs no edge to it. `latest` is that strand's
    /// latest event.
    #[inline(always)]
    pub fn is_own(&self, strand: &StrandState, latest: EventId) -> bool {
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

    /// The cause of a child that names this span as its parent after it has closed. That is the
    /// opening, or the `closing` if the span has marks, since only that implies them.
    #[inline(always)]
    pub fn cause_of_late_child(&self, closing: EventId) -> EventId {
        match self.state.get().map(|state| state.lock()) {
            Some(state) if !state.marks.is_empty() => closing,
            state => state.and_then(|state| state.hidden_opening).unwrap_or(self.opening()),
        }
    }

    /// Adds the causes that an event of `strand` gets from being in this span: the opening and the
    /// marks, unless the strand is the opener. Gives the number of the last mark that the strand
    /// has come after. `is_open` lets the strand forget its visits to closed spans.
    #[inline]
    pub fn causes(
        &self,
        strand: &StrandState,
        kind: Kind,
        causes: &mut Vec<Cause>,
        is_open: impl Fn(Identity) -> bool,
    ) -> u64 {
        if self.opener() == strand.owner { 0 } else { self.visit(strand, kind, causes, is_open) }
    }

    fn visit(
        &self,
        strand: &StrandState,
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

    /// Like [`note`](Self::note), where the filter hides the real event. `event` takes its place,
    /// and may be an earlier event of the strand.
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

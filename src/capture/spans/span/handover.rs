//! What a strand that enters a span takes over from one that has left it.
//!
//! Outside tasks, a thread follows whichever thread left last, since that may be an executor's.
//! Any strand follows the one that left through the same [`Handle`].

use std::sync::atomic::Ordering::*;

use super::{Span, State};
use crate::{
    capture::{
        queue::stamp::{Cause, RawVia, Stamp},
        spans::{
            exits::{Exit, FirstHandle, Handle, HandleDrops},
            table::Spans,
        },
        strands::state::StrandState,
    },
    event::{EdgeKind, RunId},
};

impl Span {
    /// The value of [`Span::left`] that says that the last exit is kept in [`State`].
    const SEE_STATE: u64 = u64::MAX;

    #[inline(always)]
    pub fn was_left(&self) -> bool {
        self.left.load(Relaxed) | self.first_handle.load(Relaxed) != 0
    }

    /// `strand` has entered the span through `handle`: makes its next event depend on whoever
    /// exited before. `counted_in` is the table of spans, if the subscriber keeps the count of
    /// handles there.
    #[inline(always)]
    pub fn take_over(
        &self,
        run: RunId,
        strand: &StrandState,
        handle: Handle,
        counted_in: Option<&Spans>,
    ) {
        if !strand.owner.is_task() {
            self.follow_thread(run, strand);
        }
        let first = FirstHandle(self.first_handle.load(Acquire));
        if first.has_others() || strand.owner != self.opener() {
            self.follow_handle(run, strand, (handle, first), counted_in);
        }
    }

    fn follow_thread(&self, run: RunId, thread: &StrandState) {
        match self.left.load(Acquire) {
            Self::SEE_STATE => {
                let state = self.state();
                if state.left_by != Some(thread.owner) && !state.left.is_empty() {
                    thread.change_pending(|pending| pending.causes.merge(&state.left));
                }
            }
            seq if seq == 0 || thread.owner == self.opener() => {}
            seq => self.follow_opener(run, thread, seq, true),
        }
    }

    fn follow_opener(&self, run: RunId, strand: &StrandState, seq: u64, is_certain: bool) {
        let cause = Cause::new(self.opening().strand.event(seq), EdgeKind::Span);
        strand.change_pending(|pending| pending.causes.add(run, doubted_unless(is_certain, cause)));
    }

    #[inline(never)]
    fn follow_handle(
        &self,
        run: RunId,
        strand: &StrandState,
        (handle, first): (Handle, FirstHandle),
        counted_in: Option<&Spans>,
    ) {
        let is_only_handle = || counted_in.is_some_and(|spans| self.has_one_handle(spans));
        let (events, is_certain) =
            (first.0 & FirstHandle::EVENTS, first.0 & FirstHandle::MAY_BE_GONE == 0);
        let has_moved = || is_certain && !first.has_others() && is_only_handle();
        if events > 0 && (first.is(handle) || has_moved()) {
            if strand.owner != self.opener() {
                self.first_handle.fetch_and(!FirstHandle::EVENTS, Relaxed);
                // Whatever happens in the span depends on its opening, so that is in no doubt.
                let seq = self.opening().seq + events - 1;
                self.follow_opener(run, strand, seq, is_certain || events == 1);
            }
        } else if first.has_others() {
            self.follow_other(run, strand, handle, is_only_handle());
        }
    }

    fn follow_other(&self, run: RunId, strand: &StrandState, handle: Handle, is_only_handle: bool) {
        let State { exits, .. } = &*self.state();
        let known = exits.get(handle);
        if known.is_none() && exits.may_have_forgotten(handle, strand.owner) {
            strand.change_pending(|pending| pending.causes.add(run, Cause::UNKNOWN));
        } else if let Some(exit) = known.or(exits.last().filter(|_| is_only_handle))
            && exit.owner != strand.owner
            && (exit.is_certain || exit.is_polled)
            && !exit.stamp.is_empty()
        {
            let causes = exit.stamp.of(run).map(|cause| doubted_unless(exit.is_certain, cause));
            strand
                .change_pending(|pending| causes.for_each(|cause| pending.causes.add(run, cause)));
        }
    }

    /// Whether only one `tracing::Span` refers to this span. The count also includes open children,
    /// and a waiting future usually has one, so one open child is allowed for.
    fn has_one_handle(&self, spans: &Spans) -> bool {
        // The child is open both before and after the count is read, so the count includes it.
        let child = self.last_child();
        let handles = self.handles.load(Acquire);
        handles == 1 || handles == 2 && child.is_some_and(|id| spans.hold(id).is_some())
    }

    /// `strand` has exited the span: keeps what it has come after, for the next strand to enter.
    /// `handle` is `None` if it has moved since the entry.
    #[inline(always)]
    pub fn hand_over(
        &self,
        run: RunId,
        strand: &StrandState,
        handle: Option<Handle>,
        drops: HandleDrops,
    ) {
        let own = strand.frontier().filter(|&latest| self.is_own(strand, latest));
        if !strand.owner.is_task() {
            let left = own.map_or_else(|| self.leave_thread(run, strand), |latest| latest.seq);
            self.left.store(left, Release);
        }
        let Some(handle) = handle else { return };
        let first = FirstHandle(self.first_handle.load(Relaxed));
        let events = own.map(|latest| latest.seq - self.opening().seq + 1);
        match events.filter(|&events| events <= FirstHandle::EVENTS) {
            Some(events) if first.0 == 0 || first.is(handle) && !first.has_others() => {
                self.first_handle.store(FirstHandle::new(handle, events).0, Release);
            }
            _ => self.leave_handle(run, strand, handle, drops),
        }
    }

    #[inline(never)]
    fn leave_thread(&self, run: RunId, thread: &StrandState) -> u64 {
        let state = &mut *self.state();
        state.left.clear();
        thread.stamp(run, EdgeKind::Span, &mut state.left);
        state.left_by = Some(thread.owner);
        Self::SEE_STATE
    }

    #[inline(never)]
    fn leave_handle(&self, run: RunId, strand: &StrandState, handle: Handle, drops: HandleDrops) {
        let mut state = self.state();
        let mut first = FirstHandle(self.first_handle.load(Relaxed));
        if first.is(handle) || first.0 == 0 && strand.owner == self.opener() {
            first = FirstHandle::new(handle, 0);
        }
        self.first_handle.store(first.0 | FirstHandle::HAS_OTHERS, Release);
        let mut stamp = Stamp::new();
        strand.stamp(run, EdgeKind::Span, &mut stamp);
        // If drops go unreported, another clone may later have this address. The opener's own
        // handle is trusted all the same, since it is rarely replaced.
        let is_certain = drops == HandleDrops::Reported || first.is(handle);
        let depth = std::ptr::from_ref(&first).addr();
        state.exits.insert(
            handle,
            Exit { owner: strand.owner, stamp, is_certain, depth, is_polled: false },
        );
    }

    /// Whether dropping a handle calls for [`forget_handle`](Self::forget_handle): other handles
    /// remain, and an exit is on record.
    #[inline(always)]
    pub fn is_shared_and_left(&self) -> bool {
        self.handles.load(Relaxed) > 1 && self.first_handle.load(Relaxed) != 0
    }

    /// `strand` is dropping a handle, which is not the last.
    pub fn forget_handle(&self, strand: &StrandState) {
        let first = FirstHandle(self.first_handle.load(Relaxed));
        if strand.owner == self.opener() && first.0 & FirstHandle::EVENTS != 0 {
            self.first_handle.fetch_or(FirstHandle::MAY_BE_GONE, Relaxed);
        }
        if first.has_others() {
            self.state().exits.dropped_by(strand.owner, first);
        }
    }
}

fn doubted_unless(is_certain: bool, cause: Cause) -> Cause {
    if is_certain { cause } else { Cause { via: RawVia::Doubt, ..cause } }
}

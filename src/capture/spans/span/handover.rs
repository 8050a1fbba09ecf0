//! What a strand that enters a span takes over from one that has left it.
//!
//! Outside tasks, a thread follows whichever thread left last, since that may be an executor's.
//! Any strand follows the one that left through the same [`Handle`].

use std::sync::atomic::Ordering::*;

use super::{Span, State};
use crate::{
    EdgeKind, RunId,
    capture::{
        queue::stamp::{Cause, RawVia, Stamp},
        spans::{
            exits::{Drops, FirstHandle, Handle, Leaver},
            table::Spans,
        },
        strands::state::Strand,
    },
};

impl Span {
    /// In place of a `seq` in [`Span::left`].
    const SEE_STATE: u64 = u64::MAX;

    #[inline(always)]
    pub fn was_left(&self) -> bool {
        self.left.load(Relaxed) | self.first_handle.load(Relaxed) != 0
    }

    /// `strand` has entered the span through `handle`. Its handles may be `counted_in` the table.
    #[inline(always)]
    pub fn take_over(
        &self,
        run: RunId,
        strand: &Strand,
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

    fn follow_thread(&self, run: RunId, thread: &Strand) {
        match self.left.load(Acquire) {
            Self::SEE_STATE => {
                let state = self.state();
                if state.left_by != Some(thread.owner) && !state.left.is_empty() {
                    thread.bequeath(|carry| carry.causes.merge(&state.left));
                }
            }
            seq if seq == 0 || thread.owner == self.opener() => {}
            seq => self.follow_opener(run, thread, seq, true),
        }
    }

    fn follow_opener(&self, run: RunId, strand: &Strand, seq: u64, is_certain: bool) {
        let cause = Cause::new(self.opening().strand.event(seq), EdgeKind::Span);
        strand.bequeath(|carry| carry.causes.add(run, doubted_unless(is_certain, cause)));
    }

    #[inline(never)]
    fn follow_handle(
        &self,
        run: RunId,
        strand: &Strand,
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

    fn follow_other(&self, run: RunId, strand: &Strand, handle: Handle, is_only_handle: bool) {
        let State { leavers, .. } = &*self.state();
        let known = leavers.get(handle);
        if known.is_none() && leavers.may_have_forgotten(handle, strand.owner) {
            strand.bequeath(|carry| carry.causes.add(run, Cause::UNKNOWN));
        } else if let Some(leaver) = known.or(leavers.last().filter(|_| is_only_handle))
            && leaver.owner != strand.owner
            && (leaver.is_certain || leaver.is_polled)
            && !leaver.stamp.is_empty()
        {
            let causes = leaver.stamp.of(run).map(|cause| doubted_unless(leaver.is_certain, cause));
            strand.bequeath(|carry| causes.for_each(|cause| carry.causes.add(run, cause)));
        }
    }

    /// An open child counts as a handle, and a future that waits has one as a rule.
    fn has_one_handle(&self, spans: &Spans) -> bool {
        // The child is open both before and after the count is read, so the count includes it.
        let child = self.last_child();
        let handles = self.handles.load(Acquire);
        handles == 1 || handles == 2 && child.is_some_and(|id| spans.hold(id).is_some())
    }

    /// `strand` has left the span.
    #[inline(always)]
    pub fn hand_over(&self, run: RunId, strand: &Strand, handle: Option<Handle>, drops: Drops) {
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
    fn leave_thread(&self, run: RunId, thread: &Strand) -> u64 {
        let state = &mut *self.state();
        state.left.clear();
        thread.stamp(run, EdgeKind::Span, &mut state.left);
        state.left_by = Some(thread.owner);
        Self::SEE_STATE
    }

    #[inline(never)]
    fn leave_handle(&self, run: RunId, strand: &Strand, handle: Handle, drops: Drops) {
        let mut state = self.state();
        let mut first = FirstHandle(self.first_handle.load(Relaxed));
        if first.is(handle) || first.0 == 0 && strand.owner == self.opener() {
            first = FirstHandle::new(handle, 0);
        }
        self.first_handle.store(first.0 | FirstHandle::HAS_OTHERS, Release);
        let mut stamp = Stamp::new();
        strand.stamp(run, EdgeKind::Span, &mut stamp);
        // A clone may come to lie where another was. The opener's own is rarely dropped unseen.
        let is_certain = drops == Drops::Told || first.is(handle);
        let depth = std::ptr::from_ref(&first).addr();
        state.leavers.insert(
            handle,
            Leaver { owner: strand.owner, stamp, is_certain, depth, is_polled: false },
        );
    }

    /// Whether a handle that goes now may have to be forgotten.
    #[inline(always)]
    pub fn is_shared_and_left(&self) -> bool {
        self.handles.load(Relaxed) > 1 && self.first_handle.load(Relaxed) != 0
    }

    /// `strand` is dropping a handle, which is not the last.
    pub fn forget_handle(&self, strand: &Strand) {
        let first = FirstHandle(self.first_handle.load(Relaxed));
        if strand.owner == self.opener() && first.0 & FirstHandle::EVENTS != 0 {
            self.first_handle.fetch_or(FirstHandle::MAY_BE_GONE, Relaxed);
        }
        if first.has_others() {
            self.state().leavers.dropped_by(strand.owner, first);
        }
    }
}

fn doubted_unless(is_certain: bool, cause: Cause) -> Cause {
    if is_certain { cause } else { Cause { via: RawVia::Doubt, ..cause } }
}

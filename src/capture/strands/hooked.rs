//! What only hooks need of strands.

use std::sync::atomic::Ordering::Acquire;

use super::{owner::Owner, state::StrandState};
use crate::{
    capture::queue::stamp::Cause,
    event::{EdgeKind, EventId, RunId},
};

/// Causes that strands on one thread have taken lately. Forgetting one only repeats an edge.
#[derive(Default)]
pub struct RecentCauses(Vec<Option<(Owner, Cause)>>);

impl RecentCauses {
    const BITS: u32 = 8;

    /// Notes that `owner` takes `cause`.
    #[inline]
    pub fn is_new(&mut self, owner: Owner, cause: Cause) -> bool {
        if self.0.is_empty() {
            self.0 = vec![None; 1 << Self::BITS];
        }
        let mix = |hash: u64, word: u64| {
            (hash ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(Self::BITS)
        };
        let words = [owner.0, cause.event.strand.0, cause.via.key() as u64, cause.event.seq];
        let (hash, entry) = (words.into_iter().fold(0, mix), Some((owner, cause)));
        std::mem::replace(&mut self.0[hash as usize % (1 << Self::BITS)], entry) != entry
    }
}

/// What a strand hands on to whoever comes after it.
pub enum Handover {
    Nothing,
    /// An event of its own that implies all that it has come after.
    Own(EventId),
    /// It has no event, and this is its only cause.
    Inherited(EventId),
    /// There is no such event until it records one.
    NeedsEvent,
}

impl StrandState {
    #[inline(always)]
    pub fn handover(&self, run: RunId) -> Handover {
        match (self.latest(), self.has_pending.load(Acquire)) {
            (Some(latest), false) => Handover::Own(latest),
            (Some(_), true) => Handover::NeedsEvent,
            (None, _) => self.handover_before_first_event(run),
        }
    }

    /// Many tasks do nothing but their job, and need no strand in the log.
    fn handover_before_first_event(&self, run: RunId) -> Handover {
        let pending = self.pending.lock();
        let mut causes = pending.causes.of(run);
        match (causes.next(), causes.next()) {
            _ if self.resumes || pending.dropped > 0 => Handover::NeedsEvent,
            (None, _) => Handover::Nothing,
            (Some(only), None) if only.via == EdgeKind::Spawn.into() => {
                Handover::Inherited(only.event)
            }
            _ => Handover::NeedsEvent,
        }
    }
}

//! The running strand's latest event, while that implies all that the strand has come after.
//!
//! It spares a call to the recorder for most uses of a lock that nobody else takes, and for most
//! sends between two events.

use std::{
    cell::Cell,
    sync::atomic::{AtomicBool, AtomicU32, Ordering::*},
};

use crate::{local::LocalCell, stamp::Mark};

/// The number of the only recorder, or else one that no recorder has.
static ONLY: AtomicU32 = AtomicU32::new(u32::MAX);

thread_local! {
    static LATEST: Cell<Mark> = const { Cell::new(Mark::UNKNOWN) };
    /// Whether the strand has unexplained wakes, which another thread may add at any time.
    static IS_WOKEN: Cell<*const AtomicBool> = const { Cell::new(std::ptr::null()) };
}

/// To be called whenever a recorder starts or ends, with its number if just one is running.
pub fn set_only_recorder(number: Option<u32>) {
    ONLY.store(number.unwrap_or(u32::MAX), Release);
}

/// # Safety
/// `is_woken` lives until the next [`forget_latest`] on this thread.
#[inline(always)]
pub(crate) unsafe fn remember(mark: Mark, is_woken: Option<&AtomicBool>) {
    LATEST.store(mark);
    IS_WOKEN.store(is_woken.map_or(std::ptr::null(), std::ptr::from_ref));
}

/// To be called when the running strand has a new event or cause, or another strand runs.
#[inline(always)]
pub fn forget_latest() {
    LATEST.store(Mark::UNKNOWN);
}

#[inline(always)]
pub(crate) fn get() -> Option<Mark> {
    // SAFETY: there is a mark, so nothing was forgotten since `remember`.
    let is_woken = || unsafe { IS_WOKEN.load().as_ref() }.is_some_and(|flag| flag.load(Acquire));
    Some(LATEST.load()).filter(|mark| mark.recorder == ONLY.load(Acquire) && !is_woken())
}

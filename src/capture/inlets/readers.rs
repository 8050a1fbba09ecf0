//! The read unlocks that a wrapped lock's next writer will depend on.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::direct::with_recorders;
use crate::{
    capture::{
        queue::{
            batch::{Primitive, RawSite},
            stamp::{Caller, Cause, LOST, RawVia, Stamp},
        },
        record::{emit::NewEvent, local::Local},
    },
    event::Kind,
};

/// Where they are many, one event on a strand of its own takes their place. That loses no order.
#[derive(Default)]
pub struct Readers {
    stamp: Stamp,
    /// How much of [`HELD`] is its own.
    held: usize,
}

/// The entries that all locks have room for on the heap.
static HELD: AtomicUsize = AtomicUsize::new(0);

impl Readers {
    const MOST: usize = 1 << 10;
    const MOST_IN_ALL: usize = 1 << 16;

    pub const fn new() -> Self {
        Self { stamp: Stamp::new(), held: 0 }
    }

    pub fn stamp(&self) -> &Stamp {
        &self.stamp
    }

    pub fn add(&mut self, unlock: &Stamp, caller: Caller) {
        self.stamp.merge(unlock);
        let grows = self.stamp.heap_entries() > self.held;
        if self.stamp.len() > Self::MOST || grows && HELD.load(Relaxed) > Self::MOST_IN_ALL {
            self.gather(caller);
        }
        self.account();
    }

    /// A `write` has come after those that its recorders know.
    pub fn written(&mut self, write: &Stamp) {
        self.stamp.remove_runs_of(write);
        self.account();
    }

    #[cold]
    fn gather(&mut self, caller: Caller) {
        let new_event = NewEvent::new(
            RawSite::Primitive(Primitive::ReadLock, Some(caller)),
            Kind::Unlock,
            None,
        );
        let mut gathered = Stamp::new();
        with_recorders(|recorders| {
            for shared in recorders {
                let gather =
                    |local: &mut Local| local.gather(shared, new_event, self.stamp.of(shared.run));
                let event = shared.is_recording().then(|| Local::with(shared, gather)).flatten();
                gathered.add(
                    shared.run,
                    Cause { event: event.unwrap_or(LOST), via: RawVia::Lock(caller) },
                );
            }
        });
        self.stamp.advance(gathered);
    }

    fn account(&mut self) {
        let held = self.stamp.heap_entries();
        if held != self.held {
            HELD.fetch_add(held.wrapping_sub(std::mem::replace(&mut self.held, held)), Relaxed);
        }
    }
}

impl Drop for Readers {
    fn drop(&mut self) {
        self.stamp = Stamp::new();
        self.account();
    }
}

//! Messages, the closing of channels, and values that are set once.

use std::sync::{
    OnceLock,
    atomic::{AtomicBool, Ordering},
};

use crate::{
    contract::{Primitive, acquire, release},
    shared_stamp::SharedStamp,
    stamp::Stamp,
};

/// A message with the stamp of its send.
#[derive(Debug)]
pub struct Stamped<T> {
    /// Taking it out this way makes no edge, as is right for a message that was not delivered.
    pub value: T,
    stamp: Stamp,
}

impl<T> Stamped<T> {
    /// For the sender.
    #[inline]
    pub fn new(value: T) -> Self {
        Self { value, stamp: release(Primitive::Channel) }
    }

    /// For the receiver.
    #[inline]
    pub fn open(self) -> T {
        acquire(Primitive::Channel, &self.stamp);
        self.value
    }
}

/// The handles of one end of a channel that are gone. Whoever finds that end closed depends on all.
#[derive(Debug, Default)]
pub struct Closing(SharedStamp);

impl Closing {
    /// For an open end.
    pub const fn new() -> Self {
        Self(SharedStamp::new())
    }

    /// To be called before a handle is dropped or closed.
    #[inline]
    pub fn leave(&self) {
        self.0.release(Primitive::Close);
    }

    /// To be called with each finding of whether this end is closed, which it passes on.
    #[inline]
    pub fn found(&self, is_closed: bool) -> bool {
        if is_closed {
            self.0.acquire(Primitive::Close);
        }
        is_closed
    }
}

/// The first release of all.
#[derive(Debug, Default)]
pub struct OnceStamp(OnceLock<Stamp>);

impl OnceStamp {
    pub(crate) fn get(&self) -> Option<&Stamp> {
        self.0.get()
    }

    /// An empty one.
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// Keeps all that the running strand has come after, unless something is here.
    #[inline]
    pub fn release(&self, primitive: Primitive) {
        if self.0.get().is_none() {
            let stamp = release(primitive);
            if !stamp.is_empty() {
                let _ = self.0.set(stamp);
            }
        }
    }

    /// Makes it a cause of the running strand's next event, if that strand `has_seen` its effect.
    /// Passes that on.
    #[inline]
    pub fn found(&self, primitive: Primitive, has_seen: bool) -> bool {
        if let (true, Some(stamp)) = (has_seen, self.0.get()) {
            acquire(primitive, stamp);
        }
        has_seen
    }
}

/// In place of the `AtomicBool` that says whether a cell has its value.
#[derive(Debug)]
pub struct Flag(AtomicBool, OnceStamp);

#[allow(missing_docs, reason = "they are those of `AtomicBool`")]
impl Flag {
    pub const fn new(is_set: bool) -> Self {
        Self(AtomicBool::new(is_set), OnceStamp::new())
    }

    #[inline]
    pub fn load(&self, order: Ordering) -> bool {
        self.1.found(Primitive::Value, self.0.load(order))
    }

    #[inline]
    pub fn store(&self, is_set: bool, order: Ordering) {
        if is_set {
            self.1.release(Primitive::Value);
        }
        self.0.store(is_set, order);
    }

    pub fn get_mut(&mut self) -> &mut bool {
        self.0.get_mut()
    }
}

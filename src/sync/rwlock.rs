//! A reader-writer lock whose readers do not order each other.

use std::{panic::Location, time::Duration};

use super::{Guarded, guard_basics, lock_basics};
use crate::{
    capture::{
        inlets::{direct::record, readers::Readers},
        os::lock::Mutex,
        queue::{batch::Primitive, stamp::Caller},
    },
    event::Kind,
};

/// Like `parking_lot::RwLock`.
///
/// A read lock depends on the latest write unlock. A write lock depends on that and on the read
/// unlocks since. Readers do not order each other.
pub struct RwLock<T: ?Sized> {
    /// The read unlocks since the latest write lock.
    reads: Mutex<Readers>,
    inner: parking_lot::RwLock<Guarded<T>>,
}

lock_basics!(RwLock, try_read);

impl<T> RwLock<T> {
    /// An unlocked lock.
    pub const fn new(value: T) -> Self {
        let reads = Mutex::new(Readers::new());
        Self { reads, inner: parking_lot::RwLock::new(Guarded::new(value)) }
    }
}

impl<T: ?Sized> RwLock<T> {
    /// Waits for shared access.
    #[track_caller]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        self.reading(self.inner.read())
    }

    /// Takes shared access if no writer is in the way. A failed try records nothing.
    #[track_caller]
    pub fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        Some(self.reading(self.inner.try_read()?))
    }

    /// Waits for shared access, but no longer than `timeout`.
    #[track_caller]
    pub fn try_read_for(&self, timeout: Duration) -> Option<RwLockReadGuard<'_, T>> {
        Some(self.reading(self.inner.try_read_for(timeout)?))
    }

    /// Waits for exclusive access, but no longer than `timeout`.
    #[track_caller]
    pub fn try_write_for(&self, timeout: Duration) -> Option<RwLockWriteGuard<'_, T>> {
        Some(self.writing(self.inner.try_write_for(timeout)?))
    }

    /// Waits for exclusive access.
    #[track_caller]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        self.writing(self.inner.write())
    }

    /// Takes exclusive access if the lock is free. A failed try records nothing.
    #[track_caller]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        Some(self.writing(self.inner.try_write()?))
    }

    #[track_caller]
    fn reading<'a>(
        &'a self,
        inner: parking_lot::RwLockReadGuard<'a, Guarded<T>>,
    ) -> RwLockReadGuard<'a, T> {
        let caller = Location::caller();
        record(Kind::Lock, Primitive::ReadLock, caller, &[&inner.unlock]);
        RwLockReadGuard { inner, reads: &self.reads, caller }
    }

    #[track_caller]
    fn writing<'a>(
        &self,
        inner: parking_lot::RwLockWriteGuard<'a, Guarded<T>>,
    ) -> RwLockWriteGuard<'a, T> {
        let (caller, mut reads) = (Location::caller(), self.reads.lock());
        let write =
            record(Kind::Lock, Primitive::WriteLock, caller, &[&inner.unlock, reads.stamp()]);
        reads.written(&write);
        RwLockWriteGuard { inner, caller }
    }
}

/// Shared access to the value of an [`RwLock`]. Dropping it records the unlock.
#[must_use = "the lock is released at once if this is not kept"]
pub struct RwLockReadGuard<'a, T: ?Sized> {
    inner: parking_lot::RwLockReadGuard<'a, Guarded<T>>,
    reads: &'a Mutex<Readers>,
    caller: Caller,
}

guard_basics!(RwLockReadGuard);

impl<T: ?Sized> Drop for RwLockReadGuard<'_, T> {
    fn drop(&mut self) {
        let unlock = record(Kind::Unlock, Primitive::ReadLock, self.caller, &[]);
        self.reads.lock().add(&unlock, self.caller);
    }
}

/// Exclusive access to the value of an [`RwLock`]. Dropping it records the unlock.
#[must_use = "the lock is released at once if this is not kept"]
pub struct RwLockWriteGuard<'a, T: ?Sized> {
    inner: parking_lot::RwLockWriteGuard<'a, Guarded<T>>,
    caller: Caller,
}

guard_basics!(RwLockWriteGuard, mut);

impl<T: ?Sized> Drop for RwLockWriteGuard<'_, T> {
    fn drop(&mut self) {
        self.inner.unlock.advance(record(Kind::Unlock, Primitive::WriteLock, self.caller, &[]));
    }
}

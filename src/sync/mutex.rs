//! A mutex whose every lock depends on the previous unlock.

use std::{
    panic::Location,
    time::{Duration, Instant},
};

use parking_lot::WaitTimeoutResult;

use super::{Guarded, guard_basics, lock_basics};
use crate::{
    capture::{
        inlets::direct::record,
        queue::{batch::Primitive, stamp::Caller},
    },
    event::Kind,
};

/// Like `parking_lot::Mutex`. Each lock depends on the previous unlock.
pub struct Mutex<T: ?Sized> {
    inner: parking_lot::Mutex<Guarded<T>>,
}

lock_basics!(Mutex, try_lock);

impl<T> Mutex<T> {
    /// An unlocked mutex.
    pub const fn new(value: T) -> Self {
        Self { inner: parking_lot::Mutex::new(Guarded::new(value)) }
    }
}

impl<T: ?Sized> Mutex<T> {
    /// Waits for the lock.
    #[track_caller]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        MutexGuard::new(self.inner.lock())
    }

    /// Takes the lock if it is free. A failed try records nothing.
    #[track_caller]
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        Some(MutexGuard::new(self.inner.try_lock()?))
    }

    /// Waits for the lock, but no longer than `timeout`.
    #[track_caller]
    pub fn try_lock_for(&self, timeout: Duration) -> Option<MutexGuard<'_, T>> {
        Some(MutexGuard::new(self.inner.try_lock_for(timeout)?))
    }

    /// Waits for the lock until `deadline`.
    #[track_caller]
    pub fn try_lock_until(&self, deadline: Instant) -> Option<MutexGuard<'_, T>> {
        Some(MutexGuard::new(self.inner.try_lock_until(deadline)?))
    }
}

/// Access to the value of a [`Mutex`]. Dropping it records the unlock.
#[must_use = "the mutex unlocks at once if this is not kept"]
pub struct MutexGuard<'a, T: ?Sized> {
    inner: parking_lot::MutexGuard<'a, Guarded<T>>,
    caller: Caller,
}

guard_basics!(MutexGuard, mut);

impl<'a, T: ?Sized> MutexGuard<'a, T> {
    #[track_caller]
    fn new(inner: parking_lot::MutexGuard<'a, Guarded<T>>) -> Self {
        let guard = Self { inner, caller: Location::caller() };
        guard.locked();
        guard
    }

    fn locked(&self) {
        record(Kind::Lock, Primitive::Mutex, self.caller, &[&self.inner.unlock]);
    }

    fn unlocking(&mut self) {
        self.inner.unlock.advance(record(Kind::Unlock, Primitive::Mutex, self.caller, &[]));
    }

    /// Runs `wait`, which unlocks the mutex and locks it again.
    fn around<R>(
        &mut self,
        wait: impl FnOnce(&mut parking_lot::MutexGuard<'a, Guarded<T>>) -> R,
    ) -> R {
        self.unlocking();
        let result = wait(&mut self.inner);
        self.locked();
        result
    }
}

impl<T: ?Sized> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        self.unlocking();
    }
}

/// Like `parking_lot::Condvar`. A wait records an unlock and a lock of its mutex.
#[derive(Debug, Default)]
pub struct Condvar(parking_lot::Condvar);

impl Condvar {
    /// A condition that nobody waits for.
    pub const fn new() -> Self {
        Self(parking_lot::Condvar::new())
    }

    /// Unlocks the mutex, waits to be notified, and locks it again.
    pub fn wait<T: ?Sized>(&self, guard: &mut MutexGuard<'_, T>) {
        guard.around(|inner| self.0.wait(inner));
    }

    /// The same, but no longer than `timeout`.
    pub fn wait_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        guard.around(|inner| self.0.wait_for(inner, timeout))
    }

    /// The same, but only until `deadline`.
    pub fn wait_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        guard.around(|inner| self.0.wait_until(inner, deadline))
    }

    /// Waits for as long as `condition` holds.
    pub fn wait_while<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        mut condition: impl FnMut(&mut T) -> bool,
    ) {
        while condition(guard) {
            self.wait(guard);
        }
    }

    /// Wakes one waiting thread, and says whether there was one.
    pub fn notify_one(&self) -> bool {
        self.0.notify_one()
    }

    /// Wakes all waiting threads, and says how many there were.
    pub fn notify_all(&self) -> usize {
        self.0.notify_all()
    }
}

//! A mutex for data that two threads seldom want at once, which is given up with a plain store.
//!
//! Other mutexes unlock by an atomic exchange. That waits until all that was written under the lock
//! has reached the cache, which takes longer than the rest of recording an event. This one keeps no
//! list of waiters instead: they poll.

use std::{
    cell::UnsafeCell,
    ops::{Deref, DerefMut},
    sync::atomic::{AtomicBool, Ordering::*},
    time::{Duration, Instant},
};

/// It shares a cache line with the start of its value.
#[derive(Default)]
#[repr(C)]
pub struct PollingMutex<T> {
    is_held: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: only the one thread that has set `is_held` gets at the value.
unsafe impl<T: Send> Sync for PollingMutex<T> {}

pub struct Guard<'a, T> {
    is_held: &'a AtomicBool,
    /// Not a reference, which would have to stay unique for a moment after the mutex is given up.
    value: *mut T,
}

impl<T> PollingMutex<T> {
    pub fn get_mut(&mut self) -> &mut T {
        self.value.get_mut()
    }

    #[inline(always)]
    pub fn lock(&self) -> Guard<'_, T> {
        loop {
            if let Some(guard) = self.try_lock() {
                return guard;
            }
            wait_for(&self.is_held, Duration::MAX);
        }
    }

    pub fn try_lock_for(&self, patience: Duration) -> Option<Guard<'_, T>> {
        self.try_lock().or_else(|| {
            wait_for(&self.is_held, patience);
            self.try_lock()
        })
    }

    #[inline(always)]
    fn try_lock(&self) -> Option<Guard<'_, T>> {
        let Self { is_held, value } = self;
        (!is_held.swap(true, Acquire)).then(|| Guard { is_held, value: value.get() })
    }
}

/// Spins, and then sleeps, so that even a holder of lower priority gets to run.
#[cold]
#[inline(never)]
fn wait_for(is_held: &AtomicBool, patience: Duration) {
    const SPIN: Duration = Duration::from_micros(10);
    const LONGEST_SLEEP: Duration = Duration::from_micros(500);
    let start = Instant::now();
    while is_held.load(Relaxed) {
        match start.elapsed() {
            waited if waited >= patience => return,
            waited if waited < SPIN => std::hint::spin_loop(),
            waited => std::thread::sleep(LONGEST_SLEEP.min(waited / 2)),
        }
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: this is the only guard of a mutex that outlives it.
        unsafe { &*self.value }
    }
}

impl<T> DerefMut for Guard<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as above.
        unsafe { &mut *self.value }
    }
}

impl<T> Drop for Guard<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.is_held.store(false, Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_thread_at_a_time_holds_it() {
        let mutex = PollingMutex::<u64>::default();
        let count = || {
            for turn in 0..20_000 {
                let mut held = mutex.lock();
                let before = *held;
                if turn % 1000 == 0 {
                    std::thread::yield_now();
                }
                *held = before + 1;
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(count)));
        let held = mutex.lock();
        assert!(*held == 80_000 && mutex.try_lock_for(Duration::from_millis(1)).is_none());
    }
}

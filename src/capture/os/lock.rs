//! The recorder's own mutex, and the atomics for which the span table's model has stand-ins.
//!
//! In a hooked build parking_lot's mutex has hooks, but our `std` has none.

#[cfg(rewind_hooked)]
pub use std::sync::MutexGuard;
use std::sync::atomic::Ordering;
pub use std::sync::atomic::{AtomicU32, AtomicU64};

pub use super::polling_mutex::PollingMutex;
#[cfg(rewind_hooked)]
pub use hooked::Mutex;
#[cfg(not(rewind_hooked))]
pub use parking_lot::{Mutex, MutexGuard};

/// Changes `count` unless `change` declines. Gives what it was.
#[inline(always)]
pub fn update(
    count: &AtomicU32,
    order: Ordering,
    change: impl FnMut(u32) -> Option<u32>,
) -> Option<u32> {
    count.try_update(order, Ordering::Relaxed, change).ok()
}

#[cfg(rewind_hooked)]
mod hooked {
    use std::{
        sync::{MutexGuard, PoisonError, TryLockError},
        time::{Duration, Instant},
    };

    /// As much of parking_lot's as we use.
    #[derive(Debug, Default)]
    pub struct Mutex<T>(std::sync::Mutex<T>);

    impl<T> Mutex<T> {
        pub const fn new(value: T) -> Self {
            Self(std::sync::Mutex::new(value))
        }

        #[inline(always)]
        pub fn lock(&self) -> MutexGuard<'_, T> {
            self.0.lock().unwrap_or_else(PoisonError::into_inner)
        }

        pub fn try_lock_for(&self, patience: Duration) -> Option<MutexGuard<'_, T>> {
            let start = Instant::now();
            loop {
                match self.0.try_lock() {
                    Ok(guard) => return Some(guard),
                    Err(TryLockError::Poisoned(error)) => return Some(error.into_inner()),
                    Err(TryLockError::WouldBlock) if start.elapsed() >= patience => return None,
                    Err(TryLockError::WouldBlock) => std::thread::yield_now(),
                }
            }
        }
    }
}

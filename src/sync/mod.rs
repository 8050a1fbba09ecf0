//! Locks and channels that record the order that they impose.
//!
//! [`Mutex`], [`RwLock`] and [`Condvar`] mirror `parking_lot`'s, so there is no poisoning and
//! `lock` gives the guard itself. [`bounded`] and [`unbounded`] mirror `crossbeam_channel`'s. With
//! no recorder installed, they only pass through.
//!
//! They do not mirror mapped, upgradable, fair or reentrant locking, or `select!` and its timers.
//! A build by `cargo rewind` records those crates as they are.
//!
//! ```
//! use tracing_rewind::{sync, thread};
//!
//! let (sender, receiver) = sync::unbounded();
//! let total = sync::Mutex::new(0);
//! thread::scope(|scope| {
//!     scope.spawn(move || sender.send(5).unwrap());
//!     scope.spawn(|| *total.lock() += receiver.recv().unwrap());
//! });
//! assert_eq!(total.into_inner(), 5);
//! ```

mod channel;
mod mutex;
mod rwlock;

pub use channel::{IntoIter, Iter, Receiver, Sender, bounded, unbounded};
pub use crossbeam_channel::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use mutex::{Condvar, Mutex, MutexGuard};
pub use parking_lot::WaitTimeoutResult;
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::capture::queue::stamp::Stamp;

/// What a lock protects.
struct Guarded<T: ?Sized> {
    /// The latest release of exclusive access.
    unlock: Stamp,
    value: T,
}

impl<T> Guarded<T> {
    const fn new(value: T) -> Self {
        Self { unlock: Stamp::new(), value }
    }
}

/// The methods and traits that do not depend on the kind of lock. `$peek` tries to lock for reading.
macro_rules! lock_basics {
    ($lock:ident, $peek:ident) => {
        impl<T> $lock<T> {
            /// Takes the value out.
            pub fn into_inner(self) -> T {
                self.inner.into_inner().value
            }
        }

        impl<T: ?Sized> $lock<T> {
            /// The value, which needs no locking and records nothing.
            pub fn get_mut(&mut self) -> &mut T {
                &mut self.inner.get_mut().value
            }

            /// Whether anyone holds the lock.
            pub fn is_locked(&self) -> bool {
                self.inner.is_locked()
            }
        }

        impl<T: Default> Default for $lock<T> {
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T> From<T> for $lock<T> {
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }

        /// Records nothing.
        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $lock<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut out = f.debug_struct(stringify!($lock));
                match self.inner.$peek() {
                    Some(guard) => out.field("data", &&guard.value).finish(),
                    None => out.field("data", &format_args!("<locked>")).finish(),
                }
            }
        }
    };
}
use lock_basics;

/// Makes a guard stand for the value that it guards.
macro_rules! guard_basics {
    ($guard:ident, mut) => {
        guard_basics!($guard);

        impl<T: ?Sized> std::ops::DerefMut for $guard<'_, T> {
            fn deref_mut(&mut self) -> &mut T {
                &mut self.inner.value
            }
        }
    };
    ($guard:ident) => {
        impl<T: ?Sized> std::ops::Deref for $guard<'_, T> {
            type Target = T;

            fn deref(&self) -> &T {
                &self.inner.value
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.inner.value.fmt(f)
            }
        }

        impl<T: ?Sized + std::fmt::Display> std::fmt::Display for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.inner.value.fmt(f)
            }
        }
    };
}
use guard_basics;

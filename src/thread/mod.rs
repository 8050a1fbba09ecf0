//! [`std::thread`], with spawns and joins recorded.
//!
//! A child's first event depends on its spawn, and a join depends on the child's last event. With
//! no recorder installed, these only pass through.
//!
//! The rest of `std::thread` is here as it is, and records nothing. So [`park`] and
//! [`Thread::unpark`] order no events.

mod scoped;

pub use std::thread::{
    AccessError, LocalKey, Result, Thread, ThreadId, available_parallelism, current, panicking,
    park, park_timeout, sleep, yield_now,
};
use std::{io, panic::Location, thread};

pub use self::scoped::{Scope, ScopedJoinHandle, scope};
use crate::capture::{
    Primitive,
    direct::{Caller, Child},
};

/// Records the spawn of `work`, and makes `work` start as that child.
fn adopt<T>(caller: Caller, work: impl FnOnce() -> T) -> (Child, impl FnOnce() -> T) {
    let child = Child::spawn(Primitive::Thread, caller);
    let own = child.clone();
    (child, move || {
        own.start();
        work()
    })
}

/// Like [`std::thread::spawn`].
#[track_caller]
pub fn spawn<F, T>(work: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let (child, work) = adopt(Location::caller(), work);
    JoinHandle { inner: thread::spawn(work), child }
}

/// Like [`std::thread::Builder`]. A thread's name becomes its strand's name.
#[derive(Debug)]
#[must_use = "no thread starts until `spawn` is called"]
pub struct Builder(thread::Builder);

impl Builder {
    /// The default settings.
    pub fn new() -> Self {
        Self(thread::Builder::new())
    }

    /// Names the thread.
    pub fn name(self, name: String) -> Self {
        Self(self.0.name(name))
    }

    /// Sets the size of the thread's stack, in bytes.
    pub fn stack_size(self, size: usize) -> Self {
        Self(self.0.stack_size(size))
    }

    /// Starts the thread.
    #[track_caller]
    pub fn spawn<F, T>(self, work: F) -> io::Result<JoinHandle<T>>
    where
        F: FnOnce() -> T + Send + 'static,
        T: Send + 'static,
    {
        let (child, work) = adopt(Location::caller(), work);
        Ok(JoinHandle { inner: self.0.spawn(work)?, child })
    }

    /// Starts the thread in `scope`.
    #[track_caller]
    pub fn spawn_scoped<'scope, F, T>(
        self,
        scope: &'scope Scope<'scope, '_>,
        work: F,
    ) -> io::Result<ScopedJoinHandle<'scope, T>>
    where
        F: FnOnce() -> T + Send + 'scope,
        T: Send + 'scope,
    {
        let (child, work) = adopt(Location::caller(), work);
        Ok(scope.track(self.0.spawn_scoped(&scope.inner, work)?, child))
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

/// The two kinds of handle have the same methods.
macro_rules! handle_methods {
    ($handle:ty) => {
        impl<T> $handle {
            /// Waits for the thread to end, and records the join.
            #[track_caller]
            pub fn join(self) -> std::thread::Result<T> {
                let result = self.inner.join();
                self.child.join(Primitive::Thread, Location::caller());
                result
            }

            /// The thread.
            pub fn thread(&self) -> &std::thread::Thread {
                self.inner.thread()
            }

            /// Whether the thread's function has returned.
            pub fn is_finished(&self) -> bool {
                self.inner.is_finished()
            }
        }

        impl<T> std::fmt::Debug for $handle {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.inner.fmt(f)
            }
        }
    };
}
use handle_methods;

/// Like [`std::thread::JoinHandle`].
pub struct JoinHandle<T> {
    inner: thread::JoinHandle<T>,
    child: Child,
}

handle_methods!(JoinHandle<T>);

//! [`std::thread`], with spawns and joins recorded.
//!
//! A child's first event depends on its spawn, and a join depends on the child's last event. With
//! no recorder installed, these only pass through.
//!
//! The rest of `std::thread` is here as it is, and records nothing. So [`park`] and
//! [`Thread::unpark`] order no events.

mod recorded;
mod scoped;

pub use std::thread::{
    AccessError, LocalKey, Result, Thread, ThreadId, available_parallelism, current, panicking,
    park, park_timeout, sleep, yield_now,
};
use std::{io, panic::Location, thread};

use self::recorded::{handle_methods, record_spawn};
pub use self::scoped::{Scope, ScopedJoinHandle, scope};
use crate::capture::inlets::direct::Child;

/// Like [`std::thread::spawn`].
#[track_caller]
pub fn spawn<F, T>(work: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let (child, work) = record_spawn(Location::caller(), work);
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
        let (child, work) = record_spawn(Location::caller(), work);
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
        let (child, work) = record_spawn(Location::caller(), work);
        Ok(scope.track(self.0.spawn_scoped(&scope.inner, work)?, child))
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

/// Like [`std::thread::JoinHandle`].
pub struct JoinHandle<T> {
    inner: thread::JoinHandle<T>,
    child: Child,
}

handle_methods!(JoinHandle<T>);

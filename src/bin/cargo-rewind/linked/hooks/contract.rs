//! The calls from hooked code to the recorder, and when they are not made.
//!
//! `cargo rewind` refuses a version of the library in which this folder differs from its own.

use std::{
    cell::Cell,
    marker::PhantomData,
    panic::Location,
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicPtr, Ordering::*},
    },
};

use crate::{latest, local::LocalCell, stamp::Stamp};

/// A place in the program's source.
pub type Site = &'static Location<'static>;

/// What a stamp goes through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    /// The start of a task, which was spawned there.
    Task(Site),
    /// The start of a thread, which was spawned there.
    Thread(Site),
    /// The end of a task or a thread.
    End,
    /// The cancelling of a task.
    Abort,
    /// A message in any channel.
    Channel,
    /// The dropping or closing of one end of a channel or a socket.
    Close,
    /// Bytes in a socket or a pipe, or the opening of a connection.
    Socket,
    /// `Notify` or `Condvar`.
    Notify,
    /// A value that many may read: in a watch channel or a cell.
    Value,
    /// A mutex.
    Mutex(Site),
    /// An `RwLock`, taken for reading.
    Read(Site),
    /// An `RwLock`, taken for writing.
    Write(Site),
    /// The permits of a semaphore.
    Semaphore(Site),
    /// A barrier.
    Barrier(Site),
    /// Something that may or may not be a cause, such as a wake that no hook explains.
    Doubt,
}

/// The recorder's side.
#[derive(Debug)]
pub struct Hooks {
    /// See [`release`].
    pub release: fn(Primitive) -> Stamp,
    /// See [`acquire`].
    pub acquire: fn(Primitive, &Stamp),
    /// Gives a stamp of one mark for each recorder, which comes after all marks of a large one.
    pub gather: fn(Primitive, &Stamp) -> Stamp,
}

static HOOKS: AtomicPtr<Hooks> = AtomicPtr::new(std::ptr::null_mut());

/// Turns the hooks on, or off again.
pub fn install(hooks: Option<&'static Hooks>) {
    HOOKS.store(hooks.map_or(std::ptr::null(), std::ptr::from_ref).cast_mut(), Release);
}

#[inline(always)]
pub(crate) fn installed() -> Option<&'static Hooks> {
    // SAFETY: `install` stores only null or a static reference.
    unsafe { HOOKS.load(Acquire).as_ref() }
}

/// Whose code a thread is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mode {
    Program,
    Quiet,
    Recorder,
}

thread_local!(static MODE: Cell<Mode> = const { Cell::new(Mode::Program) });

#[inline(always)]
pub(crate) fn mode() -> Mode {
    MODE.load()
}

/// Whether what this thread does now makes edges.
#[inline(always)]
pub(crate) fn is_heard() -> bool {
    installed().is_some() && mode() == Mode::Program
}

/// While this lives, what its thread does is not the program's communication, and makes neither
/// edges nor doubts. None of the program's destructors may run meanwhile, since they close channels.
#[derive(Debug)]
pub struct Quiet(Mode, PhantomData<*const ()>);

impl Quiet {
    /// For `tracing`'s subscribers, a runtime's own work, and wakes that a hook explains.
    #[inline(always)]
    pub fn start() -> Self {
        Self(MODE.swap(mode().max(Mode::Quiet)), PhantomData)
    }

    /// For the recorder. A lock that it takes must be the allocator's, and makes no edge ever after:
    /// a hook that allocated while that lock is held would deadlock.
    #[inline(always)]
    pub fn for_recorder() -> Self {
        Self(MODE.swap(Mode::Recorder), PhantomData)
    }
}

/// Runs the program's own `work` from inside a subscriber, such as a `Debug` that takes a lock.
#[inline(always)]
pub fn aloud<T>(work: impl FnOnce() -> T) -> T {
    let inner = if mode() == Mode::Quiet { Mode::Program } else { mode() };
    let _outer = Quiet(MODE.swap(inner), PhantomData);
    work()
}

impl Drop for Quiet {
    #[inline(always)]
    fn drop(&mut self) {
        MODE.store(self.0);
    }
}

/// Runs `work` under a [`Quiet`].
#[inline(always)]
pub fn quietly<T>(work: impl FnOnce() -> T) -> T {
    let _quiet = Quiet::start();
    work()
}

/// Runs `work` on the hooks, unless there are none or this thread is quiet.
#[inline(always)]
pub(crate) fn call<T>(work: impl FnOnce(&Hooks) -> T) -> Option<T> {
    let hooks = installed().filter(|_| mode() == Mode::Program)?;
    let _recorder = Quiet::for_recorder();
    Some(work(hooks))
}

/// All that the running strand has come after. Call it before anything is handed over.
#[inline]
pub fn release(primitive: Primitive) -> Stamp {
    if let Some(mark) = latest::get().filter(|_| mode() == Mode::Program) {
        return mark.into();
    }
    call(|hooks| (hooks.release)(primitive)).unwrap_or_default()
}

/// Makes `stamp` a cause of the running strand's next event.
#[inline]
pub fn acquire(primitive: Primitive, stamp: &Stamp) {
    if !stamp.is_empty() && !latest::get().is_some_and(|own| stamp.is_from(own)) {
        call(|hooks| (hooks.acquire)(primitive, stamp));
    }
}

/// Adds `new` to `stamp`, in bounded memory and without loss.
#[inline]
pub(crate) fn accumulate(primitive: Primitive, stamp: &mut Stamp, new: &Stamp) {
    stamp.merge(new);
    if stamp.is_too_large() {
        // A quiet thread leaves that to the next.
        if let Some(gathered) = call(|hooks| (hooks.gather)(primitive, stamp)) {
            *stamp = gathered;
        }
    }
}

/// Our own mutexes guard nothing that a panic could leave half done.
#[inline]
pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

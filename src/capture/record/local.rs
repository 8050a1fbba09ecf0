//! One thread's view of one recorder.

use std::{
    cell::{Cell, RefCell},
    mem::ManuallyDrop,
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering::*},
    },
};

use super::{
    emit::{Emitter, NewEvent},
    shared::Shared,
};
use crate::{
    capture::{
        queue::stamp::Cause,
        spans::{ids::SpanIds, stack::Stack},
        strands::{owner::Owner, running, state::StrandState},
    },
    event::{EventId, RunId},
};

pub struct Local {
    run: RunId,
    /// Once the recorder has stopped or is gone, this state can be freed.
    shared: Weak<Shared>,
    /// Its thread's thread-locals are gone, so it rests in [`Shared::dying`].
    is_dying: bool,
    pub emitter: Emitter,
    pub strands: LocalStrands,
    pub stack: Stack,
    pub span_ids: SpanIds,
    #[cfg(rewind_hooked)]
    pub recent_causes: crate::capture::strands::hooked::RecentCauses,
}

/// A thread's cache of its [`Local`] for the recorder that it used last.
enum Cached {
    Vacant,
    InUse,
    /// The recorder is at work of its own. What an allocator logs of that is not part of the run.
    Suspended,
    /// [`Others`] drops it.
    Ready(ManuallyDrop<Box<Local>>),
}

/// A thread's state for each of its other recorders.
#[allow(clippy::vec_box, reason = "they take turns in the cache, which holds a box")]
struct Others(Vec<Box<Local>>);

impl Drop for Others {
    fn drop(&mut self) {
        if let Ok(Cached::Ready(local)) = CACHED.try_with(|cached| cached.replace(Cached::InUse)) {
            drop(ManuallyDrop::into_inner(local));
        }
        Cached::Vacant.put();
    }
}

thread_local! {
    static OTHERS: RefCell<Others> = const { RefCell::new(Others(Vec::new())) };
    // These have no destructors, so they need no checks, and outlive all other thread-locals.
    static CACHED: Cell<Cached> = const { Cell::new(Cached::Vacant) };
    static THREAD_NUMBER: Cell<u64> = const { Cell::new(0) };
}

impl Cached {
    #[inline(always)]
    fn put(self) {
        let _ = CACHED.try_with(|cached| cached.set(self));
    }
}

fn this_thread() -> Owner {
    static THREADS: AtomicU64 = AtomicU64::new(0);
    if THREAD_NUMBER.get() == 0 {
        THREAD_NUMBER.set(THREADS.fetch_add(1, Relaxed) + 1);
    }
    Owner::thread(THREAD_NUMBER.get())
}

impl Local {
    fn new(shared: &Arc<Shared>, is_dying: bool) -> Box<Self> {
        let thread = shared.strands.of(shared.run, this_thread());
        Box::new(Self {
            run: shared.run,
            shared: Arc::downgrade(shared),
            is_dying,
            emitter: Emitter::new(shared),
            strands: LocalStrands { thread, tasks: Vec::new() },
            stack: Stack::default(),
            span_ids: SpanIds::new(this_thread().number()),
            #[cfg(rewind_hooked)]
            recent_causes: Default::default(),
        })
    }

    /// Runs `work`, which must call none of the application's code, on this thread's state.
    ///
    /// `None` if this thread is already in here, which takes an allocator or a signal handler that
    /// logs.
    #[inline(always)]
    pub fn with<T>(shared: &Arc<Shared>, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let mut local = match CACHED.try_with(|cached| cached.replace(Cached::InUse)).ok()? {
            Cached::Ready(local) if local.run == shared.run => local,
            other => Self::replace(shared, other)?,
        };
        let result = work(&mut local);
        match local.is_dying {
            true => ManuallyDrop::into_inner(local).keep_for_dying_thread(shared),
            false => Cached::Ready(local).put(),
        }
        Some(result)
    }

    /// Like [`with`](Self::with), for work that records an event: one that cannot run is counted.
    #[inline(always)]
    pub fn recording<T>(shared: &Arc<Shared>, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        running::take_wakes();
        let result = Self::with(shared, work);
        if result.is_none() && !Self::is_suspended() {
            shared.counters.dropped.fetch_add(1, Release);
        }
        result
    }

    /// Until the result is dropped, this thread records nothing and makes no edge. So it may hold
    /// the recorder's locks while it allocates.
    pub fn suspend() -> impl Sized {
        struct Suspension<Q>(Cached, Q);

        impl<Q> Drop for Suspension<Q> {
            fn drop(&mut self) {
                std::mem::replace(&mut self.0, Cached::Vacant).put();
            }
        }

        Suspension(CACHED.replace(Cached::Suspended), running::quiet())
    }

    #[cold]
    fn is_suspended() -> bool {
        let cached = CACHED.replace(Cached::Suspended);
        let is_suspended = matches!(cached, Cached::Suspended);
        cached.put();
        is_suspended
    }

    /// Records one event that comes after all `causes`. It is on a strand of its own, so that no
    /// thread or task comes after them by it.
    pub fn gather(
        &mut self,
        shared: &Shared,
        new_event: NewEvent<'_>,
        causes: impl IntoIterator<Item = Cause>,
    ) -> EventId {
        self.emitter.causes.extend(causes);
        self.emitter.emit(shared, &shared.strands.for_gathering().strand, None, new_event)
    }

    /// Records an event of the running strand, in the span that the thread has entered.
    #[inline(always)]
    pub fn emit(&mut self, shared: &Shared, new_event: NewEvent<'_>) -> EventId {
        let strand = self.strands.current(shared);
        self.emitter.emit(shared, strand, self.stack.current(&shared.spans), new_event)
    }

    /// The state for `shared`, in place of another that was `cached`.
    #[cold]
    #[inline(never)]
    fn replace(shared: &Arc<Shared>, cached: Cached) -> Option<ManuallyDrop<Box<Self>>> {
        match cached {
            Cached::Ready(other) => {
                Some(Self::fetch(shared, Some(ManuallyDrop::into_inner(other))))
            }
            Cached::Vacant => Some(Self::fetch(shared, None)),
            Cached::InUse | Cached::Suspended => {
                cached.put();
                None
            }
        }
    }

    /// Finds or makes the state for `shared`. The `previous` one, of another recorder, goes to
    /// [`OTHERS`].
    #[cold]
    fn fetch(shared: &Arc<Shared>, previous: Option<Box<Self>>) -> ManuallyDrop<Box<Self>> {
        let alive = OTHERS.try_with(|others| {
            let Others(others) = &mut *others.borrow_mut();
            others.extend(previous);
            if let Some(at) = others.iter().position(|local| local.run == shared.run) {
                return others.swap_remove(at);
            }
            others.retain(|local| local.shared.upgrade().is_some_and(|other| !other.is_stopped()));
            Self::new(shared, false)
        });
        // The destructors of thread-locals that run after ours may still log.
        ManuallyDrop::new(alive.unwrap_or_else(|_| {
            let found =
                shared.dying.lock().extract_if(.., |(owner, _)| *owner == this_thread()).next();
            found
                .and_then(|(_, local)| local.downcast().ok())
                .unwrap_or_else(|| Self::new(shared, true))
        }))
    }

    #[cold]
    fn keep_for_dying_thread(self: Box<Self>, shared: &Shared) {
        /// Nothing says when a thread is gone for good, so the oldest make way.
        const DYING_THREADS: usize = 64;
        let mut dying = shared.dying.lock();
        if dying.len() == DYING_THREADS {
            dying.remove(0);
        }
        dying.push((self.strands.thread.owner, self));
        drop(dying);
        Cached::Vacant.put();
    }
}

/// The strands that run on this thread.
pub struct LocalStrands {
    pub thread: Arc<StrandState>,
    /// Recent tasks, by the low bits of their ids. Where there is none, the thread stands in.
    tasks: Vec<Arc<StrandState>>,
}

impl LocalStrands {
    const TASKS: usize = 256;

    /// The strand of the running task, else that of the thread.
    #[inline(always)]
    pub fn current(&mut self, shared: &Shared) -> &Arc<StrandState> {
        let Some(id) = running::current_task() else { return &self.thread };
        let at = id as usize % Self::TASKS;
        let is_running = |strand: &Arc<StrandState>| {
            strand.fetch();
            strand.owner == Owner::task(id)
        };
        if !self.tasks.get(at).is_some_and(is_running) {
            self.add(shared, id);
        }
        &self.tasks[at]
    }

    #[inline(never)]
    fn add(&mut self, shared: &Shared, id: u64) {
        self.tasks.resize_with(Self::TASKS, || self.thread.clone());
        self.tasks[id as usize % Self::TASKS] = shared.strands.of_task(shared.run, id);
    }
}

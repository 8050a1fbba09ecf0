//! One thread's view of one recorder.

use std::{
    cell::{Cell, RefCell},
    sync::{
        Arc, Weak,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{
    outbox::Outbox,
    shared::Shared,
    stack::{Shelf, Stack},
    strands::{Owner, Strand, current_task},
};
use crate::{EventId, RunId};

pub struct Local {
    run: RunId,
    /// Tells when this can go.
    shared: Weak<Shared>,
    pub outbox: Arc<Outbox>,
    pub strands: Owners,
    pub stack: Stack,
    /// The causes of the event that is being recorded.
    pub causes: Vec<EventId>,
    pub shelf: Shelf,
}

thread_local! {
    static LOCALS: RefCell<Vec<Local>> = const { RefCell::new(Vec::new()) };
    /// It has no destructor, so it outlives those of all other thread-locals.
    static THREAD_NUMBER: Cell<u64> = const { Cell::new(0) };
}

fn this_thread() -> Owner {
    static THREADS: AtomicU64 = AtomicU64::new(0);
    if THREAD_NUMBER.get() == 0 {
        THREAD_NUMBER.set(THREADS.fetch_add(1, Relaxed) + 1);
    }
    Owner::Thread(THREAD_NUMBER.get())
}

impl Local {
    fn new(shared: &Arc<Shared>) -> Self {
        Self {
            run: shared.run,
            shared: Arc::downgrade(shared),
            outbox: shared.queue.outbox(),
            strands: Owners {
                thread: shared.strands.of(shared.run, this_thread()),
                tasks: Vec::new(),
            },
            stack: Stack::default(),
            causes: Vec::new(),
            shelf: Shelf::new(),
        }
    }

    /// Runs `work`, which must call none of the application's code, on this thread's state.
    ///
    /// `None` if this thread is already in here, which takes an allocator or a signal handler that
    /// logs.
    #[inline]
    pub fn with<T>(shared: &Arc<Shared>, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let mut work = Some(work);
        let alive = LOCALS.try_with(|locals| {
            let mut locals = locals.try_borrow_mut().ok()?;
            let at = locals.iter().position(|local| local.run == shared.run);
            let at = at.unwrap_or_else(|| Self::add(&mut locals, shared));
            work.take().map(|work| work(&mut locals[at]))
        });
        alive.unwrap_or_else(|_| work.map(|work| Self::with_dying(shared, work)))
    }

    #[cold]
    fn add(locals: &mut Vec<Self>, shared: &Arc<Shared>) -> usize {
        locals.retain(|local| local.shared.upgrade().is_some_and(|other| !other.is_stopped()));
        locals.push(Self::new(shared));
        locals.len() - 1
    }

    /// For the destructors of thread-locals that run after ours.
    #[cold]
    fn with_dying<T>(shared: &Arc<Shared>, work: impl FnOnce(&mut Self) -> T) -> T {
        /// Nothing says when a thread is gone for good, so the oldest make way.
        const DYING_THREADS: usize = 64;
        let known = |local: &mut Self| local.strands.thread.owner == this_thread();
        let found = shared.dying.lock().extract_if(.., known).next();
        let mut local = found.unwrap_or_else(|| Self::new(shared));
        let result = work(&mut local);
        let mut dying = shared.dying.lock();
        if dying.len() == DYING_THREADS {
            dying.remove(0);
        }
        dying.push(local);
        result
    }
}

/// The strands that run on this thread.
pub struct Owners {
    pub thread: Arc<Strand>,
    /// Recent tasks, by the low bits of their ids.
    tasks: Vec<Option<Arc<Strand>>>,
}

impl Owners {
    const TASKS: usize = 256;

    /// The strand of the running task, else that of the thread.
    #[inline(always)]
    pub fn current(&mut self, shared: &Shared) -> &Arc<Strand> {
        let Some(id) = current_task() else { return &self.thread };
        if self.tasks.is_empty() {
            self.tasks = vec![None; Self::TASKS];
        }
        let slot = &mut self.tasks[id as usize % Self::TASKS];
        slot.take_if(|strand| strand.owner != Owner::Task(id));
        slot.get_or_insert_with(|| shared.strands.of(shared.run, Owner::Task(id)))
    }
}

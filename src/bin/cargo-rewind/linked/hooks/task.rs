//! Which task or thread is running, how it started, and who woke it.

use std::{
    any::Any,
    cell::{Cell, RefCell},
    marker::PhantomData,
    panic::Location,
    ptr,
    sync::{
        Arc,
        atomic::{
            AtomicBool,
            Ordering::{Acquire, SeqCst},
        },
    },
    task::{Wake, Waker},
};

use crate::{
    channel::OnceStamp,
    contract::{Primitive, Quiet, Site, acquire, installed, is_heard, release},
    latest::{self, forget_latest},
    local::LocalCell,
    shared_stamp::SharedStamp,
    stamp::{Mark, Stamp},
};

/// What is running on a thread. Whoever sets a pointer keeps its target alive until it is reset.
#[derive(Clone, Copy)]
struct Current {
    /// tokio's id, or 0.
    id: u64,
    task: *const Task,
    /// The unexplained wakes of the task, or of the `block_on` in or outside it.
    wakes: *const SharedStamp,
}

thread_local! {
    static CURRENT: Cell<Current> =
        const { Cell::new(Current { id: 0, task: ptr::null(), wakes: ptr::null() }) };
    static THREAD_SITE: Cell<Option<Site>> = const { Cell::new(None) };
    static NEXT_SITE: Cell<Option<Site>> = const { Cell::new(None) };
}

/// The spawn of a thread.
#[derive(Debug)]
pub struct Start(Site, Stamp);

impl Start {
    /// For the parent.
    #[track_caller]
    pub fn spawn() -> Self {
        Self(Location::caller(), release(Primitive::Thread(Location::caller())))
    }

    /// For the child, before anything else.
    pub fn begin(self) {
        THREAD_SITE.store(Some(self.0));
        acquire(Primitive::Thread(self.0), &self.1);
    }
}

/// What a tokio task holds for us.
pub struct Task {
    site: Site,
    /// Only the thread that runs the task touches these three.
    has_run: Cell<bool>,
    spawn: Cell<Stamp>,
    slot: RefCell<Option<Box<dyn Any + Send>>>,
    wakes: SharedStamp,
    abort: OnceStamp,
    end: OnceStamp,
    is_watched: AtomicBool,
}

impl Task {
    /// Notes the site of the task that this thread is about to [`spawn`](Self::spawn).
    #[inline]
    pub fn announce(site: Site) {
        NEXT_SITE.store(Some(site));
    }

    /// For the parent.
    #[inline]
    #[track_caller]
    pub fn spawn() -> Self {
        let site = NEXT_SITE.swap(None).unwrap_or(Location::caller());
        Self {
            site,
            has_run: Cell::new(false),
            spawn: Cell::new(release(Primitive::Task(site))),
            slot: RefCell::new(None),
            wakes: SharedStamp::new(),
            abort: OnceStamp::new(),
            end: OnceStamp::new(),
            is_watched: AtomicBool::new(false),
        }
    }

    /// Makes it the running strand, for a poll or for dropping its future.
    ///
    /// # Safety
    /// Until the result is dropped, no other thread runs the task, and it is not freed.
    #[inline]
    pub unsafe fn run(&self, id: u64) -> Running {
        forget_latest();
        let outer = CURRENT.swap(Current { id, task: self, wakes: &self.wakes });
        // A later poll only reads, so that the cores can share this memory.
        if is_heard() && !self.has_run.get() {
            self.has_run.set(true);
            acquire(Primitive::Task(self.site), &self.spawn.take());
        }
        Running(outer)
    }

    /// To be called by whoever wakes it, before that.
    #[inline]
    pub fn waking(&self) {
        waking(&self.wakes);
    }

    /// To be called by whoever aborts it, before that.
    pub fn aborting(&self) {
        self.abort.release(Primitive::Abort);
    }

    /// To be called while it runs, before its future is dropped unfinished.
    pub fn cancelling(&self) {
        self.abort.found(Primitive::Abort, true);
    }

    /// To be called for each handle that can find it finished, beside the one that joins it.
    #[inline]
    pub fn watch(&self) {
        self.is_watched.store(true, SeqCst);
    }

    /// To be called while it runs, after its last work.
    #[inline]
    pub fn ending(&self, may_be_joined: bool) {
        if may_be_joined || self.is_watched.load(SeqCst) {
            self.end.release(Primitive::End);
        }
    }

    /// Runs `drop` on the output that nobody has joined for. If that logs or hands anything over,
    /// it may depend on the task.
    pub fn dropping_output(&self, drop: impl FnOnce()) {
        let Some(end) = self.end.get().filter(|_| is_heard()) else { return drop() };
        take_wakes();
        forget_latest();
        let doubt = SharedStamp::new();
        doubt.add(Primitive::Doubt, end);
        let _outer = Running(CURRENT.swap(Current { wakes: &doubt, ..CURRENT.load() }));
        drop();
    }

    /// To be called with each finding of whether it has ended, which it passes on.
    #[inline]
    pub fn found(&self, has_ended: bool) -> bool {
        self.end.found(Primitive::End, has_ended)
    }
}

/// Dropping it puts back what was running before.
pub struct Running(Current);

impl Drop for Running {
    #[inline]
    fn drop(&mut self) {
        forget_latest();
        CURRENT.store(self.0);
    }
}

#[inline(always)]
fn waking(wakes: &SharedStamp) {
    if is_heard() && !ptr::eq(wakes, CURRENT.load().wakes) {
        wakes.release(Primitive::Doubt);
    }
}

/// Watches the wakes of a future that a thread is blocked on.
pub struct BlockOn {
    watcher: Arc<Watcher>,
    outer: *const SharedStamp,
    _on_one_thread: PhantomData<*const ()>,
}

struct Watcher {
    wakes: SharedStamp,
    waker: Waker,
}

impl Wake for Watcher {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        waking(&self.wakes);
        self.waker.wake_by_ref();
    }
}

impl BlockOn {
    /// Also gives the waker to poll with, in place of `waker`.
    ///
    /// # Safety
    /// The result is dropped before any [`Running`] or `BlockOn` that is older.
    pub unsafe fn start(waker: Waker) -> (Self, Waker) {
        let watcher = Arc::new(Watcher { wakes: SharedStamp::new(), waker });
        forget_latest();
        let outer = CURRENT.swap(Current { wakes: &watcher.wakes, ..CURRENT.load() }).wakes;
        (Self { watcher: watcher.clone(), outer, _on_one_thread: PhantomData }, watcher.into())
    }
}

impl Drop for BlockOn {
    fn drop(&mut self) {
        acquire(Primitive::Doubt, &self.watcher.wakes.take());
        forget_latest();
        CURRENT.store(Current { wakes: self.outer, ..CURRENT.load() });
    }
}

/// Turns the unexplained wakes of the running strand into doubts. The recorder calls it before
/// each event and each release, since a wake may come in the middle of a poll.
#[inline(always)]
pub fn take_wakes() {
    #[inline(never)]
    fn take(wakes: &SharedStamp) {
        let stamp = wakes.take();
        if let Some(hooks) = installed().filter(|_| !stamp.is_empty()) {
            let _recorder = Quiet::for_recorder();
            (hooks.acquire)(Primitive::Doubt, &stamp);
        }
    }

    // SAFETY: see `Current`.
    if let Some(wakes) = unsafe { CURRENT.load().wakes.as_ref() }
        && wakes.has_marks.load(Acquire)
    {
        take(wakes);
    }
}

/// Lets `mark` be the running strand's stamp until [`forget_latest`].
#[inline(always)]
pub fn remember_latest(mark: Mark) {
    // SAFETY: see `Current`. Whoever changes that forgets the mark.
    unsafe { latest::remember(mark, CURRENT.load().wakes.as_ref().map(|wakes| &wakes.has_marks)) }
}

/// tokio's id of the running task, if tokio is hooked.
#[inline(always)]
pub fn current_task() -> Option<u64> {
    Some(CURRENT.load().id).filter(|&id| id != 0)
}

/// Where the running task was spawned.
pub fn task_site() -> Option<Site> {
    // SAFETY: see `Current`.
    unsafe { CURRENT.load().task.as_ref() }.map(|task| task.site)
}

/// Where this thread was spawned, if a hook saw that.
pub fn thread_site() -> Option<Site> {
    THREAD_SITE.load()
}

/// Runs `work` on a value that the recorder keeps in the running task, and that goes with it.
pub fn with_slot<T>(work: impl FnOnce(&mut Option<Box<dyn Any + Send>>) -> T) -> Option<T> {
    // SAFETY: see `Current`.
    let task = unsafe { CURRENT.load().task.as_ref() }?;
    Some(work(&mut *task.slot.try_borrow_mut().ok()?))
}

//! tokio's tasks and channels, with the order that they impose recorded.
//!
//! Every tokio task is a strand, however it was spawned. These wrappers add the edges: from a spawn
//! to the task's first event, from its last event to the join, and from a send to its receive. With
//! no recorder installed, they only pass through.
//!
//! They do not mirror `JoinSet`, `LocalSet`, a channel's permits, weak senders and `recv_many`, or
//! tokio's other channels and its locks. A build by `cargo rewind` records all of those.
//!
//! ```
//! use tracing_rewind::task;
//!
//! # tokio::runtime::Runtime::new().unwrap().block_on(async {
//! let (sender, mut receiver) = task::mpsc::channel(8);
//! let worker = task::spawn(async move { receiver.recv().await });
//! sender.send("job").await.unwrap();
//! assert_eq!(worker.await.unwrap(), Some("job"));
//! # });
//! ```

pub mod mpsc;
pub mod oneshot;

use std::{
    panic::{AssertUnwindSafe, Location, catch_unwind},
    pin::{Pin, pin},
    task::{Context, Poll, Waker, ready},
};

pub use tokio::task::{AbortHandle, Id, JoinError, LocalKey, coop, id, try_id, yield_now};

use crate::capture::{
    inlets::{direct::Child, message::opaque_debug},
    queue::{batch::Primitive, stamp::Caller},
};

/// Like [`tokio::spawn`].
#[track_caller]
pub fn spawn<F>(future: F) -> JoinHandle<F::Output>
where
    F: Future + Send + 'static,
    F::Output: Send + 'static,
{
    let (caller, child) = spawned();
    let inner = tokio::spawn(Starting { start: Some(Start(child.clone())), future });
    JoinHandle { inner, child, caller, is_joined: false }
}

/// Like [`tokio::task::spawn_blocking`].
#[track_caller]
pub fn spawn_blocking<F, T>(work: F) -> JoinHandle<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    let (caller, child) = spawned();
    let unstarted = Unstarted { _start: Start(child.clone()), work };
    JoinHandle {
        inner: tokio::task::spawn_blocking(move || unstarted.start()()),
        child,
        caller,
        is_joined: false,
    }
}

#[track_caller]
fn spawned() -> (Caller, Child) {
    (Location::caller(), Child::spawn(Primitive::Task, Location::caller()))
}

/// A task that is aborted before its first poll still drops its work, which may log. So the child
/// starts when this is taken apart or dropped, before the work either way.
struct Unstarted<W> {
    _start: Start,
    work: W,
}

impl<W> Unstarted<W> {
    fn start(self) -> W {
        self.work
    }
}

pin_project_lite::pin_project! {
    /// The same for a future, which an `async` block would hold twice.
    struct Starting<F> {
        start: Option<Start>,
        #[pin]
        future: F,
    }
}

impl<F: Future> Future for Starting<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        *this.start = None;
        this.future.poll(context)
    }
}

struct Start(Child);

impl Drop for Start {
    fn drop(&mut self) {
        self.0.start();
    }
}

/// Like [`tokio::task::JoinHandle`]. Awaiting it records the join.
pub struct JoinHandle<T> {
    inner: tokio::task::JoinHandle<T>,
    child: Child,
    caller: Caller,
    is_joined: bool,
}

opaque_debug!(JoinHandle);

impl<T> JoinHandle<T> {
    /// Cancels the task.
    pub fn abort(&self) {
        self.inner.abort();
    }

    /// A handle that can cancel the task.
    pub fn abort_handle(&self) -> AbortHandle {
        self.inner.abort_handle()
    }

    /// Whether the task has ended.
    pub fn is_finished(&self) -> bool {
        self.inner.is_finished()
    }

    /// tokio's id of the task.
    pub fn id(&self) -> Id {
        self.inner.id()
    }
}

impl<T> Future for JoinHandle<T> {
    type Output = Result<T, JoinError>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let result = ready!(Pin::new(&mut self.inner).poll(context));
        self.is_joined = true;
        self.child.join(Primitive::Task, self.caller);
        Poll::Ready(result)
    }
}

/// tokio would drop the output of a task that has ended as if that task were running.
impl<T> Drop for JoinHandle<T> {
    fn drop(&mut self) {
        if self.is_joined || !std::mem::needs_drop::<T>() || !self.inner.is_finished() {
            return;
        }
        self.child.lend(|| {
            let output = pin!(tokio::task::unconstrained(&mut self.inner));
            // As in tokio, a panic in its destructor goes no further.
            let _ = catch_unwind(AssertUnwindSafe(|| {
                drop(output.poll(&mut Context::from_waker(Waker::noop())))
            }));
        });
    }
}

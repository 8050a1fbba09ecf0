//! The way to the background thread from any other.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread::{self, ThreadId},
    time::{Duration, Instant},
};

use crossbeam_channel::{Receiver, Sender, TryRecvError, select_biased};

use crate::{
    capture::{os::lock::Mutex, record::local::Local},
    error::{Error, ErrorKind, Result},
    graph::Window,
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Request {
    /// Take in all that was recorded so far.
    CatchUp,
    /// And write it.
    Flush,
    /// And end the log.
    Finish,
}

pub type Call = (Request, Sender<Result<()>>);

/// How long a caller waits for the background thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Patience {
    Endless,
    /// Until the thread has got nowhere for this long, while this caller or an earlier one waited.
    WhileWorking(Duration),
    Within(Duration),
}

impl Patience {
    /// A disk that takes longer for one write is taken to hang.
    pub const STALL: Duration = Duration::from_secs(5);
}

/// Tells a thread that is slow from one that hangs.
#[derive(Default)]
pub struct Heartbeat {
    beats: AtomicU64,
    /// The latest beat that a caller has waited at, and since when.
    waited: Mutex<Option<(u64, Instant)>>,
}

impl Heartbeat {
    /// The background thread calls it for each batch, and before it answers.
    #[inline]
    pub fn beat(&self) {
        self.beats.store(self.beats.load(Relaxed) + 1, Relaxed);
    }

    fn waiting_since(&self) -> Instant {
        let (beat, mut waited) = (self.beats.load(Relaxed), self.waited.lock());
        waited.take_if(|(earlier, _)| *earlier < beat);
        waited.get_or_insert_with(|| (beat, Instant::now())).1
    }
}

#[derive(Clone)]
pub struct WriterHandle {
    pub(super) calls: Sender<Call>,
    /// Nothing is sent on it. It disconnects when the thread ends, for whatever reason.
    pub(super) ended: Receiver<()>,
    pub(super) thread: ThreadId,
    pub(super) heartbeat: Arc<Heartbeat>,
    /// That of `flush`, `finish` and live questions.
    pub patience: Patience,
    pub window: Arc<Mutex<Window>>,
}

impl WriterHandle {
    pub fn is_current(&self) -> bool {
        thread::current().id() == self.thread
    }

    /// Waits until `request` is done. A `Finish` that is given up on still happens if it can.
    pub fn ask(&self, request: Request, patience: Patience) -> Result<()> {
        let _suspended = Local::suspend();
        let start = Instant::now();
        let deadline = || match patience {
            Patience::Endless => None,
            Patience::WhileWorking(time) => self.heartbeat.waiting_since().checked_add(time),
            Patience::Within(time) => start.checked_add(time),
        };
        let is_over = || deadline().is_some_and(|deadline| deadline < Instant::now());
        let has_ended = || self.ended.try_recv() == Err(TryRecvError::Disconnected);
        if request != Request::Finish && is_over() {
            return Err(if has_ended() { stopped() } else { no_answer() });
        }
        let (reply, result) = crossbeam_channel::bounded(1);
        let _ = self.calls.send((request, reply));
        loop {
            let timeout = deadline().map_or_else(crossbeam_channel::never, crossbeam_channel::at);
            select_biased! {
                recv(result) -> result => {
                    // It may now be idle, which is no stall.
                    *self.heartbeat.waited.lock() = None;
                    return result.unwrap_or_else(|_| Err(stopped()));
                }
                recv(self.ended) -> _ => return result.try_recv().unwrap_or_else(|_| Err(stopped())),
                recv(timeout) -> _ => if is_over() {
                    return Err(no_answer());
                },
            }
        }
    }
}

fn stopped() -> Error {
    Error::new(ErrorKind::Recorder, "the recorder's background thread has stopped")
        .with_hint("the log holds what was written until then")
}

fn no_answer() -> Error {
    Error::new(
        ErrorKind::Recorder,
        "the log was not written in time, so its latest events may be missing",
    )
    .with_hint("check the disk; the log holds what was written until then")
}

//! The handle that keeps a recorder running.

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::{Arc, atomic::Ordering},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use super::{exit, live::Live};
use crate::{
    capture::{
        os::stderr::notify,
        record::{late::Suspicion, local::Local, shared::Shared},
        writer::{Patience, Request, WriterHandle},
    },
    error::{ErrorKind, Result},
    event::{Discipline, RunId},
};

/// Keeps the recording going. Dropping it finishes the log, and reports any error on stderr. If it
/// is never dropped, the log is finished when the process exits.
///
/// In a forked child it does nothing: the child records no events and never touches the file.
#[must_use = "dropping the recorder ends the log; keep it in a variable, as in `let _recorder = ...`"]
pub struct Recorder {
    shared: Arc<Shared>,
    writer: WriterHandle,
    /// `None` once it has finished.
    thread: Option<JoinHandle<()>>,
    path: PathBuf,
    discipline: Discipline,
    pub(super) warning_if_empty: Option<String>,
}

impl Recorder {
    pub(super) fn new(
        shared: Arc<Shared>,
        writer: WriterHandle,
        thread: JoinHandle<()>,
        path: PathBuf,
        discipline: Discipline,
    ) -> Self {
        exit::watch(shared.run, writer.clone());
        #[cfg(rewind_hooked)]
        crate::capture::inlets::hooked::join(&shared);
        Self { shared, writer, thread: Some(thread), path, discipline, warning_if_empty: None }
    }

    /// Where the log is. That differs from the path asked for if another recorder was using it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The id of this run.
    pub fn run(&self) -> RunId {
        self.shared.run
    }

    /// How many events were dropped so far. Only [`WhenFull::Drop`](crate::WhenFull::Drop) drops.
    pub fn dropped(&self) -> u64 {
        self.shared.counters.dropped.load(Ordering::Acquire)
    }

    /// A handle that asks about the latest events while the program runs.
    pub fn live(&self) -> Live {
        Live::new(self.shared.clone(), self.writer.clone(), self.discipline)
    }

    /// Returns once all that any thread has recorded so far is in the file.
    ///
    /// If a write has failed, now or earlier, the error gives the cause and how many events are
    /// lost. Recording goes on all the same. Under [`WhenFull::Drop`](crate::WhenFull::Drop), this
    /// and [`finish`](Self::finish) give up with an error on a disk that hangs for 5 seconds.
    pub fn flush(&self) -> Result<()> {
        if self.shared.is_forked() {
            return Ok(());
        }
        self.writer.ask(Request::Flush, self.writer.patience)
    }

    /// Flushes, and ends the log as complete. Later events are not part of the run.
    pub fn finish(mut self) -> Result<()> {
        self.end(self.writer.patience)
    }

    /// Like [`finish`](Self::finish), but gives up with an error after `time`. The log is then cut
    /// short, unless the disk catches up before the process ends.
    pub fn finish_within(mut self, time: Duration) -> Result<()> {
        self.end(Patience::Within(time))
    }

    fn end(&mut self, patience: Patience) -> Result<()> {
        let Some(thread) = self.thread.take() else { return Ok(()) };
        if self.shared.is_forked() {
            // The thread does not exist here, and a channel's lock may be held for ever.
            std::mem::forget((thread, self.writer.clone(), self.shared.clone()));
            return Ok(());
        }
        let _suspended = Local::suspend();
        let result = self.writer.ask(Request::Finish, patience);
        self.shared.stop();
        exit::forget(self.shared.run);
        #[cfg(rewind_hooked)]
        crate::capture::inlets::hooked::leave(&self.shared);
        // A thread that has answered is about to end. If it panicked, `ask` has said so.
        let has_answered =
            result.as_ref().err().is_none_or(|error| error.kind() != ErrorKind::Recorder);
        if has_answered || patience == Patience::Endless {
            let _ = thread.join();
        }
        self.warning_if_empty.iter().filter(|_| self.shared.late.is_unused()).for_each(notify);
        result
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        let is_running = self.thread.is_some() && !self.shared.is_forked();
        match self.end(self.writer.patience) {
            // The background thread reports a failed write as it happens, and only once.
            Err(error) if error.kind() == ErrorKind::Recorder => notify(error),
            _ => {}
        }
        if is_running && !thread::panicking() {
            self.shared.late.suspect(Suspicion::Dropped(thread::current().id(), Instant::now()));
        }
    }
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder").field("path", &self.path).finish_non_exhaustive()
    }
}

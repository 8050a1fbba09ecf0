//! The thread that makes room in a folder, and how the writer waits for it.
//!
//! A step that fails is tried again after a pause, or as soon as the writer runs out of room. Only
//! if it fails then too is anything deleted before its time.

use std::{
    sync::Arc,
    thread::JoinHandle,
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex};

use super::{
    careful::Careful,
    directory::Directory,
    ledger::{Closed, Ledger},
    losses::Losses,
    steps::Step,
    upkeep::Upkeep,
};
use crate::{
    capture::{os::process, record::local::Local},
    error::{Error, ErrorKind, Result},
    event::Tier,
    store::Messages,
};

/// The pause after a failure doubles from the one to the other.
const LEAST_PAUSE: Duration = Duration::from_millis(10);
const MOST_PAUSE: Duration = Duration::from_secs(5);

pub struct Fader {
    upkeep: Arc<Upkeep>,
    thread: Option<JoinHandle<()>>,
}

impl Fader {
    pub fn start(
        directory: Arc<Directory>,
        ledger: Ledger,
        fsync: bool,
        losses: Losses,
    ) -> Result<Self> {
        let (ledger, messages) = (Mutex::new(ledger), Mutex::default());
        let (changed, own) = (Condvar::new(), directory.clone());
        let upkeep = Arc::new(Upkeep { directory: own, ledger, changed, losses, messages, fsync });
        let mut worker = Worker { upkeep: upkeep.clone(), careful: Careful::new(upkeep.clone()) };
        let thread = process::spawn("tracing-rewind-fade", move || {
            let _suspended = Local::suspend();
            worker.run();
        });
        let thread =
            thread.map_err(|error| Error::io("start a thread for", &directory.path, &error))?;
        Ok(Self { upkeep, thread: Some(thread) })
    }

    /// Takes `bytes` of the cap for the open segment, waiting for fading to free them if it must.
    pub fn take(&self, bytes: u64) -> Result<()> {
        let upkeep @ Upkeep { changed, .. } = &*self.upkeep;
        let mut ledger = upkeep.ledger.lock();
        let taken = loop {
            let refusal = ledger.refusal.take();
            if ledger.has_room(bytes) {
                ledger.open += bytes;
                break Ok(());
            }
            if let Some(error) = refusal {
                break Err(error);
            }
            if ledger.is_stopped || !ledger.can_make_room(bytes) {
                let folder = upkeep.directory.path.display();
                let message = format!("{folder} has no room for a frame of {bytes} bytes");
                break Err(Error::new(ErrorKind::Limit, message).with_hint("raise max_bytes"));
            }
            ledger.wanted = bytes;
            changed.notify_all();
            changed.wait(&mut ledger);
        };
        ledger.wanted = 0;
        if ledger.is_crowded(Tier::Full) {
            changed.notify_all();
        }
        taken
    }

    /// States what the open segment takes, and whether it goes on though it is full.
    pub fn hold(&self, bytes: u64, is_overdue: bool) {
        let mut ledger = self.upkeep.ledger.lock();
        (ledger.open, ledger.is_overdue) = (bytes, is_overdue);
    }

    /// Hands the open segment over, which `took` that long. The next one has taken `open` bytes.
    pub fn close(&self, segment: Closed, took: Duration, open: u64) {
        let mut ledger = self.upkeep.ledger.lock();
        ledger.close(segment, took);
        (ledger.open, ledger.is_overdue) = (open, false);
        self.upkeep.changed.notify_all();
    }

    pub fn messages(&self) -> &Mutex<Messages> {
        &self.upkeep.messages
    }

    /// See [`Upkeep::forget_missing`].
    pub fn forget_missing(&self) {
        self.upkeep.forget_missing();
    }

    /// Waits for the step that is under way.
    pub fn stop(&mut self) {
        self.upkeep.stop();
        // A panic has been reported by its hook.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Drop for Fader {
    fn drop(&mut self) {
        self.stop();
    }
}

struct Worker {
    upkeep: Arc<Upkeep>,
    careful: Careful,
}

impl Worker {
    fn run(&mut self) {
        let (upkeep, mut pause) = (self.upkeep.clone(), LEAST_PAUSE);
        let changed = &upkeep.changed;
        while let Some(step) = self.next_step() {
            let done = match &step {
                Step::Sweep => upkeep.sweep(),
                Step::Delete(file) => upkeep.delete(file),
                Step::Fade(files, tier) => {
                    upkeep.fade(files, *tier, self.careful.rewrite(files, *tier))
                }
            };
            upkeep.ledger.lock().is_failing = done.is_err();
            match done {
                Ok(()) if matches!(step, Step::Sweep) => {}
                Ok(()) => pause = LEAST_PAUSE,
                Err(error) => {
                    upkeep.losses.delayed(&error);
                    self.relieve_writer(&error);
                    changed.notify_all();
                    self.rest(pause);
                    pause = MOST_PAUSE.min(2 * pause);
                }
            }
            changed.notify_all();
        }
    }

    fn next_step(&self) -> Option<Step> {
        let mut ledger = self.upkeep.ledger.lock();
        while !ledger.is_stopped {
            match ledger.next_step() {
                Some(step) => return Some(step),
                None => self.upkeep.changed.wait(&mut ledger),
            }
        }
        None
    }

    /// After a step has failed for this `cause`, gives a waiting writer its room or its refusal.
    fn relieve_writer(&self, cause: &Error) {
        let upkeep = &self.upkeep;
        while upkeep.ledger.lock().is_writer_stuck() {
            if let Err(error) = upkeep.sacrifice(cause) {
                let mut ledger = upkeep.ledger.lock();
                ledger.refusal = ledger.is_writer_stuck().then_some(error);
            }
        }
    }

    fn rest(&self, pause: Duration) {
        let (mut ledger, end) = (self.upkeep.ledger.lock(), Instant::now() + pause);
        while !ledger.is_stopped
            && !ledger.is_writer_stuck()
            && !self.upkeep.changed.wait_until(&mut ledger, end).timed_out()
        {}
    }
}

/// However the thread ends, the writer must not wait for it.
impl Drop for Worker {
    fn drop(&mut self) {
        self.upkeep.stop();
    }
}

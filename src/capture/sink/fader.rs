//! The thread that makes room in a folder, and how the writer waits for it.
//!
//! Where there is time, a second thread rewrites files carefully. If the writer comes near to
//! needing their room meanwhile, they fade quickly and that work is thrown away.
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
    allowance::Allowance,
    disk::Directory,
    ledger::{Closed, Ledger, Step},
    losses::Losses,
    upkeep::Upkeep,
};
use crate::{
    Error, ErrorKind, Result, Tier,
    capture::{local::Local, process},
    store::Messages,
};

/// The pause after a failure doubles from the one to the other.
const LEAST_PAUSE: Duration = Duration::from_millis(10);
const MOST_PAUSE: Duration = Duration::from_secs(5);

struct Common {
    upkeep: Upkeep,
    /// Tells of a change to the ledger.
    changed: Condvar,
}

pub struct Fader {
    common: Arc<Common>,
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
        let upkeep = Upkeep { directory: directory.clone(), ledger, losses, messages, fsync };
        let common = Arc::new(Common { upkeep, changed: Condvar::new() });
        let mut worker = Worker {
            common: common.clone(),
            allowance: Allowance::new(Instant::now()),
            careful: None,
        };
        let thread = process::spawn("tracing-rewind-fade", move || {
            let _suspended = Local::suspend();
            worker.run();
        });
        let thread =
            thread.map_err(|error| Error::io("start a thread for", &directory.path, &error))?;
        Ok(Self { common, thread: Some(thread) })
    }

    /// Takes `bytes` of the cap for the open segment, waiting for fading to free them if it must.
    pub fn take(&self, bytes: u64) -> Result<()> {
        let Common { upkeep, changed } = &*self.common;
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
        let mut ledger = self.common.upkeep.ledger.lock();
        (ledger.open, ledger.is_overdue) = (bytes, is_overdue);
    }

    /// Hands the open segment over, which `took` that long. The next one has taken `open` bytes.
    pub fn close(&self, segment: Closed, took: Duration, open: u64) {
        let mut ledger = self.common.upkeep.ledger.lock();
        ledger.close(segment, took);
        (ledger.open, ledger.is_overdue) = (open, false);
        self.common.changed.notify_all();
    }

    pub fn messages(&self) -> &Mutex<Messages> {
        &self.common.upkeep.messages
    }

    /// See [`Upkeep::forget_missing`].
    pub fn forget_missing(&self) {
        self.common.upkeep.forget_missing();
    }

    /// Waits for the step that is under way.
    pub fn stop(&mut self) {
        self.common.stop();
        // A panic has been reported by its hook.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Drop for Fader {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Common {
    fn stop(&self) {
        self.upkeep.ledger.lock().is_stopped = true;
        self.changed.notify_all();
    }
}

struct Worker {
    common: Arc<Common>,
    allowance: Allowance,
    /// The thread that rewrites files carefully for this tier. It gives the file, and its time.
    careful: Option<(Tier, JoinHandle<(Option<Vec<u8>>, Duration)>)>,
}

impl Worker {
    fn run(&mut self) {
        let (common, mut pause) = (self.common.clone(), LEAST_PAUSE);
        let Common { upkeep, changed } = &*common;
        while let Some(step) = self.next_step() {
            let done = match &step {
                Step::Sweep => upkeep.sweep(),
                Step::Delete(file) => upkeep.delete(file),
                Step::Fade(files, tier) => {
                    upkeep.fade(files, *tier, self.rewrite_carefully(files, *tier))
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

    /// What `files` fade to with care, if there is time for it.
    fn rewrite_carefully(&mut self, files: &[Closed], tier: Tier) -> Option<Vec<u8>> {
        let common = self.common.clone();
        let Common { upkeep, changed } = &*common;
        // Lossy files are only joined, which loses nothing.
        if upkeep.ledger.lock().is_rewriting || files[0].tier == Tier::Lossy {
            return None;
        }
        self.end_careful_thread();
        let mut ledger = upkeep.ledger.lock();
        if ledger.is_urgent() || !self.allowance.covers(files, tier, ledger.pace, Instant::now()) {
            return None;
        }
        ledger.is_rewriting = true;
        drop(ledger);
        let (rewriting, files) = (Rewriting(common.clone()), files.to_vec());
        let thread = process::spawn("tracing-rewind-care", move || {
            let (_suspended, rewriting, start) = (Local::suspend(), rewriting, Instant::now());
            // The quick way meets any error again, and reports it.
            let bytes = rewriting.0.upkeep.rewrite_carefully(&files, tier).ok().flatten();
            (bytes, start.elapsed())
        });
        self.careful = Some((tier, thread.ok()?));
        let mut ledger = upkeep.ledger.lock();
        changed.wait_while(&mut ledger, |ledger| ledger.is_rewriting && !ledger.is_urgent());
        let is_done = !ledger.is_rewriting;
        drop(ledger);
        is_done.then(|| self.end_careful_thread())?
    }

    /// Waits for it, pays for its time, and gives its file.
    fn end_careful_thread(&mut self) -> Option<Vec<u8>> {
        let (tier, thread) = self.careful.take()?;
        // A panic has been reported by its hook.
        let (bytes, time) = thread.join().ok()?;
        self.allowance.spend(tier, time, Instant::now());
        bytes
    }

    fn next_step(&self) -> Option<Step> {
        let mut ledger = self.common.upkeep.ledger.lock();
        while !ledger.is_stopped {
            match ledger.next_step() {
                Some(step) => return Some(step),
                None => self.common.changed.wait(&mut ledger),
            }
        }
        None
    }

    /// After a step has failed for this `cause`, gives a waiting writer its room or its refusal.
    fn relieve_writer(&self, cause: &Error) {
        let upkeep = &self.common.upkeep;
        while upkeep.ledger.lock().is_writer_stuck() {
            if let Err(error) = upkeep.sacrifice(cause) {
                let mut ledger = upkeep.ledger.lock();
                ledger.refusal = ledger.is_writer_stuck().then_some(error);
            }
        }
    }

    fn rest(&self, pause: Duration) {
        let (mut ledger, end) = (self.common.upkeep.ledger.lock(), Instant::now() + pause);
        while !ledger.is_stopped
            && !ledger.is_writer_stuck()
            && !self.common.changed.wait_until(&mut ledger, end).timed_out()
        {}
    }
}

/// However the thread ends, the writer must not wait for it.
impl Drop for Worker {
    fn drop(&mut self) {
        self.common.stop();
        self.end_careful_thread();
    }
}

/// However the careful thread ends, the worker must not wait for it.
struct Rewriting(Arc<Common>);

impl Drop for Rewriting {
    fn drop(&mut self) {
        self.0.upkeep.ledger.lock().is_rewriting = false;
        self.0.changed.notify_all();
    }
}

//! Rewrites files carefully, on a thread of its own, where there is time for that.
//!
//! If the writer comes near to needing their room meanwhile, the work is thrown away.

use std::{
    sync::Arc,
    thread::JoinHandle,
    time::{Duration, Instant},
};

use super::{allowance::Allowance, ledger::Closed, upkeep::Upkeep};
use crate::{
    capture::{os::process, record::local::Local},
    event::Tier,
};

pub struct Careful {
    upkeep: Arc<Upkeep>,
    allowance: Allowance,
    thread: Option<JoinHandle<Rewritten>>,
}

struct Rewritten {
    bytes: Option<Vec<u8>>,
    tier: Tier,
    time: Duration,
}

impl Careful {
    pub fn new(upkeep: Arc<Upkeep>) -> Self {
        Self { upkeep, allowance: Allowance::new(Instant::now()), thread: None }
    }

    /// The file that `files` fade to, if it comes in time.
    pub fn rewrite(&mut self, files: &[Closed], tier: Tier) -> Option<Vec<u8>> {
        // Lossy files are only joined, which loses nothing.
        if self.upkeep.ledger.lock().is_rewriting || files[0].tier == Tier::Lossy {
            return None;
        }
        self.join();
        let mut ledger = self.upkeep.ledger.lock();
        if ledger.is_urgent() || !self.allowance.covers(files, tier, ledger.pace, Instant::now()) {
            return None;
        }
        ledger.is_rewriting = true;
        drop(ledger);
        let (rewriting, files) = (Rewriting(self.upkeep.clone()), files.to_vec());
        let thread = process::spawn("tracing-rewind-care", move || {
            let (_suspended, rewriting, start) = (Local::suspend(), rewriting, Instant::now());
            // The quick way meets any error again, and reports it.
            let bytes = rewriting.0.rewrite_carefully(&files, tier).ok().flatten();
            Rewritten { bytes, tier, time: start.elapsed() }
        });
        self.thread = Some(thread.ok()?);
        let mut ledger = self.upkeep.ledger.lock();
        self.upkeep.changed.wait_while(&mut ledger, |it| it.is_rewriting && !it.is_urgent());
        let is_done = !ledger.is_rewriting;
        drop(ledger);
        is_done.then(|| self.join())?
    }

    /// Waits for the thread, pays for its time, and gives its file.
    fn join(&mut self) -> Option<Vec<u8>> {
        // A panic has been reported by its hook.
        let Rewritten { bytes, tier, time } = self.thread.take()?.join().ok()?;
        self.allowance.spend(tier, time, Instant::now());
        bytes
    }
}

impl Drop for Careful {
    fn drop(&mut self) {
        self.join();
    }
}

/// However the thread ends, nobody must go on waiting for it.
struct Rewriting(Arc<Upkeep>);

impl Drop for Rewriting {
    fn drop(&mut self) {
        self.0.ledger.lock().is_rewriting = false;
        self.0.changed.notify_all();
    }
}

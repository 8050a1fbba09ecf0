//! The background thread: takes batches, keeps the live graph up to date, and writes the file.

mod clock;
mod group;
mod handle;
mod joiner;
mod journal;
mod keys;
mod names;
mod output;
mod sequencer;
mod shapes;

use std::{
    sync::{Arc, atomic::Ordering},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use crossbeam_channel::{Receiver, Sender};

pub use self::{
    clock::Precision,
    handle::{Patience, Request, WriterHandle},
};
use self::{
    clock::WallClock,
    handle::{Call, Heartbeat},
    joiner::Joiner,
    journal::Journal,
    sequencer::Sequencer,
};
use crate::{
    capture::{
        disk::Sink,
        os::{lock::Mutex, process},
        queue::{
            batch::Batch,
            outbox::{Outbox, WhenFull},
        },
        record::{late::Suspicion, local::Local, shared::Shared},
    },
    error::{Error, ErrorKind, Result},
    graph::Window,
    store::Header,
};

/// Batches may wait for their causes until they weigh this much. A sweep then fetches the causes.
const WAITING_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub flush_interval: Duration,
    pub precision: Precision,
    pub live_window: usize,
}

pub fn start(
    shared: &Arc<Shared>,
    batches: Receiver<Batch>,
    sink: Sink,
    header: Header,
    options: Options,
) -> Result<(WriterHandle, JoinHandle<()>)> {
    // A caller waits for its answer, or finds the thread stalled and makes no call, so they are few.
    let (calls, incoming) = crossbeam_channel::unbounded();
    let (alive, ended) = crossbeam_channel::bounded(0);
    let window = Arc::new(Mutex::new(Window::new(options.live_window)));
    let patience = match shared.queue.when_full {
        WhenFull::Block => Patience::Endless,
        WhenFull::Drop => Patience::WhileWorking(Patience::STALL),
    };
    let heartbeat = Arc::<Heartbeat>::default();
    let (shared, own_window, own_heartbeat) = (shared.clone(), window.clone(), heartbeat.clone());
    let clock = WallClock::new(shared.ticks, options.precision);
    let work = move || {
        let _suspended = Local::suspend();
        let _alive: Sender<()> = alive;
        let journal = Journal::new(sink, header, clock);
        let sequencer = Sequencer::default();
        // Joining shuffles a batch's events, and a small window must end with the very latest.
        let joiner = (options.live_window >= Batch::FULL_BYTES / 4).then(Joiner::default);
        Writer {
            shared,
            batches,
            joiner,
            sequencer,
            journal,
            window: own_window,
            heartbeat: own_heartbeat,
        }
        .run(&incoming, options.flush_interval);
    };
    let thread = process::spawn("tracing-rewind", work).map_err(|error| {
        Error::new(ErrorKind::Recorder, format!("cannot start the background thread: {error}"))
            .with_hint("check the limit on threads")
    })?;
    Ok((
        WriterHandle { calls, ended, thread: thread.thread().id(), heartbeat, patience, window },
        thread,
    ))
}

struct Writer {
    shared: Arc<Shared>,
    batches: Receiver<Batch>,
    joiner: Option<Joiner>,
    sequencer: Sequencer,
    journal: Journal,
    window: Arc<Mutex<Window>>,
    heartbeat: Arc<Heartbeat>,
}

impl Writer {
    fn run(&mut self, calls: &Receiver<Call>, flush_interval: Duration) {
        // The rest of the interval is for the flush itself.
        let period = flush_interval * 3 / 4;
        let mut due = Instant::now() + period;
        loop {
            if self.batches.is_empty() {
                let (mut wait, bell) = (crossbeam_channel::Select::new(), self.shared.queue.bell());
                wait.recv(calls);
                wait.recv(bell);
                let _ = wait.ready_deadline(due);
                let _ = bell.try_recv();
            }
            if let Ok(batch) = self.batches.try_recv() {
                self.take(batch);
            }
            let asked: Vec<Call> = calls.try_iter().take(calls.len()).collect();
            let now = Instant::now();
            let own = [
                (now >= due).then_some(Request::Flush),
                (self.sequencer.waiting_bytes() > WAITING_BYTES).then_some(Request::CatchUp),
            ];
            let Some(request) =
                asked.iter().map(|call| call.0).chain(own.into_iter().flatten()).max()
            else {
                continue;
            };
            let result = self.serve(request);
            self.heartbeat.beat();
            for (_, reply) in asked {
                // A caller that has run out of patience is gone.
                let _ = reply.send(result.clone());
            }
            match request {
                Request::CatchUp => {}
                Request::Flush => due = now + period,
                Request::Finish => return,
            }
        }
    }

    fn serve(&mut self, request: Request) -> Result<()> {
        if request == Request::Finish {
            self.shared.stop();
        }
        // Counted before the sweep, so that whatever a dropped event came after is written with
        // the count. Only the last sweep must count those that it overtook as well.
        let mut dropped = self.shared.counters.dropped.load(Ordering::Acquire);
        self.sweep();
        if request == Request::Finish {
            dropped = self.shared.counters.dropped.load(Ordering::Acquire);
        }
        self.journal.count_dropped(dropped, &mut self.window.lock());
        match request {
            Request::CatchUp => Ok(()),
            Request::Flush => self.journal.flush(),
            Request::Finish => {
                if self.window.lock().appended() == 0 {
                    self.shared.late.suspect(Suspicion::Unused);
                }
                self.journal.finish()
            }
        }
    }

    fn take(&mut self, mut batch: Batch) {
        self.heartbeat.beat();
        batch.fetch_content();
        if let Some(joiner) = &mut self.joiner {
            joiner.join(&mut batch);
        }
        self.journal.clock.adjust();
        let mut window = self.window.lock();
        self.sequencer.take(batch, &self.shared, &mut self.journal, &mut window);
        window.update_core();
    }

    /// Takes in every event that was recorded before the call.
    fn sweep(&mut self) {
        let shared = self.shared.clone();
        for outbox in (0..).map_while(|index| shared.queue.outbox_at(index)) {
            self.empty(&outbox);
        }
        for _ in 0..self.batches.len() {
            if let Ok(batch) = self.batches.try_recv() {
                self.take(batch);
            }
        }
    }

    /// Returns once what `outbox` held is taken in, or is in the queue.
    fn empty(&mut self, outbox: &Outbox) {
        let queued = outbox.queued.load(Ordering::Acquire);
        let mut patience = Duration::ZERO;
        loop {
            if let Some(mut open) = outbox.batch.try_lock_for(patience) {
                if !open.is_empty() {
                    let batch = open.take();
                    drop(open);
                    self.take(batch);
                }
                return;
            }
            // Its thread may hold the lock while it waits for room in the queue.
            patience = match self.batches.try_recv().map(|batch| self.take(batch)) {
                Ok(()) => Duration::ZERO,
                Err(_) => Duration::from_millis(1),
            };
            // Two, because the event that made it queue a batch goes into the next one.
            if outbox.queued.load(Ordering::Acquire) > queued + 1 {
                return;
            }
        }
    }
}

/// However the thread ends, nobody may go on recording for it.
impl Drop for Writer {
    fn drop(&mut self) {
        self.shared.stop();
        if thread::panicking() {
            self.window.lock().events_dropped();
        }
    }
}

//! Each thread's open batch, and the bounded queue that full ones cross.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

use crossbeam_channel::{Receiver, Sender, TrySendError};
use crossbeam_utils::CachePadded;

use super::{batch::Batch, fields::Permit, open_batch::OpenBatch};
use crate::capture::os::lock::{Mutex, PollingMutex};

/// What a thread does when the background thread has fallen behind and the queue is full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WhenFull {
    /// Wait, and lose nothing.
    #[default]
    Block,
    /// Drop the event. The log counts it, marks the gap, and answers unknown where that matters.
    Drop,
}

/// One thread's open batch. Only the background thread ever contends for it, to take the events
/// of a thread that has gone quiet.
#[derive(Default)]
pub struct Outbox {
    /// Its thread holds the lock while it queues a full batch, so no event is ever in neither place.
    pub batch: CachePadded<PollingMutex<OpenBatch>>,
    /// How many batches its thread has queued.
    pub queued: AtomicU64,
}

pub struct Queue {
    sender: Sender<Batch>,
    /// Wakes the background thread once `ring_at` batches wait. Waking it for each one would cost
    /// more than its work, since it would find the processor's caches cold each time.
    bell: (Sender<()>, Receiver<()>),
    ring_at: usize,
    pub when_full: WhenFull,
    /// Holds a token for each thread that is recording a large event.
    large: (Sender<()>, Receiver<()>),
    /// Emptied batches, so that steady recording allocates nothing.
    spares: (Sender<Batch>, Receiver<Batch>),
    outboxes: Mutex<Vec<Arc<Outbox>>>,
}

impl Queue {
    /// A queue of `batches`, and its other end.
    pub fn new(batches: usize, when_full: WhenFull) -> (Self, Receiver<Batch>) {
        let (sender, receiver) = crossbeam_channel::bounded(batches);
        let spares = crossbeam_channel::bounded(batches + 16);
        (
            Self {
                sender,
                bell: crossbeam_channel::bounded(1),
                ring_at: (batches / 8).clamp(1, 16),
                when_full,
                large: crossbeam_channel::bounded(2),
                spares,
                outboxes: Mutex::default(),
            },
            receiver,
        )
    }

    /// Has a message when it is time to empty the queue. Take that first, so that none is missed.
    pub fn bell(&self) -> &Receiver<()> {
        &self.bell.1
    }

    /// An outbox for one thread: one that an ended thread left, if there is any, or a new one.
    ///
    /// Reuse bounds their number, and makes a stream of short threads wait for a slow disk too.
    pub fn outbox(&self) -> Arc<Outbox> {
        let mut outboxes = self.outboxes.lock();
        if let Some(unused) = outboxes.iter().rfind(|outbox| Arc::strong_count(outbox) == 1) {
            return unused.clone();
        }
        outboxes.push_mut(Arc::default()).clone()
    }

    /// Outbox number `index`. An outbox keeps its number.
    pub fn outbox_at(&self, index: usize) -> Option<Arc<Outbox>> {
        self.outboxes.lock().get(index).cloned()
    }

    /// Queues the full `batch` of `outbox` and leaves an empty one. False if it stays as it is.
    #[cold]
    pub fn hand_over(&self, outbox: &Outbox, batch: &mut OpenBatch) -> bool {
        if !self.admits(batch.weight()) {
            return false;
        }
        let full = batch.replace(self.spare());
        let places = self.places(full.weight);
        if let Some(full) = self.send(full) {
            self.recycle(batch.replace(full));
            return false;
        }
        outbox.queued.fetch_add(1, Ordering::Release);
        // Empty batches keep the further places of a large one, which bounds the queue in bytes.
        (1..places).for_each(|_| drop(self.send(Batch::default())));
        true
    }

    /// Gives the batch back if it is refused.
    fn send(&self, batch: Batch) -> Option<Batch> {
        let refused = match self.when_full {
            WhenFull::Block => self.sender.send(batch).err().map(|error| error.0),
            WhenFull::Drop => self.sender.try_send(batch).err().map(TrySendError::into_inner),
        };
        if self.has_work() {
            let _ = self.bell.0.try_send(());
        }
        refused
    }

    /// If not, the background thread may be asleep.
    fn has_work(&self) -> bool {
        self.sender.len() >= self.ring_at
    }

    /// How many places of the queue a batch of this `weight` takes. It always fits beside
    /// those that are too few to wake the background thread.
    fn places(&self, weight: usize) -> usize {
        let most = self.sender.capacity().unwrap_or(1) - (self.ring_at - 1);
        (weight / Batch::FULL_BYTES).clamp(1, most)
    }

    /// Whether a batch of this `weight` gets in, now or after a wait.
    pub fn admits(&self, weight: usize) -> bool {
        let free = self.sender.capacity().unwrap_or(1).saturating_sub(self.sender.len());
        self.when_full == WhenFull::Block || free >= self.places(weight)
    }

    /// Waits until few other threads are recording a large event.
    ///
    /// One of those may be in a `Debug` that wants a lock of the caller's. So it waits only so long,
    /// unless they are waiting for the disk.
    #[cold]
    pub fn permit_large_event(&self) -> Permit {
        const PATIENCE: Duration = Duration::from_millis(250);
        while self.large.0.send_timeout((), PATIENCE).is_err() {
            match self.when_full {
                WhenFull::Drop => return Permit::Refused,
                WhenFull::Block if !self.has_work() => return Permit::Skipped,
                WhenFull::Block => {}
            }
        }
        Permit::Taken(self.large.1.clone())
    }

    fn spare(&self) -> Batch {
        let mut spare = self.spares.1.try_recv().unwrap_or_default();
        spare.fetch_memory();
        spare
    }

    pub fn recycle(&self, mut batch: Batch) {
        batch.clear();
        // With enough spares already, this one is freed.
        let _ = self.spares.0.try_send(batch);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A queue with as many batches as can wait without waking the background thread.
    fn asleep(batches: usize, when_full: WhenFull) -> (Queue, Receiver<Batch>) {
        let (queue, receiver) = Queue::new(batches, when_full);
        (1..queue.ring_at).for_each(|_| assert!(queue.send(Batch::default()).is_none()));
        assert!(queue.bell().is_empty());
        (queue, receiver)
    }

    #[test]
    fn the_bell_rings_long_before_the_queue_is_full_and_until_then_any_event_fits() {
        for batches in [1, 2, 15, 16, 17, 128, 192, 1 << 16] {
            let (queue, receiver) = asleep(batches, WhenFull::Drop);
            assert!(queue.admits(usize::MAX));
            queue.send(Batch::default());
            assert!(queue.bell().is_full() && receiver.len() <= batches.div_ceil(8));
        }
    }

    #[test]
    fn a_large_event_does_not_wait_for_a_background_thread_that_is_asleep() {
        let (queue, _receiver) = asleep(192, WhenFull::Block);
        let permits = [(); 3].map(|()| queue.permit_large_event());
        assert!(matches!(permits, [Permit::Taken(_), Permit::Taken(_), Permit::Skipped]));
    }
}

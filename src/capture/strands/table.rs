//! Finds the strand of a thread or a task.
//!
//! Nothing tells a layer that a task has ended, so the table forgets owners that have been silent
//! for long. One that comes back starts a new strand, which the reader stitches to the old one. A
//! task of a hooked tokio is not in the table: it holds its strand itself, for as long as it lives.

use std::{
    sync::{Arc, atomic::AtomicU64},
    thread::{Thread, ThreadId},
};

use foldhash::HashMap;

use super::{
    owner::Owner,
    running::{self, Origin},
    state::StrandState,
};
use crate::{
    capture::{
        os::{lock::Mutex, process},
        queue::stamp::Cause,
    },
    event::{EventId, MANY, RunId},
};

#[derive(Default)]
struct Shard {
    /// With each, whether it was looked up since the last purge.
    strands: HashMap<Owner, (Arc<StrandState>, bool)>,
    purge_at: usize,
    /// The highest thread number and task id that were forgotten. A higher one is surely new.
    forgotten: [u64; 2],
    /// A strand was forgotten with causes that its next event was to inherit.
    forgot_causes: bool,
}

/// Strands that will have no more events, with their last ones.
type Retired = Mutex<Vec<(Owner, EventId)>>;

/// A strand that is not in the table. Dropping this says that it will have no more events.
pub struct OwnedStrand {
    pub strand: Arc<StrandState>,
    retired: Arc<Retired>,
    forks: u64,
}

impl Drop for OwnedStrand {
    fn drop(&mut self) {
        // In a forked child the lock may be held for ever.
        if let Some(last) = self.strand.latest().filter(|_| process::forks() == self.forks) {
            self.retired.lock().push((self.strand.owner, last));
        }
    }
}

pub struct Strands {
    shards: [Mutex<Shard>; Self::SHARDS],
    /// How many strands have got a number.
    pub numbered: AtomicU64,
    /// Until the background thread takes them.
    pub retired: Arc<Retired>,
    /// The thread that set the recorder up.
    maker: ThreadId,
}

impl Strands {
    const SHARDS: usize = 16;
    /// An owner is remembered at least until this many others have come to its shard.
    const MEMORY: usize = 1024;

    pub fn new() -> Self {
        let (shards, numbered, retired) = Default::default();
        Self { shards, numbered, retired, maker: std::thread::current().id() }
    }

    /// The strand of the running task, whose id this is.
    pub fn of_task(&self, run: RunId, id: u64) -> Arc<StrandState> {
        #[cfg(rewind_hooked)]
        if let Some(strand) = self.held_by_task(id) {
            return strand;
        }
        self.of(run, Owner::task(id))
    }

    /// The strand of `owner`, which is the calling thread or its task. It is not forgotten while
    /// the result is held.
    pub fn of(&self, run: RunId, owner: Owner) -> Arc<StrandState> {
        let (counter, number) = owner.parts();
        let mut shard = self.shards[number as usize % Self::SHARDS].lock();
        if let Some((strand, used)) = shard.strands.get_mut(&owner) {
            *used = true;
            return strand.clone();
        }
        let thread = (!owner.is_task()).then(std::thread::current);
        let name = thread.as_ref().and_then(Thread::name);
        let is_first =
            || name == Some("main") || thread.as_ref().map(Thread::id) == Some(self.maker);
        let origin = running::origin(owner.is_task(), is_first);
        let resumes = number <= shard.forgotten[counter];
        let strand = Arc::new(StrandState::new(owner, name.map(Into::into), origin, resumes));
        if resumes && shard.forgot_causes {
            strand.change_pending(|pending| pending.causes.add(run, Cause::UNKNOWN));
        }
        if shard.strands.len() >= shard.purge_at {
            self.purge(&mut shard);
        }
        shard.strands.insert(owner, (strand.clone(), true));
        strand
    }

    fn purge(&self, Shard { strands, purge_at, forgotten, forgot_causes }: &mut Shard) {
        let (mut retired, mut held) = (self.retired.lock(), 0);
        strands.retain(|&owner, (strand, used)| {
            let Some(strand) = Arc::get_mut(strand) else {
                held += 1;
                return true;
            };
            if std::mem::take(used) {
                return true;
            }
            let (counter, number) = owner.parts();
            forgotten[counter] = forgotten[counter].max(number);
            if !strand.pending.get_mut().causes.is_empty() {
                *forgot_causes = true;
            }
            retired.extend(strand.latest().map(|last| (owner, last)));
            false
        });
        *purge_at = strands.len() + Self::MEMORY.max(held);
    }

    /// The strand that the running task holds for this recorder, if its tokio is hooked.
    #[cfg(rewind_hooked)]
    fn held_by_task(&self, id: u64) -> Option<Arc<StrandState>> {
        type PerRecorder = smallvec::SmallVec<[OwnedStrand; 1]>;
        rewind_hooks::with_slot(|slot| {
            let strands = slot
                .get_or_insert_with(|| Box::new(PerRecorder::new()))
                .downcast_mut::<PerRecorder>()?;
            if let Some(own) =
                strands.iter().find(|owned| Arc::ptr_eq(&owned.retired, &self.retired))
            {
                return Some(own.strand.clone());
            }
            let origin = running::origin(true, || false);
            strands.push(self.owned(StrandState::new(Owner::task(id), None, origin, false)));
            strands.last().map(|owned| owned.strand.clone())
        })?
    }

    fn owned(&self, strand: StrandState) -> OwnedStrand {
        OwnedStrand {
            strand: Arc::new(strand),
            retired: self.retired.clone(),
            forks: process::forks(),
        }
    }

    /// A strand of no thread's or task's, for one event that stands for many.
    pub fn for_gathering(&self) -> OwnedStrand {
        self.owned(StrandState::new(Owner::thread(0), Some(MANY.into()), Origin::Seen(None), false))
    }
}

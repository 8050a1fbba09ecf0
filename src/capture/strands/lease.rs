//! Strands whose end is known, so that the table need not hold them.

use std::sync::Arc;

use super::{Owner, Retired, Strand, Strands};
use crate::{
    capture::{process, running::Origin},
    event::MANY,
};

/// A strand that is not in the table. Dropping this says that it will have no more events.
pub struct Lease {
    pub strand: Arc<Strand>,
    pub(super) retired: Arc<Retired>,
    forks: u64,
}

impl Drop for Lease {
    fn drop(&mut self) {
        // In a forked child the lock may be held for ever.
        if let Some(last) = self.strand.latest().filter(|_| process::forks() == self.forks) {
            self.retired.lock().push((self.strand.owner, last));
        }
    }
}

impl Strands {
    pub(super) fn lease(&self, strand: Strand) -> Lease {
        Lease { strand: Arc::new(strand), retired: self.retired.clone(), forks: process::forks() }
    }

    /// A strand of no thread's or task's, for one event that stands for many.
    pub fn for_gathering(&self) -> Lease {
        self.lease(Strand::new(Owner::thread(0), Some(MANY.into()), Origin::Seen(None), false))
    }
}

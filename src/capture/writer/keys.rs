//! Turns keys into causes in bounded memory. Old keys move to the file, and so does any operation
//! on a key that may be there; the reader then finds those causes.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::group::GroupRef;
use crate::{
    capture::queue::stamp::Cause,
    event::EventId,
    store::{Encoder, KeyOp, KeyStep, KeyTable},
};

#[derive(Default)]
pub struct Keys {
    table: KeyTable,
    found: Vec<EventId>,
    parked: Filter,
    /// No parked key was used after this many events.
    parked_at: u64,
    /// How many events with keys were dropped. After the first, no earlier state can be trusted.
    losses: u64,
}

impl Keys {
    const MOST_BYTES: usize = 3 << 20;

    pub fn count_losses(&mut self, losses: u64) {
        if losses > self.losses {
            self.losses = losses;
            self.table = KeyTable::default();
        }
    }

    /// Adds the causes that the keys of a group's first event, number `position`, give. If the
    /// reader may find more, gives the count of events that those are among.
    pub fn resolve(
        &mut self,
        group: &GroupRef<'_>,
        position: u64,
        causes: &mut Vec<Cause>,
        encoder: &mut Encoder,
    ) -> Option<u64> {
        let (event, mut deferred) = (group.first, None);
        self.table.clock = position;
        for turn in KeyOp::ALL {
            for (op, key) in group.operations().filter(|&(op, _)| op == turn) {
                let is_new = || self.losses == 0 && !self.parked.may_hold(key);
                let is_whole = self.table.apply((event, op, key), &mut self.found, is_new);
                causes.extend(self.found.drain(..).map(|cause| Cause::new(cause, op.edge_kind())));
                match is_whole || op == KeyOp::Send {
                    true => {}
                    false if self.losses > 0 => causes.push(Cause::UNKNOWN),
                    false => {
                        encoder.push_key(KeyStep { event, op, key: key.into(), silent: false });
                        deferred = Some(self.parked_at);
                    }
                }
            }
        }
        if self.table.weight() > Self::MOST_BYTES {
            self.table.evict(|key, used, steps| {
                self.parked.add(key);
                self.parked_at = self.parked_at.max(used);
                for (event, op) in steps.filter(|_| self.losses == 0) {
                    encoder.push_key(KeyStep { event, op, key: key.into(), silent: true });
                }
            });
        }
        deferred
    }
}

/// A Bloom filter of the parked keys. A false hit only leaves the reader a step that finds nothing.
#[derive(Default)]
struct Filter {
    words: Vec<u64>,
    hasher: RandomState,
}

impl Filter {
    /// 2 MiB, which errs about once in a hundred at a million keys.
    const WORDS: usize = 1 << 18;

    /// A key's word, and its three bits there.
    fn place(&self, key: &[u8]) -> (usize, u64) {
        let hash = self.hasher.hash_one(key);
        let bit = |shift: u32| 1 << (hash >> shift & 63);
        (hash as usize % Self::WORDS, bit(32) | bit(40) | bit(48))
    }

    fn add(&mut self, key: &[u8]) {
        self.words.resize(Self::WORDS, 0);
        let (word, bits) = self.place(key);
        self.words[word] |= bits;
    }

    fn may_hold(&self, key: &[u8]) -> bool {
        let (word, bits) = self.place(key);
        self.words.get(word).is_some_and(|word| word & bits == bits)
    }
}

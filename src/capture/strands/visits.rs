//! The spans of other strands that one strand has had an event in.

use foldhash::HashMap;

use super::span_id::Identity;
use crate::capture::queue::stamp::LOST;

/// With each span, the number of its last mark (a `record` or `follows_from` event) that the strand
/// has come after.
pub struct Visits {
    /// Most tasks visit one span, the one that they were spawned with, and need no more memory.
    first: (Identity, u64),
    others: Option<Box<Others>>,
}

#[derive(Default)]
struct Others {
    seen: HashMap<Identity, u64>,
    purge_at: usize,
}

impl Default for Visits {
    fn default() -> Self {
        Self { first: (Self::NONE, 0), others: None }
    }
}

impl Visits {
    /// No span has this id.
    const NONE: Identity = (0, LOST);

    pub fn get(&self, span: Identity) -> Option<u64> {
        let other = || self.others.as_ref()?.seen.get(&span).copied();
        (self.first.0 == span).then_some(self.first.1).or_else(other)
    }

    /// Now and then it forgets the spans for which `is_open` is false.
    pub fn insert(&mut self, span: Identity, mark: u64, is_open: impl Fn(Identity) -> bool) {
        if [Self::NONE, span].contains(&self.first.0) {
            self.first = (span, mark);
            return;
        }
        let Others { seen, purge_at } = &mut **self.others.get_or_insert_default();
        if seen.len() >= 8.max(*purge_at) {
            seen.retain(|&span, _| is_open(span));
            *purge_at = 2 * seen.len();
        }
        seen.insert(span, mark);
    }
}

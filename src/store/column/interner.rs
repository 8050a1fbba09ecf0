//! Numbers the distinct texts of a column.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::list::List;

/// A text's length and its two ends, which for up to 16 bytes are all of it. Most texts are that
/// short, and comparing these is much faster than a call to `memcmp`.
#[derive(Clone, Copy, PartialEq)]
struct Sketch(usize, u64, u64);

impl Sketch {
    const WHOLE: usize = 16;

    #[inline(always)]
    fn of(text: &[u8]) -> Self {
        let (head, tail) =
            if let (Some(&head), Some(&tail)) = (text.first_chunk(), text.last_chunk()) {
                (u64::from_le_bytes(head), u64::from_le_bytes(tail))
            } else if let (Some(&head), Some(&tail)) = (text.first_chunk(), text.last_chunk()) {
                (u32::from_le_bytes(head).into(), u32::from_le_bytes(tail).into())
            } else {
                (text.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0)
            };
        Self(text.len(), head, tail)
    }
}

#[derive(Default)]
pub struct Interner {
    pub entries: List,
    table: HashTable<(Sketch, u32)>,
    hasher: RandomState,
    /// Of the only entry, while there is just one.
    only: Option<Sketch>,
}

impl Interner {
    /// The index of `text` among the entries.
    #[inline(always)]
    pub fn index(&mut self, text: &[u8]) -> u32 {
        let sketch = Sketch::of(text);
        let is_text = |&(known, index): &(Sketch, u32)| {
            known == sketch
                && (text.len() <= Sketch::WHOLE || self.entries.get(index as usize) == text)
        };
        // A message that never varies needs no hash.
        if self.only.is_some_and(|only| is_text(&(only, 0))) {
            return 0;
        }
        let hash = hash(&self.hasher, text);
        match self.table.find(hash, is_text) {
            Some(&(_, index)) => index,
            None => self.add(text, hash),
        }
    }

    #[inline(never)]
    fn add(&mut self, text: &[u8], code: u64) -> u32 {
        let Self { entries, table, hasher, only } = self;
        let index = entries.ends.len() as u32;
        *only = (index == 0).then(|| Sketch::of(text));
        entries.bytes.extend_from_slice(text);
        entries.ends.push(entries.bytes.len());
        table.insert_unique(code, (Sketch::of(text), index), |&(_, index)| {
            hash(hasher, entries.get(index as usize))
        });
        index
    }
}

#[inline(always)]
fn hash(hasher: &RandomState, text: &[u8]) -> u64 {
    let mut state = hasher.build_hasher();
    state.write(text);
    state.finish()
}

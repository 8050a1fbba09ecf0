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
    /// By entry, with its hash.
    sketches: Vec<(Sketch, u32)>,
    table: HashTable<u32>,
    hasher: RandomState,
}

impl Interner {
    /// The index of `text` among the entries.
    #[inline(always)]
    pub fn index(&mut self, text: &[u8]) -> u32 {
        let sketch = Sketch::of(text);
        let is_text = |&index: &u32| {
            self.sketches[index as usize].0 == sketch
                && (text.len() <= Sketch::WHOLE || self.entries.get(index as usize) == text)
        };
        // A message that never varies needs no hash.
        if self.sketches.len() == 1 && is_text(&0) {
            return 0;
        }
        let mut state = self.hasher.build_hasher();
        state.write(text);
        let hash = state.finish() as u32;
        match self.table.find(widened(hash), is_text) {
            Some(&index) => index,
            None => self.add(text, hash),
        }
    }

    /// Forgets every entry. It keeps its memory if most of that was in use.
    pub fn clear(&mut self) {
        let Self { entries: List { bytes, ends }, sketches, table, .. } = self;
        if bytes.capacity() > 3 * bytes.len() || ends.capacity() > 3 * ends.len().max(4) {
            return *self = Self::default();
        }
        bytes.clear();
        ends.clear();
        sketches.clear();
        table.clear();
    }

    #[inline(never)]
    fn add(&mut self, text: &[u8], hash: u32) -> u32 {
        let Self { entries, sketches, table, .. } = self;
        let index = entries.ends.len() as u32;
        entries.bytes.extend_from_slice(text);
        entries.ends.push(entries.bytes.len());
        sketches.push((Sketch::of(text), hash));
        table.insert_unique(widened(hash), index, |&index| widened(sketches[index as usize].1));
        index
    }
}

/// The table uses a hash's lowest and highest bits.
#[inline(always)]
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

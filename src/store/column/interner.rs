//! Numbers the texts of a column, so that one that repeats is stored once.

use std::{
    cell::Cell,
    hash::{BuildHasher, Hasher},
};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::list::List;
use crate::cache::fetch_end;

/// A text's two ends and its length, which for up to 16 bytes are all of it. Most texts are that
/// short, and comparing these is much faster than a call to `memcmp`.
#[derive(Clone, Copy, PartialEq)]
struct Sketch(u64, u64, usize);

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
        Self(head, tail, text.len())
    }
}

/// All that a lookup needs of an entry, in one place, since each other place is a cache miss.
#[derive(Clone, Copy)]
struct Known {
    sketch: Sketch,
    /// Where it is in the bytes of the entries.
    start: u32,
    index: u32,
}

impl Known {
    #[inline(always)]
    fn is(&self, text: &[u8], sketch: Sketch, entries: &List) -> bool {
        self.sketch == sketch && (text.len() <= Sketch::WHOLE || self.text(entries) == text)
    }

    #[inline(always)]
    fn text<'a>(&self, entries: &'a List) -> &'a [u8] {
        &entries.bytes[self.start as usize..][..self.sketch.2]
    }
}

#[derive(Default)]
pub struct Interner {
    pub entries: List,
    /// Set while the table has just one.
    only: Option<Known>,
    table: HashTable<Known>,
    hasher: RandomState,
    /// For this many chunks, the open one included, every text is a new entry without a lookup.
    rest: u8,
    /// The texts were found to share no templates. During a rest, nobody looks again.
    pub lacks_templates: Cell<bool>,
}

impl Interner {
    /// A column rests after a chunk of at least this many rows, of which less than one in
    /// [`Self::RARE`] was a repeat. Looking for so few takes much time and saves few bytes.
    const FAIR_SAMPLE: usize = 1024;
    const RARE: usize = 8;
    const REST: u8 = 7;

    /// The index of `text` among the entries.
    #[inline(always)]
    pub fn index(&mut self, text: &[u8]) -> u32 {
        // A message that never varies needs no hash.
        match self.only {
            Some(only) if only.is(text, Sketch::of(text), &self.entries) => 0,
            _ if self.rest > 0 => self.append(text),
            _ => self.look_up(text),
        }
    }

    #[inline(never)]
    fn look_up(&mut self, text: &[u8]) -> u32 {
        let (sketch, hash) = (Sketch::of(text), hash(&self.hasher, text));
        match self.table.find(hash, |known| known.is(text, sketch, &self.entries)) {
            Some(known) => known.index,
            None => self.add(text, hash),
        }
    }

    /// Forgets every entry, after a chunk of that many `rows`. It keeps its memory if most of that
    /// was in use.
    pub fn clear(&mut self, rows: usize) {
        let Self { entries: List { bytes, ends }, table, rest, .. } = self;
        let had_few_repeats = rows >= Self::FAIR_SAMPLE && (rows - ends.len()) * Self::RARE < rows;
        *rest = rest.checked_sub(1).unwrap_or(if had_few_repeats { Self::REST } else { 0 });
        if bytes.capacity() > 3 * bytes.len() || ends.capacity() > 3 * ends.len().max(4) {
            return *self = Self::default();
        }
        bytes.clear();
        ends.clear();
        table.clear();
        self.only = None;
        *self.lacks_templates.get_mut() &= *rest > 0;
    }

    #[inline(never)]
    fn append(&mut self, text: &[u8]) -> u32 {
        let List { bytes, ends } = &mut self.entries;
        fetch_end(bytes);
        fetch_end(ends);
        bytes.extend_from_slice(text);
        ends.push(bytes.len());
        ends.len() as u32 - 1
    }

    #[inline(never)]
    fn add(&mut self, text: &[u8], text_hash: u64) -> u32 {
        let start = self.entries.bytes.len() as u32;
        let known = Known { sketch: Sketch::of(text), start, index: self.append(text) };
        let Self { entries, only, table, hasher, .. } = self;
        *only = Some(known).filter(|known| known.index == 0);
        table.insert_unique(text_hash, known, |known| hash(hasher, known.text(entries)));
        known.index
    }
}

#[inline(always)]
fn hash(hasher: &RandomState, text: &[u8]) -> u64 {
    let mut state = hasher.build_hasher();
    state.write(text);
    state.finish()
}

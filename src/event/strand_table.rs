//! Finds a strand's place in some list.

use foldhash::HashMap;

use super::StrandId;

/// A map from strands to indices below `u32::MAX`.
///
/// Strands are nearly always numbered in a row, and used in about that order. With millions of
/// them, a hash table would miss the cache on each use, so it holds only the strays.
#[derive(Debug, Default)]
pub(crate) struct StrandTable {
    /// The number of the strand that `row` starts with.
    first: u64,
    row: Vec<u32>,
    strays: HashMap<StrandId, u32>,
    len: usize,
}

impl StrandTable {
    const VACANT: u32 = u32::MAX;

    #[inline]
    pub fn get(&self, strand: StrandId) -> Option<u32> {
        match self.row.get(self.place(strand)) {
            None | Some(&Self::VACANT) => self.strays.get(&strand).copied(),
            index => index.copied(),
        }
    }

    /// Adds a strand that it does not have.
    pub fn insert(&mut self, strand: StrandId, index: u32) {
        if self.len == 0 {
            self.first = strand.0;
        }
        self.len += 1;
        let place = self.place(strand);
        if place < 2 * self.len + 64 {
            self.row.resize(self.row.len().max(place + 1), Self::VACANT);
            self.row[place] = index;
        } else {
            self.strays.insert(strand, index);
        }
    }

    pub fn clear(&mut self) {
        self.row.clear();
        self.strays.clear();
        self.len = 0;
    }

    #[inline]
    fn place(&self, strand: StrandId) -> usize {
        strand.0.wrapping_sub(self.first).try_into().unwrap_or(usize::MAX)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn it_equals_a_hash_map_in_room_that_only_its_entries_decide() {
        let (mut rng, mut table) = (Xoshiro256PlusPlus::seed_from_u64(1), StrandTable::default());
        for (least, spread) in [(1, 600), (900, 5000), (u64::MAX - 700, 700), (0, u64::MAX)] {
            let mut naive = HashMap::default();
            table.clear();
            for index in 0..1000 {
                let strand = StrandId(least + rng.random_range(0..=spread));
                assert_eq!(table.get(strand), naive.get(&strand).copied());
                naive.entry(strand).or_insert_with(|| (table.insert(strand, index), index).1);
            }
            assert!(naive.iter().all(|(&strand, &index)| table.get(strand) == Some(index)));
            assert!(table.row.len() <= 2 * naive.len() + 64);
        }
    }
}

//! Sets of a chunk's events.

use std::ops::Range;

use crate::store::Layout;

/// Some of a chunk's events, by [index](Layout). It takes memory for each unbroken range of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Indices(Vec<Range<u32>>);

impl Indices {
    pub fn all(layout: &Layout) -> Self {
        let mut all = Self::default();
        all.push(0..layout.len());
        all
    }

    /// Adds a range that starts no earlier than any before it.
    #[inline]
    pub fn push(&mut self, range: Range<usize>) {
        let range = range.start as u32..range.end as u32;
        match self.0.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
            _ => self.0.push(range),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn len(&self) -> u64 {
        self.ranges().map(|range| range.len() as u64).sum()
    }

    pub fn ranges(&self) -> impl DoubleEndedIterator<Item = Range<usize>> {
        self.0.iter().map(|range| range.start as usize..range.end as usize)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.ranges().flatten()
    }

    pub fn contains(&self, index: usize) -> bool {
        let at = self.0.partition_point(|range| range.end as usize <= index);
        self.0.get(at).is_some_and(|range| range.start as usize <= index)
    }

    /// These and `more`, which may come in any order.
    pub fn with(&self, more: impl IntoIterator<Item = Range<usize>>) -> Self {
        let mut ranges: Vec<_> = self.ranges().chain(more).collect();
        ranges.sort_by_key(|range| range.start);
        let mut union = Self::default();
        ranges.into_iter().for_each(|range| union.push(range));
        union
    }
}

/// Goes through some [`Indices`] for all portions at once, each at its own pace.
pub struct Walk {
    indices: Indices,
    /// By portion: the first range that it has not left behind.
    places: Vec<usize>,
}

impl Walk {
    pub fn new(indices: Indices, layout: &Layout) -> Self {
        let place = |portion| {
            indices.0.partition_point(|it| it.end as usize <= layout.range(portion).start)
        };
        Self { places: (0..layout.portions.len()).map(place).collect(), indices }
    }

    /// The first index from `from` on, which may lie in a later portion. For each `portion`, `from` must
    /// never fall.
    #[inline]
    pub fn next(&mut self, portion: usize, from: usize) -> Option<usize> {
        loop {
            let range = self.indices.0.get(self.places[portion])?;
            if from < range.end as usize {
                return Some(from.max(range.start as usize));
            }
            self.places[portion] += 1;
        }
    }
}

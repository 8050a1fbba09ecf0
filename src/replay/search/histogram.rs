//! Percentiles of many numbers, in little memory.

/// Counts numbers in buckets that are under a hundredth of their value wide.
#[derive(Clone, Debug, Default)]
pub struct Histogram {
    /// By bucket, from `first` on.
    counts: Vec<u64>,
    first: usize,
}

impl Histogram {
    /// The bits of a number that its bucket keeps.
    const BITS: u32 = 8;

    #[inline]
    pub fn add(&mut self, number: u64) {
        let dropped = (u64::BITS - number.leading_zeros()).saturating_sub(Self::BITS);
        *self.count(((dropped as usize) << (Self::BITS - 1)) + (number >> dropped) as usize) += 1;
    }

    pub fn merge(&mut self, other: &Self) {
        for (bucket, count) in (other.first..).zip(&other.counts) {
            *self.count(bucket) += count;
        }
    }

    #[inline]
    fn count(&mut self, bucket: usize) -> &mut u64 {
        if self.counts.is_empty() {
            self.first = bucket;
        } else if bucket < self.first {
            self.counts.splice(..0, vec![0; self.first - bucket]);
            self.first = bucket;
        }
        if self.counts.len() <= bucket - self.first {
            self.counts.resize(bucket - self.first + 1, 0);
        }
        &mut self.counts[bucket - self.first]
    }

    /// The least number that `percent` of all are at or below, to the middle of its bucket.
    pub fn percentile(&self, percent: u64) -> u64 {
        let rank = (self.counts.iter().sum::<u64>() * percent).div_ceil(100);
        let mut below = 0;
        let reaches = |count: &u64| {
            below += count;
            below >= rank
        };
        let bucket = self.first + self.counts.iter().position(reaches).unwrap_or(0);
        let dropped = (bucket >> (Self::BITS - 1)).saturating_sub(1);
        let least = ((bucket - (dropped << (Self::BITS - 1))) as u64) << dropped;
        least + (1 << dropped) / 2
    }
}

//! Who holds how many of a folder's bytes, and what is to fade next. No I/O happens here.
//!
//! The cap is 16 shares, and a segment is about one. Two shares are kept free for the file that
//! is being rewritten, and fading starts two shares before that, so the writer seldom waits.

use crate::{Tier, store::Segments};

const SHARES: u64 = 16;
/// The most runs, edges and other items in a file, which bounds the memory that fading takes.
pub const MOST_ITEMS: usize = 150_000;

/// A file that is written no more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Closed {
    pub segments: Segments,
    pub tier: Tier,
    pub bytes: u64,
    pub items: usize,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// Rewrite these consecutive files as one of this tier.
    Fade(Vec<Closed>, Tier),
    Delete(Closed),
}

#[derive(Debug)]
pub struct Ledger {
    cap: u64,
    /// Oldest first, and so in falling order of tier.
    pub closed: Vec<Closed>,
    /// The bytes that the writer has taken for its open segment.
    pub open: u64,
    /// The bytes that the writer is waiting for.
    pub wanted: u64,
}

impl Ledger {
    pub fn new(cap: u64) -> Self {
        Self { cap, closed: Vec::new(), open: 0, wanted: 0 }
    }

    pub fn share(&self) -> u64 {
        self.cap / SHARES
    }

    /// The most that a rewritten file may take.
    pub fn slack(&self) -> u64 {
        2 * self.share()
    }

    fn used(&self) -> u64 {
        self.open + self.closed.iter().map(|file| file.bytes).sum::<u64>()
    }

    pub fn has_room(&self, bytes: u64) -> bool {
        self.used() + bytes <= self.cap - self.slack()
    }

    /// Whether deleting every closed file would make room.
    pub fn can_make_room(&self, bytes: u64) -> bool {
        self.open + bytes <= self.cap - self.slack()
    }

    /// The bytes that a tier may keep once the folder is full. Until then any tier may keep more.
    fn quota(&self, tier: Tier) -> u64 {
        let halves = match tier {
            Tier::Full => 6,
            Tier::Outline => 3,
            Tier::Core => 7,
            Tier::Lossy => 8,
        };
        self.share() / 2 * halves
    }

    /// Faded files can be tiny, so their number needs a bound too.
    fn most_files(&self, tier: Tier) -> usize {
        let large_cap = (self.quota(tier) >> 20) as usize;
        match tier {
            Tier::Full => usize::MAX,
            Tier::Outline => 16,
            Tier::Core | Tier::Lossy => large_cap.clamp(64, 1024),
        }
    }

    pub fn next_step(&self) -> Option<Step> {
        let crowded = self.used() + self.wanted > self.cap - 2 * self.slack();
        let is_over = |tier: Tier| {
            let files = self.closed.iter().filter(|file| file.tier == tier);
            let open = if tier == Tier::Full { self.open } else { 0 };
            let bytes = open + files.clone().map(|file| file.bytes).sum::<u64>();
            files.count() > self.most_files(tier) || (crowded && bytes > self.quota(tier))
        };
        // The oldest history goes first, or a busy writer would keep the later tiers from fading.
        for (index, &tier) in Tier::ALL.iter().enumerate().rev().filter(|&(_, &tier)| is_over(tier))
        {
            let Some(at) = self.closed.iter().position(|file| file.tier == tier) else { continue };
            let (oldest, previous) = (self.closed[at], at.checked_sub(1).map(|at| self.closed[at]));
            let Some(&next) = Tier::ALL.get(index + 1) else { return Some(Step::Delete(oldest)) };
            // Core files are small, so each takes in the next until it is worth making lossy.
            let joins = |previous: &Closed| {
                (previous.tier, next) == (Tier::Core, Tier::Core)
                    && previous.segments.last + 1 == oldest.segments.first
                    && previous.bytes < self.share() / 2
                    && previous.items + oldest.items <= MOST_ITEMS
            };
            return Some(Step::Fade(
                previous.filter(joins).into_iter().chain([oldest]).collect(),
                next,
            ));
        }
        self.closed.first().filter(|_| !self.has_room(self.wanted)).copied().map(Step::Delete)
    }

    /// Replaces the files that `faded` was made of.
    pub fn replace(&mut self, faded: Closed) {
        let Segments { first, last } = faded.segments;
        self.closed.retain(|file| !(first..=last).contains(&file.segments.first));
        let at = self.closed.partition_point(|file| file.segments.first < first);
        self.closed.insert(at, faded);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn fading_keeps_history_unbroken_in_order_and_under_the_cap() {
        for seed in 0..20 {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let mut ledger = Ledger::new(1 << 20);
            let shrink = rng.random_range(1..50);
            for number in 0..2000 {
                let bytes = rng.random_range(1..8 * ledger.share());
                ledger.wanted = bytes;
                // The fader does the least that lets the writer go on.
                while !ledger.has_room(bytes) || (seed % 2 == 0 && ledger.next_step().is_some()) {
                    match ledger.next_step().unwrap() {
                        Step::Delete(file) => assert_eq!(ledger.closed.remove(0), file),
                        Step::Fade(files, tier) => {
                            let (first, last) =
                                (files[0].segments.first, files[files.len() - 1].segments.last);
                            let bytes = files
                                .iter()
                                .map(|file| file.bytes / shrink + 1)
                                .sum::<u64>()
                                .min(ledger.slack());
                            assert!(ledger.used() + bytes <= ledger.cap);
                            ledger.replace(Closed {
                                segments: Segments { first, last },
                                tier,
                                bytes,
                                items: 1,
                            });
                        }
                    }
                }
                let segments = Segments { first: number, last: number };
                ledger.closed.push(Closed { segments, tier: Tier::Full, bytes, items: 1 });
                let follows = |a: &Closed, b: &Closed| {
                    a.segments.last + 1 == b.segments.first && a.tier >= b.tier
                };
                assert!(ledger.closed.is_sorted_by(follows) && ledger.closed.len() < 200);
            }
        }
    }
}

//! What is to fade next, so that each tier keeps to its part of the cap. No I/O happens here.

use super::ledger::{Closed, FADING_ITEMS, Ledger, MOST_ITEMS, Prospect};
use crate::event::Tier;

/// The most segments in the outline tier. Outlines can be tiny, and would never fade by their size.
const OUTLINE_SEGMENTS: u64 = 16;
/// The most files that one step takes, so that it is soon done.
const STEP_FILES: usize = 8;

#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// Rewrite these consecutive files as one of this tier.
    Fade(Vec<Closed>, Tier),
    Delete(Closed),
    /// Delete the litter.
    Sweep,
}

impl Closed {
    fn segment_count(&self) -> u64 {
        u64::from(self.segments.last - self.segments.first) + 1
    }

    /// Whether it and the `next` file can become one.
    fn joins(&self, next: &Self) -> bool {
        self.prospect == Prospect::Joins
            && next.prospect != Prospect::Stays
            && self.segments.last.checked_add(1) == Some(next.segments.first)
    }
}

impl Ledger {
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
        (self.quota(tier) >> 18).clamp(64, 1024) as usize
    }

    fn files(&self, tier: Tier) -> impl Iterator<Item = &Closed> + Clone {
        self.closed.iter().filter(move |file| file.tier == tier)
    }

    fn bytes(&self, tier: Tier) -> u64 {
        let open = if tier == Tier::Full { self.open } else { 0 };
        open + self.files(tier).map(|file| file.bytes).sum::<u64>()
    }

    fn is_over(&self, tier: Tier) -> bool {
        let has_too_many = match tier {
            Tier::Full => false,
            Tier::Outline => {
                self.files(tier).map(Closed::segment_count).sum::<u64>() > OUTLINE_SEGMENTS
            }
            Tier::Core | Tier::Lossy => self.files(tier).count() > self.most_files(tier),
        };
        has_too_many || (self.is_crowded(tier) && self.bytes(tier) > self.quota(tier))
    }

    pub fn next_step(&self) -> Option<Step> {
        if !self.litter.is_empty() {
            return Some(Step::Sweep);
        }
        // The oldest history goes first, or a busy writer would keep the later tiers from fading.
        for (index, &tier) in Tier::ALL.iter().enumerate().rev().filter(|it| self.is_over(*it.1)) {
            let Some(&next) = Tier::ALL.get(index + 1) else {
                return self.lossy_join().or(self.closed.first().copied().map(Step::Delete));
            };
            let fades = |file: &Closed| file.tier == tier && file.prospect != Prospect::Stays;
            let Some(at) = self.closed.iter().position(fades) else { continue };
            let (oldest, previous) = (self.closed[at], at.checked_sub(1).map(|at| self.closed[at]));
            // Core files are small, so each takes in the next until it is worth making lossy.
            let joins = |previous: &Closed| {
                (previous.tier, next) == (Tier::Core, Tier::Core)
                    && previous.joins(&oldest)
                    && previous.bytes < self.share() / 2
                    && previous.items + oldest.items <= MOST_ITEMS
            };
            return Some(Step::Fade(
                previous.filter(joins).into_iter().chain([oldest]).collect(),
                next,
            ));
        }
        let oldest = self.closed.iter().find(|file| self.may_go(file));
        oldest.filter(|_| self.is_writer_stuck()).copied().map(Step::Delete)
    }

    /// Makes two lossy files one, if the tier has room for their bytes and not for their number.
    fn lossy_join(&self) -> Option<Step> {
        let fits = |[a, b]: &&[Closed; 2]| {
            (a.tier, b.tier) == (Tier::Lossy, Tier::Lossy)
                && a.joins(b)
                && a.bytes + b.bytes <= self.share()
                && a.items + b.items <= FADING_ITEMS
        };
        let pair =
            self.closed.array_windows().filter(fits).min_by_key(|[a, b]| a.bytes + b.bytes)?;
        (self.bytes(Tier::Lossy) <= self.quota(Tier::Lossy))
            .then(|| Step::Fade(pair.to_vec(), Tier::Lossy))
    }

    /// `files`, and those after them that would be next to fade from the full or the outline tier.
    /// A quick step spends most of its time on making the file, so it takes them along.
    pub fn with_followers(&self, files: &[Closed]) -> Vec<Closed> {
        let mut files = files.to_vec();
        let Some(&first) = files.last() else { return files };
        let (weight, kept, most): (fn(&Closed) -> u64, _, _) = match first.tier {
            Tier::Full => (|file| file.bytes, self.quota(Tier::Full), STEP_FILES / 2),
            Tier::Outline => (Closed::segment_count, OUTLINE_SEGMENTS / 4, STEP_FILES),
            Tier::Core | Tier::Lossy => return files,
        };
        let later = self.files(first.tier).filter(|it| it.segments.first > first.segments.first);
        let (mut left, mut last) = (later.clone().map(weight).sum::<u64>(), first);
        for &next in later.take(most - 1) {
            left -= weight(&next);
            let items = next.items + files.iter().map(|file| file.items).sum::<usize>();
            if left < kept || !last.joins(&next) || items > MOST_ITEMS {
                break;
            }
            files.push(next);
            last = next;
        }
        files
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;
    use crate::store::Segments;

    fn closed(segments: Segments, tier: Tier, bytes: u64) -> Closed {
        Closed { segments, tier, bytes, events: 1, items: 1, prospect: Prospect::Joins }
    }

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
                        Step::Sweep => unreachable!("there is no litter"),
                        Step::Delete(file) => assert_eq!(ledger.closed.remove(0), file),
                        Step::Fade(files, tier) => {
                            let files =
                                if seed < 10 { files } else { ledger.with_followers(&files) };
                            let (first, last) =
                                (files[0].segments.first, files[files.len() - 1].segments.last);
                            let bytes = files
                                .iter()
                                .map(|file| file.bytes / shrink + 1)
                                .sum::<u64>()
                                .min(ledger.slack());
                            assert!(bytes <= ledger.free());
                            ledger
                                .replace(closed(Segments { first, last }, tier, bytes), Vec::new());
                        }
                    }
                }
                let segments = Segments { first: number, last: number };
                ledger.closed.push(closed(segments, Tier::Full, bytes));
                let follows = |a: &Closed, b: &Closed| {
                    a.segments.last + 1 == b.segments.first && a.tier >= b.tier
                };
                assert!(ledger.closed.is_sorted_by(follows) && ledger.closed.len() < 200);
            }
        }
    }
}

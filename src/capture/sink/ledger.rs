//! Who holds how many of a folder's bytes, and what is to fade next. No I/O happens here.
//!
//! The cap is 16 shares, and a segment is about one. Two shares are kept free for the file that
//! is being rewritten, and fading starts two shares before that, so the writer seldom waits.

use std::time::Duration;

use super::disk::Outlasts;
use crate::{Error, Tier, store::Segments};

const SHARES: u64 = 16;
/// The most runs, edges and other items in a file, which bounds the memory that fading takes.
pub const MOST_ITEMS: usize = 150_000;
/// A file with more than this does not fade. Only a segment that could not be ended grows so far.
pub const FADING_ITEMS: usize = 4 * MOST_ITEMS;

/// The most segments in the outline tier. Outlines can be tiny, and would never fade by their size.
const OUTLINE_SEGMENTS: u64 = 16;
/// A writer at this pace can fill two shares before the thread that fades gets its turn. Full
/// segments then start to fade two shares earlier.
const RUSHED: Duration = Duration::from_millis(20);
/// The most files that one step takes, so that it is soon done.
const STEP_FILES: usize = 8;

/// A file that is written no more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Closed {
    pub segments: Segments,
    pub tier: Tier,
    pub bytes: u64,
    pub events: u64,
    pub items: usize,
    pub prospect: Prospect,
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

/// What can become of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prospect {
    /// It fades, and may take in the next file.
    Joins,
    /// It fades, but nothing can follow it in the same file.
    FadesAlone,
    /// It cannot fade.
    Stays,
}

/// A file that takes room and is no part of the log: a draft, or an input that another file covers.
#[derive(Clone, Debug)]
pub struct Litter {
    pub name: String,
    pub bytes: u64,
    /// What the file that covers it must outlast before it goes.
    pub outlasts: Outlasts,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// Rewrite these consecutive files as one of this tier.
    Fade(Vec<Closed>, Tier),
    Delete(Closed),
    /// Delete the litter.
    Sweep,
}

#[derive(Debug, Default)]
pub struct Ledger {
    cap: u64,
    /// Oldest first, and so in falling order of tier, but for those that stay.
    pub closed: Vec<Closed>,
    /// The bytes that the writer has taken for its open segment.
    pub open: u64,
    /// The bytes that the writer is waiting for.
    pub wanted: u64,
    /// Why it cannot have them.
    pub refusal: Option<Error>,
    /// In the order in which it is to go.
    pub litter: Vec<Litter>,
    /// How long the writer has lately taken to fill a share.
    pub pace: Duration,
    /// The open segment goes on though it is full. It may not push out history that has faded.
    pub is_overdue: bool,
    /// The latest step failed, so the writer may use most of the room that is kept for fading.
    pub is_failing: bool,
    /// A thread is rewriting files carefully, perhaps in vain.
    pub is_rewriting: bool,
    /// No more steps are taken.
    pub is_stopped: bool,
}

impl Ledger {
    pub fn new(cap: u64) -> Self {
        Self { cap, pace: RUSHED, ..Self::default() }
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

    /// What the files of the log may take together.
    fn limit(&self) -> u64 {
        let kept = if self.is_failing { self.share() / 16 } else { self.slack() };
        self.cap.saturating_sub(kept.max(self.litter.iter().map(|litter| litter.bytes).sum()))
    }

    /// The writer has used up half of the room that it had when fading began.
    pub fn is_urgent(&self) -> bool {
        self.used() + self.wanted > self.cap - self.slack() - self.share()
    }

    /// Whether `tier` must keep to its quota.
    pub fn is_crowded(&self, tier: Tier) -> bool {
        let slacks = if tier == Tier::Full && self.pace < RUSHED { 3 } else { 2 };
        self.used() + self.wanted > self.cap - slacks * self.slack()
    }

    /// Takes over a segment that the writer `took` that long to fill.
    pub fn close(&mut self, segment: Closed, took: Duration) {
        let shares = segment.bytes as f64 / self.share() as f64;
        self.pace = Duration::try_from_secs_f64(took.as_secs_f64() / shares).unwrap_or(self.pace);
        self.closed.push(segment);
    }

    pub fn has_room(&self, bytes: u64) -> bool {
        self.used() + bytes <= self.limit()
    }

    /// Whether deleting every closed file that may go would make room.
    pub fn can_make_room(&self, bytes: u64) -> bool {
        let kept = self.closed.iter().filter(|file| !self.may_go(file));
        self.open + kept.map(|file| file.bytes).sum::<u64>() + bytes <= self.limit()
    }

    fn may_go(&self, file: &Closed) -> bool {
        !self.is_overdue || file.tier == Tier::Full
    }

    pub fn is_writer_stuck(&self) -> bool {
        self.wanted > 0 && self.refusal.is_none() && !self.has_room(self.wanted)
    }

    /// The file to delete when fading cannot make room: the oldest of the least faded, since that
    /// frees the most bytes for the fewest events.
    pub fn victim(&self) -> Option<Closed> {
        self.closed.iter().filter(|file| self.may_go(file)).min_by_key(|file| file.tier).copied()
    }

    /// The room for a draft.
    pub fn free(&self) -> u64 {
        self.cap.saturating_sub(self.used())
    }

    /// Takes room for a draft, if there is that much.
    pub fn start_draft(&mut self, name: &str, bytes: u64) -> bool {
        let fits = bytes <= self.free();
        self.litter.extend(fits.then(|| Litter {
            name: name.into(),
            bytes,
            outlasts: Outlasts::Process,
        }));
        fits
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

    /// Says whether it was there.
    pub fn remove(&mut self, file: &Closed) -> bool {
        self.closed.extract_if(.., |other| other == file).count() > 0
    }

    pub fn set_prospect(&mut self, file: &Closed, prospect: Prospect) {
        self.closed.iter_mut().filter(|other| *other == file).for_each(|it| it.prospect = prospect);
    }

    /// Replaces the files that `faded` was made of. They may be left as `litter`.
    pub fn replace(&mut self, faded: Closed, litter: Vec<Litter>) {
        self.litter = litter;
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
                            assert!(ledger.used() + bytes <= ledger.cap);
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

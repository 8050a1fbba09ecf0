//! Who holds how many of a folder's bytes. No I/O happens here.
//!
//! The cap is 16 shares, and a segment is about one. Two shares are kept free for the file that
//! is being rewritten, and fading starts two shares before that, so the writer seldom waits.

use std::time::Duration;

use super::directory::Outlasts;
use crate::{error::Error, event::Tier, store::Segments};

const SHARES: u64 = 16;
/// The most runs, edges and other items in a file, which bounds the memory that fading takes.
pub const MOST_ITEMS: usize = 150_000;
/// A file with more than this does not fade. Only a segment that could not be ended grows so far.
pub const FADING_ITEMS: usize = 4 * MOST_ITEMS;

/// A writer at this pace can fill two shares before the thread that fades gets its turn. Full
/// segments then start to fade two shares earlier.
const RUSHED: Duration = Duration::from_millis(20);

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

/// A file that takes room and is no part of the log: a draft (the temporary file of a rewrite), or
/// an input that another file covers.
#[derive(Clone, Debug)]
pub struct Litter {
    pub name: String,
    pub bytes: u64,
    /// What the file that covers it must outlast before it goes.
    pub outlasts: Outlasts,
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

    pub fn may_go(&self, file: &Closed) -> bool {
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

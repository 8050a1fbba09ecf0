//! What a filter says of events.

use std::ops::Range;

use crate::replay::indices::Indices;

/// Of two conditions, both hold as the lesser says, and either holds as the greater says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub enum Verdict {
    No,
    /// The log has given up what the condition looks at.
    Unknown,
    Yes,
}

impl From<bool> for Verdict {
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

impl From<Option<bool>> for Verdict {
    fn from(holds: Option<bool>) -> Self {
        holds.map_or(Self::Unknown, Self::from)
    }
}

/// The verdicts on a chunk's events. It is no for any that is not listed.
#[derive(Clone, Debug, Default)]
pub struct Judged {
    pub passed: Indices,
    pub unknown: Indices,
}

impl Judged {
    pub fn is_all_no(&self) -> bool {
        self.passed.is_empty() && self.unknown.is_empty()
    }

    /// Adds events that come after all that it has.
    pub fn push(&mut self, range: Range<usize>, verdict: Verdict) {
        match verdict {
            Verdict::No => {}
            Verdict::Unknown => self.unknown.push(range),
            Verdict::Yes => self.passed.push(range),
        }
    }

    /// Adds the events in `range`, each with its own of `verdicts`, but with no more than `most`.
    pub fn push_each(&mut self, range: Range<usize>, verdicts: &[Verdict], most: Verdict) {
        const BLOCK: usize = 64;
        let mut index = range.start;
        for block in verdicts[range].chunks(BLOCK) {
            // Most blocks are of one verdict, and that is quick to see.
            if block.iter().fold(0, |other, &it| other | (it as u8 ^ block[0] as u8)) == 0 {
                self.push(index..index + block.len(), block[0].min(most));
                index += block.len();
                continue;
            }
            for alike in block.chunk_by(|a, b| a == b) {
                self.push(index..index + alike.len(), alike[0].min(most));
                index += alike.len();
            }
        }
    }

    /// The verdict on each of a chunk's `events`.
    pub fn spread(&self, events: usize) -> Vec<Verdict> {
        let mut verdicts = vec![Verdict::No; events];
        self.unknown.ranges().for_each(|range| verdicts[range].fill(Verdict::Unknown));
        self.passed.ranges().for_each(|range| verdicts[range].fill(Verdict::Yes));
        verdicts
    }
}

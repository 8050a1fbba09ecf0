//! The entries of a structure's lists.

use std::ops::RangeInclusive;

use crate::event::{EventId, RunId, Start, StrandId, StrandName};

/// The events that one strand has in a chunk.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Portion {
    pub strand: StrandId,
    pub first: u64,
    /// At least 1.
    pub count: u64,
    pub name: StrandName,
    /// The recorder may have known this thread or task before, as another strand, and forgotten
    /// it. The reader then puts this strand after that one.
    pub resumes: bool,
    pub start: Start,
}

impl Portion {
    pub fn last(&self) -> u64 {
        self.first + (self.count - 1)
    }

    pub fn seqs(&self) -> RangeInclusive<u64> {
        self.first..=self.last()
    }

    pub fn ids(&self) -> impl Iterator<Item = EventId> + use<> {
        let strand = self.strand;
        (self.first..self.first + self.count).map(move |seq| strand.event(seq))
    }
}

/// `event` received a token that `cause` sent in another run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RemoteReceive {
    pub event: EventId,
    pub run: RunId,
    pub cause: EventId,
}

/// In a merged log: strand `s` of `run` is this log's strand `offset + s`, for `s` up to `strands`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Origin {
    pub run: RunId,
    pub offset: u64,
    pub strands: u64,
}

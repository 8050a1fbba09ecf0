//! The names of runs, strands and events.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::{Error, ErrorKind};

/// Tells one recorded run from every other. Prints as 16 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RunId(pub(crate) u64);

impl fmt::Display for RunId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// The number of a strand: a thread, a tokio task, or an imported host or span. Counts from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StrandId(pub(crate) u64);

impl StrandId {
    /// The strand with this number.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// The strand's number.
    pub const fn get(self) -> u64 {
        self.0
    }

    /// The id of this strand's event number `seq`.
    pub const fn event(self, seq: u64) -> EventId {
        EventId { strand: self, seq }
    }
}

impl fmt::Display for StrandId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// An event's id, `strand:seq`. Packing a log never changes it.
///
/// Ids sort by strand and then by `seq`, which says nothing about causes across strands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventId {
    pub(crate) strand: StrandId,
    pub(crate) seq: u64,
}

impl EventId {
    /// The id `strand:seq`. Both count from 1.
    pub const fn new(strand: u64, seq: u64) -> Self {
        StrandId(strand).event(seq)
    }

    /// The strand that the event belongs to.
    pub const fn strand(self) -> StrandId {
        self.strand
    }

    /// The event's place in its strand, from 1.
    pub const fn seq(self) -> u64 {
        self.seq
    }
}

impl fmt::Display for EventId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match f.width() {
            Some(_) => f.pad(&format!("{}:{}", self.strand, self.seq)),
            None => write!(f, "{}:{}", self.strand, self.seq),
        }
    }
}

impl fmt::Debug for EventId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl FromStr for EventId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts = text.trim().split_once(':');
        parts
            .and_then(|(strand, seq)| Some(Self::new(strand.parse().ok()?, seq.parse().ok()?)))
            .ok_or_else(|| {
                Error::new(ErrorKind::Syntax, format!("`{text}` is not an event id"))
                    .with_hint("an id is strand:seq, such as 3:17")
            })
    }
}

impl Serialize for EventId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for EventId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

/// `effect` depends directly on `cause`, an event of another strand. Sorts by effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Edge {
    pub effect: EventId,
    pub cause: EventId,
}

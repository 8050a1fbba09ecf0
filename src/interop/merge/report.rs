//! What a merge tells its caller.

use std::fmt;

use serde::Serialize;

use crate::event::EventId;

/// A receive that got no edge.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Unmatched {
    /// Its id in the merged log.
    pub event: EventId,
    /// Its `rewind_recv` key, or the host that its clock names. A token has none.
    pub key: Option<String>,
    /// Why it got none.
    pub reason: Reason,
}

/// Why a receive got no edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// No log has the send.
    NoSend,
    /// Several sends have the key, and not all in its own log.
    SeveralSends,
    /// The only send would then depend on the receive.
    Cycle,
    /// Its clock names a host that has the same ticks more than once.
    SeveralHosts,
}

impl fmt::Display for Unmatched {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.key {
            Some(host) if self.reason == Reason::SeveralHosts => {
                write!(f, "{} depends on host {host:?}", self.event)
            }
            Some(key) => write!(f, "{} receives key {key:?}", self.event),
            None => write!(f, "{} receives a token", self.event),
        }?;
        f.write_str(match self.reason {
            Reason::NoSend => ", which none of the logs sends",
            Reason::SeveralSends => ", which is sent more than once",
            Reason::Cycle => ", whose send cannot have come first",
            Reason::SeveralHosts => ", whose ticks come more than once",
        })
    }
}

/// What a merge did.
#[derive(Debug, Serialize)]
pub struct Report {
    /// The events of the merged log.
    pub events: u64,
    /// Its strands.
    pub strands: u64,
    /// The new edges between processes.
    pub joined: u64,
    /// Sorted.
    pub unmatched: Vec<Unmatched>,
    /// The imports that lack the ids or clocks which would order them with the other imports.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unordered: Vec<String>,
    /// Whether every answer of the merged log is yes or no.
    pub exact: bool,
    /// For each input: what was added to the numbers of its strands.
    pub offsets: Vec<u64>,
}

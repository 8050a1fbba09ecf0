//! Joins the logs of several processes into one, along their tokens and message keys.

mod cycles;
mod interleave;
mod matching;
mod part;
#[cfg(test)]
mod tests;

use std::{fmt, io::Write};

use foldhash::HashMap;
use indicatif::ProgressBar;
use matching::Matches;
use part::Part;
use serde::Serialize;

use super::{Fault, fingerprint, sink::Sink};
use crate::{
    Error, ErrorKind, EventId, Log, Result, RunId, Tier,
    store::{Header, Origin},
};

/// A log to merge.
pub struct Input<'a> {
    /// What to call its process. It goes in front of each strand's name.
    pub name: String,
    /// Its log, which may be a merged one.
    pub log: &'a Log,
}

/// A receive that got no edge.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Unmatched {
    /// Its id in the merged log.
    pub event: EventId,
    /// Its `rewind_recv` key, unless it received a token.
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
    /// Several sends in other runs have the key.
    SeveralSends,
    /// The only send would then depend on the receive.
    Cycle,
}

impl fmt::Display for Unmatched {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.key {
            Some(key) => write!(f, "{} receives key {key:?}", self.event),
            None => write!(f, "{} receives a token", self.event),
        }?;
        f.write_str(match self.reason {
            Reason::NoSend => ", which none of the logs sends",
            Reason::SeveralSends => ", which is sent more than once",
            Reason::Cycle => ", whose send cannot have come first",
        })
    }
}

/// What a merge did.
#[derive(Debug, Serialize)]
pub struct Summary {
    /// The events of the merged log.
    pub events: u64,
    /// Its strands.
    pub strands: u64,
    /// The new edges between processes.
    pub joined: u64,
    /// Sorted.
    pub unmatched: Vec<Unmatched>,
    /// Whether every answer of the merged log is yes or no.
    pub exact: bool,
    /// For each input: what was added to the numbers of its strands.
    pub offsets: Vec<u64>,
}

/// Writes one log of all of `inputs`, with the first one's discipline. `bar` follows each pass.
pub fn merge(inputs: &[Input<'_>], out: impl Write, bar: &ProgressBar) -> Result<Summary, Fault> {
    let events = inputs.iter().map(|input| input.log.len()).sum();
    bar.set_length(events);
    let (mut parts, mut offset) = (Vec::new(), 0);
    for input in inputs {
        let part = Part::survey(input, offset, bar)?;
        offset = part.end;
        parts.push(part);
    }
    let origins = distinct_origins(&parts)?;
    let Matches { edges, mut doubts, mut unmatched, remotes } = Matches::find(&parts);
    doubts.extend(parts.iter().flat_map(|part| part.doubts(&parts)));
    unmatched.sort_by_key(|it| it.event);
    let dropped = inputs.iter().fold(0, |sum, it| it.log.dropped().saturating_add(sum));
    let summary = Summary {
        events,
        strands: inputs.iter().map(|input| input.log.strands().len() as u64).sum(),
        joined: edges.len() as u64,
        unmatched,
        exact: doubts.is_empty() && dropped == 0,
        offsets: parts.iter().map(|part| part.offset).collect(),
    };

    let run = RunId(fingerprint(Vec::from_iter(origins.iter().map(|origin| origin.run))));
    let discipline = inputs.first().map(|input| input.log.discipline()).unwrap_or_default();
    let tier = inputs.iter().map(|input| input.log.tier()).fold(Tier::Full, Tier::max);
    let mut sink = Sink::new(out, Header::new(run, discipline, tier), events, doubts, bar);
    (sink.structure().origins, sink.structure().dropped) = (origins, dropped);
    interleave::write(&parts, &edges, &remotes, &mut sink)?;
    sink.finish()?;
    Ok(summary)
}

fn distinct_origins(parts: &[Part<'_>]) -> Result<Vec<Origin>> {
    let (mut origins, mut holders) = (Vec::new(), HashMap::default());
    for part in parts {
        for origin in part.origins() {
            if let Some(first) = holders.insert(origin.run, part.name) {
                let message = format!("{first} and {} both hold run {}", part.name, origin.run);
                return Err(Error::new(ErrorKind::Invalid, message).with_hint(
                    "give each run once; a merged or packed log holds its source's runs",
                ));
            }
            origins.push(origin);
        }
    }
    Ok(origins)
}

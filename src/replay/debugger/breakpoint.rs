//! Breakpoints and watches, and the events that they match.

use std::hash::{BuildHasher, RandomState};

use tracing::Level;

use super::keys::{WRITE, place};
use crate::{
    error::Result,
    event::{Event, EventId},
    replay::{Log, search::name::resolve_all},
};

/// Which events a [`Breakpoint`] stops at.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// This event.
    At(EventId),
    /// Those with this text in their name or in a value.
    Text(String),
    /// Those of this level or a more severe one.
    Level(Level),
    /// Those in which a field, given first, has a value that prints as the second text.
    Field(String, String),
    /// All those among which [`Log::find`] would choose, such as for `refused order>40`.
    Matching(String),
    /// Those that change the value of the field of this name, or write the key of this name.
    Watch(String),
}

/// A condition that stops [`Debugger::run`](super::Debugger::run).
#[derive(Clone, Debug)]
pub struct Breakpoint {
    pub(super) number: u32,
    pub(super) condition: Condition,
    /// In the debugger's order. They do not depend on the state, so a run decodes nothing.
    pub(super) hits: Vec<EventId>,
    pub(super) unreadable: u64,
}

impl Breakpoint {
    /// Its number, from 1.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// What it stops at.
    pub fn condition(&self) -> &Condition {
        &self.condition
    }

    /// The events that it stops at, present or not, causes first.
    pub fn events(&self) -> &[EventId] {
        &self.hits
    }

    /// How many events have given up what the condition looks at, and so cannot match.
    pub fn unreadable(&self) -> u64 {
        self.unreadable
    }
}

/// The events that meet `condition`, in order, and how many could not be judged.
pub(super) fn search(log: &Log, condition: &Condition) -> Result<(Vec<EventId>, u64)> {
    match condition {
        Condition::At(event) => log.check(*event).map(|()| (vec![*event], 0)),
        Condition::Matching(text) => {
            let (mut hits, unreadable) = resolve_all(log, text)?;
            hits.sort_by_cached_key(|&event| place(log, event));
            Ok((hits, unreadable))
        }
        Condition::Text(text) => scan(log, condition, |event| event.mentions(text)),
        // `tracing` counts a more verbose level as greater.
        Condition::Level(least) => {
            scan(log, condition, |event| event.level().is_some_and(|level| level <= *least))
        }
        Condition::Field(name, value) => scan(log, condition, |event| event.has_field(name, value)),
        Condition::Watch(key) => scan(log, condition, |event| event.has_field(WRITE, key)),
    }
}

/// Builds every event. `meets` says whether one meets `condition`, whatever came before it.
fn scan(
    log: &Log,
    condition: &Condition,
    meets: impl Fn(&Event) -> bool,
) -> Result<(Vec<EventId>, u64)> {
    let hasher = RandomState::new();
    // With a value, an event is a hit only if the value before it was another.
    let mut found: Vec<(EventId, bool, Option<u64>)> = Vec::new();
    let mut readable = 0;
    for event in log.events() {
        let event = event?;
        let value = match condition {
            Condition::Watch(name) => event.field(name).map(|it| hasher.hash_one(it.to_string())),
            _ => None,
        };
        let certain = meets(&event);
        if certain || value.is_some() {
            found.push((event.id, certain, value));
        }
        readable += u64::from(match condition {
            Condition::Level(_) => event.site.is_some(),
            _ => certain || event.values.is_some(),
        });
    }
    found.sort_by_cached_key(|&(event, ..)| place(log, event));
    let mut current = None;
    found.retain(|&(_, certain, value)| {
        let changed = value.is_some_and(|value| current.replace(value) != Some(value));
        certain || changed
    });
    let hits = found.into_iter().map(|(event, ..)| event).collect();
    Ok((hits, log.closure().graph().len().saturating_sub(readable)))
}

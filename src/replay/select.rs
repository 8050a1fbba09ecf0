//! Naming events as people do: by id, by `field=value`, or by a piece of text.

use std::fmt::Write;

use super::Log;
use crate::{
    Error, ErrorKind, Event, EventId, Fact, Kind, Predicate, Result, Tier,
    event::split_fact,
    text::{field_and_value, unquoted},
};

/// A fact in which variables, such as `?x`, may stand for events. [`Log::pattern`] makes one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    pub(super) predicate: Predicate,
    pub(super) events: [Option<EventId>; 2],
    pub(super) repeats_variable: bool,
}

impl Pattern {
    /// The fact, if the pattern has no variables.
    pub fn fact(&self) -> Option<Fact> {
        match self.events {
            [Some(event), _] if self.predicate.arity() == 1 => {
                Some(Fact::unary(self.predicate, event))
            }
            [Some(a), Some(b)] => Some(Fact::binary(self.predicate, a, b)),
            _ => None,
        }
    }

    /// What it asks.
    pub fn predicate(&self) -> Predicate {
        self.predicate
    }
}

/// The events that match one reading of a text.
#[derive(Default)]
struct Matches {
    count: u64,
    first: Vec<Event>,
}

impl Matches {
    const LISTED: usize = 10;

    fn add(&mut self, event: &Event) {
        self.count += 1;
        if self.first.len() < Self::LISTED {
            self.first.push(event.clone());
        }
    }

    fn ambiguous(&self, text: &str) -> Error {
        let mut message = format!("`{text}` matches {} events:", self.count);
        for event in &self.first {
            let _ = write!(message, "\n{} {event}", event.id);
        }
        if let more @ 1.. = self.count - self.first.len() as u64 {
            let _ = write!(message, "\nand {more} more");
        }
        Error::new(ErrorKind::AmbiguousEvent, message)
            .with_hint("give the id of the one that you mean")
    }
}

impl Log {
    /// The one event that `text` names.
    ///
    /// It is read as an id, else as `field=value`, else as a piece of a name, else as a piece of a
    /// value. A span's name stands for its opening. Several matches are an error that lists them.
    pub fn find(&self, text: &str) -> Result<EventId> {
        let id = self.resolve(text)?;
        self.check(id).map(|()| id)
    }

    /// Parses a fact whose arguments are variables (`?x`) or anything that [`find`](Self::find)
    /// takes. Double quotes protect an argument that has a comma.
    pub fn pattern(&self, text: &str) -> Result<Pattern> {
        let (predicate, arguments) = split_fact(text)?;
        let mut events = [None; 2];
        for (event, argument) in events.iter_mut().zip(&arguments) {
            if !argument.starts_with('?') {
                *event = Some(self.resolve(unquoted(argument))?);
            }
        }
        if predicate != Predicate::In {
            events.iter().flatten().try_for_each(|&id| self.check_could_exist(id))?;
        }
        let repeats_variable =
            matches!(arguments[..], [a, b] if a == b && a.starts_with('?') && a != "?");
        Ok(Pattern { predicate, events, repeats_variable })
    }

    /// Like `find`, but any id will do.
    fn resolve(&self, text: &str) -> Result<EventId> {
        if let Ok(id) = text.parse() {
            return Ok(id);
        }
        let pair = field_and_value(text);
        let mut readings: [Matches; 3] = Default::default();
        for event in self.events().take_while(|_| !text.is_empty()) {
            let event = event?;
            if pair.is_some_and(|(name, value)| event.has_field(name, value)) {
                readings[0].add(&event);
            } else if event.name().is_some_and(|name| name.contains(text)) {
                if event.kind() != Some(Kind::Close) {
                    readings[1].add(&event);
                }
            } else if readings[..2].iter().all(|found| found.count == 0) && event.mentions(text) {
                readings[2].add(&event);
            }
        }
        match readings.iter().find(|found| found.count > 0) {
            Some(found) if found.count == 1 => Ok(found.first[0].id),
            Some(found) => Err(found.ambiguous(text)),
            None => {
                let hint = match self.tier() {
                    Tier::Full => "give an id such as 3:17, a field=value, or a piece of a message; `rewind show` lists the events".into(),
                    tier => format!("the {tier} tier has given up text, so give an id such as 3:17"),
                };
                Err(Error::new(ErrorKind::UnknownEvent, format!("no event matches `{text}`"))
                    .with_hint(hint))
            }
        }
    }
}

//! The commands that change the state.

use std::io::Write;

use serde::Serialize;
use tracing_rewind::{
    EventId, StrandId,
    debugger::{Change, Direction, Stop, Target},
    text::{counted, unquoted},
};

use super::{
    breakpoints::describe,
    session::{Session, count},
    table::first_word,
};
use crate::{
    failure::{Failure, Outcome},
    words,
};

/// A move as JSON. A first rollback has the `target`, `undo` and `exact` of `rewind plan`.
#[derive(Serialize, Default)]
struct Object {
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<EventId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    undo: Option<Vec<EventId>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    redo: Option<Vec<EventId>>,
    exact: bool,
    stop: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    event: Option<EventId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    blocked_by: Option<EventId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    breakpoint: Option<u32>,
}

impl Object {
    fn new(change: &Change<'_>, target: Option<EventId>) -> Self {
        let mut object = Self { target, exact: change.is_exact(), ..Self::default() };
        match change.direction() {
            Direction::Undo => object.undo = Some(change.events().collect()),
            Direction::Redo => object.redo = Some(change.events().collect()),
        }
        match change.stop() {
            Stop::Blocked { event, by } => {
                Self { stop: "blocked", event: Some(event), blocked_by: Some(by), ..object }
            }
            Stop::Breakpoint { number, event } => {
                Self { stop: "breakpoint", event: Some(event), breakpoint: Some(number), ..object }
            }
            Stop::End => Self { stop: "end", ..object },
            _ => Self { stop: "done", ..object },
        }
    }
}

/// The words for one direction.
struct Verb {
    plain: &'static str,
    past: &'static str,
    result: &'static str,
    command: &'static str,
}

fn verb(direction: Direction) -> Verb {
    match direction {
        Direction::Undo => {
            Verb { plain: "undo", past: "undid", result: "undone", command: "rollback" }
        }
        Direction::Redo => {
            Verb { plain: "redo", past: "redid", result: "present", command: "replay" }
        }
    }
}

impl Session<'_> {
    pub fn step(&mut self, direction: Direction, text: &str) -> Outcome {
        let (strand, steps) = self.strand_and_count(direction, text)?;
        let change = self.debugger.step(direction, strand, steps)?;
        self.current = Some(strand);
        if self.out.json {
            return Ok(self.out.object(&Object::new(&change, None))?);
        }
        self.list_change(&change)?;
        let Verb { plain, command, .. } = verb(direction);
        match change.stop() {
            Stop::Blocked { event, by } => {
                let [name, by] = [event, by].map(|id| words::named(self.log, id));
                writeln!(self.out, "refused: {name} is blocked: {plain} {by} first")?;
                writeln!(self.out, "  `{command} {event}` does all that it takes")?;
            }
            Stop::End => writeln!(self.out, "strand {strand} has nothing left to {plain}")?,
            _ => {}
        }
        Ok(())
    }

    /// A name may have spaces, and may end in a number.
    fn strand_and_count(&self, direction: Direction, text: &str) -> Outcome<(StrandId, u64)> {
        if text.is_empty() {
            return Ok((self.current_strand(direction)?, 1));
        }
        match (self.strand(text), text.rsplit_once(char::is_whitespace)) {
            (Err(_), Some((name, steps))) => Ok((self.strand(name.trim())?.id(), count(steps)?)),
            (strand, _) => Ok((strand?.id(), 1)),
        }
    }

    /// The strand of the latest move. Before any, one that can move.
    pub fn current_strand(&self, direction: Direction) -> Outcome<StrandId> {
        (self.current.or_else(|| self.debugger.frontier(direction).next().map(EventId::strand)))
            .or_else(|| self.log.strands().first().map(|strand| strand.id()))
            .ok_or_else(|| Failure::new("the log has no events", "`quit` leaves the debugger"))
    }

    pub fn reach(&mut self, direction: Direction, text: &str) -> Outcome {
        if text.is_empty() {
            return self.redo_rollback();
        }
        let target = self.target(direction, text)?;
        let change = match direction {
            Direction::Undo => self.debugger.rollback(target)?,
            Direction::Redo => self.debugger.replay(target)?,
        };
        self.current = Some(target.strand());
        if direction == Direction::Undo && !change.is_empty() {
            self.rollbacks.push(change.clone());
        }
        if self.out.json {
            return Ok(self.out.object(&Object::new(&change, Some(target)))?);
        }
        if change.is_empty() {
            let name = words::named(self.log, target);
            writeln!(self.out, "{name} is {} already", verb(direction).result)?;
        }
        self.list_change(&change)
    }

    fn target(&self, direction: Direction, text: &str) -> Outcome<EventId> {
        let whole = || self.log.find(unquoted(text));
        let target = match first_word(text) {
            (_, "") => return Ok(whole()?),
            ("span", name) => Ok(Target::Span(unquoted(name))),
            ("message", key) => Ok(Target::Message(unquoted(key))),
            ("write", name) => Ok(Target::Write(unquoted(name))),
            ("spawn", strand) => self.strand(strand).map(|strand| Target::Spawn(strand.id())),
            _ => return Ok(whole()?),
        };
        // Logged text may start with one of those words too, as in `rollback write failed`.
        let found = target.and_then(|target| Ok(self.debugger.find(target, direction)?));
        found.or_else(|failure| whole().map_err(|_| failure))
    }

    /// Redoes the latest rollback that other moves have not redone already.
    fn redo_rollback(&mut self) -> Outcome {
        let changes = std::iter::from_fn(|| self.rollbacks.pop());
        let redone = changes.map(|it| self.debugger.revert(&it)).find(|change| !change.is_empty());
        let change = redone.ok_or_else(|| {
            Failure::new("there is no rollback to redo", "name an event, as in `replay 3:17`")
        })?;
        match self.out.json {
            true => Ok(self.out.object(&Object::new(&change, None))?),
            false => self.list_change(&change),
        }
    }

    pub fn run(&mut self, direction: Direction) -> Outcome {
        let change = self.debugger.run(direction);
        if let Stop::Breakpoint { event, .. } = change.stop() {
            self.current = Some(event.strand());
        }
        if self.out.json {
            return Ok(self.out.object(&Object::new(&change, None))?);
        }
        let Verb { past, result, .. } = verb(direction);
        write!(self.out, "{past} {}", counted(change.len(), "event"))?;
        if let Stop::Breakpoint { number, event } = change.stop() {
            let breakpoint = self.debugger.breakpoints().iter().find(|it| it.number() == number);
            writeln!(self.out, " and stopped at {}", breakpoint.map(describe).unwrap_or_default())?;
            self.print_with_spans(&self.log.event(event)?, "  ")?;
        } else {
            writeln!(self.out, ": the whole run is {result}")?;
        }
        self.note_if_inexact(&change)
    }

    fn list_change(&mut self, change: &Change<'_>) -> Outcome {
        if !change.is_empty() {
            let past = verb(change.direction()).past;
            writeln!(self.out, "{past} {}", counted(change.len(), "event"))?;
            self.list_events(change.events(), change.len())?;
        }
        self.note_if_inexact(change)
    }

    fn note_if_inexact(&mut self, change: &Change<'_>) -> Outcome {
        match change.is_exact() {
            true => Ok(()),
            false => self.note_doubt(&format!("leave more to {}", verb(change.direction()).plain)),
        }
    }
}

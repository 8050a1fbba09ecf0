//! What a move did, as text and as JSON.

use std::io::Write;

use serde::Serialize;
use tracing_rewind::{
    Discipline, EventId,
    debugger::{Change, Direction, Stop},
    text::counted,
};

use super::{options::Options, session::Session};
use crate::{
    failure::Outcome,
    summary::{self, Strands},
    words,
};

/// A move as JSON. A first rollback has the `target`, `undo` and `exact` of `rewind plan`.
#[derive(Serialize, Default)]
pub struct Object {
    #[serde(skip_serializing_if = "Option::is_none")]
    target: Option<EventId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    undo: Option<Vec<EventId>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    redo: Option<Vec<EventId>>,
    exact: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certain: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub safe: Option<bool>,
    stop: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    event: Option<EventId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    blocked_by: Option<EventId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    breakpoint: Option<u32>,
}

impl Object {
    pub fn new(change: &Change<'_>, target: Option<EventId>) -> Self {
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
pub struct Verb {
    pub plain: &'static str,
    pub past: &'static str,
    pub result: &'static str,
    pub command: &'static str,
}

pub fn verb(direction: Direction) -> Verb {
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
    pub fn list_change(&mut self, change: &Change<'_>, options: &Options) -> Outcome {
        if !change.is_empty() {
            let (past, count) = (verb(change.direction()).past, counted(change.len(), "event"));
            writeln!(self.out, "{past} {count}{}", words::ignoring(self.log))?;
            if !self.sum_up(change, options)? {
                self.list_marked(change.events(), change.len(), options, |_| true)?;
            }
        }
        self.note_if_inexact(change)
    }

    /// Prints a summary, if one was asked for or a terminal has no room for the list. Says whether
    /// it did.
    pub fn sum_up(&mut self, change: &Change<'_>, options: &Options) -> Outcome<bool> {
        let is_long = change.len() > summary::LONGEST_LIST.max(self.limit as u64);
        if !(options.summary || self.is_at_terminal && is_long && !options.all) {
            return Ok(false);
        }
        let is_inverse = self.log.discipline() == Discipline::InverseCausal;
        let takes_starts = is_inverse == (change.direction() == Direction::Undo);
        let strands = if takes_starts { Strands::CutAtLast } else { Strands::CutAtFirst };
        summary::write(self.log, &self.log.summarize(change.events())?, strands, self.out)?;
        if !options.summary {
            writeln!(self.out, "With `--all`, or after `limit none`, they are listed instead.")?;
        }
        Ok(true)
    }

    /// Lists `count` events, up to the limit. One that is not certain has a question mark.
    pub fn list_marked(
        &mut self,
        ids: impl Iterator<Item = EventId>,
        count: u64,
        options: &Options,
        is_certain: impl Fn(EventId) -> bool,
    ) -> Outcome {
        for event in self.log.lookup(ids.take(if options.all { usize::MAX } else { self.limit })) {
            let event = event?;
            let mark = if is_certain(event.id()) { ' ' } else { '?' };
            writeln!(self.out, "{mark} {}", words::listed(&event))?;
        }
        if options.all { Ok(()) } else { self.note_left_out(count, "more event") }
    }

    pub fn note_if_inexact(&mut self, change: &Change<'_>) -> Outcome {
        match change.is_exact() {
            true => Ok(()),
            false => self.note_doubt(&format!("leave more to {}", verb(change.direction()).plain)),
        }
    }
}

//! `plan`, `rollback` and `replay`: moves that take along all that a target requires.

use std::io::Write;

use tracing_rewind::{
    Answer, EventId, Fact, Plan,
    debugger::{Change, Direction, Target},
    text::{counted, unquoted},
};

use super::{
    change::{Object, verb},
    options::Options,
    session::Session,
    table::first_word,
};
use crate::{
    failure::{Failure, Outcome},
    words,
};

const FLAGS: &[&str] = &["--safe", "--all", "--summary"];

/// A rollback that has been worked out, on a copy of the state or on the state itself.
struct Rollback<'a> {
    target: EventId,
    change: Change<'a>,
    /// The safe plan, if the rollback is not exact.
    upper: Option<Plan>,
    /// How many present events besides the target must be undone, and how many may have to be.
    others: [u64; 2],
}

impl<'a> Session<'a> {
    /// Says what `rollback` would do, and moves nothing.
    pub fn plan(&mut self, text: &str) -> Outcome {
        let (options, text) = Options::split(text, FLAGS)?;
        let (target, before) = (self.target(Direction::Undo, text)?, self.debugger.clone());
        let rollback = self.roll_back(target, &options);
        self.debugger = before;
        let rollback = rollback?;
        let name = words::named(self.log, target);
        let heading = match (rollback.change.len(), self.debugger.answer(Fact::blocked(target))?) {
            (1, Answer::No) if self.debugger.is_present(target) => {
                format!("{name} is not blocked: by the recorded causes, it can be undone now")
            }
            (count, _) => format!("rolling back {name} undoes {}", counted(count, "event")),
        };
        self.print_rollback(&rollback, &heading, &options)
    }

    pub fn rollback(&mut self, text: &str) -> Outcome {
        let (options, text) = Options::split(text, FLAGS)?;
        let rollback = self.roll_back(self.target(Direction::Undo, text)?, &options)?;
        self.current = Some(rollback.target.strand());
        if !rollback.change.is_empty() {
            self.rollbacks.push(rollback.change.clone());
        }
        let heading = format!("undid {}", counted(rollback.change.len(), "event"));
        self.print_rollback(&rollback, &heading, &options)
    }

    fn roll_back(&mut self, target: EventId, options: &Options) -> Outcome<Rollback<'a>> {
        let (mut least, mut most) = (self.debugger.clone(), self.debugger.clone());
        let certain = least.rollback(target)?;
        let upper = (!certain.is_exact()).then(|| self.log.safe_plan(target)).transpose()?;
        let possible = if upper.is_some() { most.safe_rollback(target)? } else { certain.clone() };
        let own = u64::from(self.debugger.is_present(target));
        let others = [certain.len() - own, possible.len() - own];
        let is_safe_form = options.safe && upper.is_some();
        let change;
        (self.debugger, change) = if is_safe_form { (most, possible) } else { (least, certain) };
        Ok(Rollback { target, change, upper, others })
    }

    fn print_rollback(&mut self, it: &Rollback<'_>, heading: &str, options: &Options) -> Outcome {
        let (Rollback { target, change, upper, .. }, [least, most]) = (it, it.others);
        if self.out.json {
            let mut object = Object::new(change, Some(*target));
            if options.safe {
                object.certain = Some(change.len() - (most - least));
                object.safe = Some(upper.as_ref().is_none_or(Plan::is_safe));
            }
            return self.answer(&object);
        }
        if let Some(upper) = upper {
            writeln!(self.out, "This plan is not exact: {}", words::bounds(self.log, upper))?;
            if [least, most] != [upper.certain() - 1, upper.len() - 1] {
                writeln!(self.out, "Of those, {least} to {most} were still present.")?;
            }
            match (most > least, options.safe) {
                (true, true) => writeln!(self.out, "Those marked ? may not be needed."),
                (true, false) => {
                    writeln!(self.out, "It has only those that must be. `--safe` has all that may.")
                }
                (false, _) => Ok(()),
            }?;
        } else if change.len() > 2 && !self.log.plan(*target)?.is_ordered() {
            writeln!(self.out, "{}", words::order_in_doubt(self.log))?;
        }
        if change.is_empty() {
            return Ok(writeln!(
                self.out,
                "{} is undone already",
                words::named(self.log, *target)
            )?);
        }
        writeln!(self.out, "{heading}{}", words::ignoring(self.log))?;
        if self.sum_up(change, options)? {
            return Ok(writeln!(self.out, "`flow {target}` follows this piece of work alone.")?);
        }
        let is_certain = |id| upper.as_ref().is_none_or(|upper| upper.is_certain(id));
        self.list_marked(change.events(), change.len(), options, is_certain)
    }

    pub fn replay(&mut self, text: &str) -> Outcome {
        let (options, text) = Options::split(text, &["--all", "--summary"])?;
        let target = (!text.is_empty()).then(|| self.target(Direction::Redo, text)).transpose()?;
        let change = match target {
            Some(target) => self.debugger.replay(target)?,
            None => self.redo_rollback()?,
        };
        self.current = target.map(EventId::strand).or(self.current);
        if self.out.json {
            return self.answer(&Object::new(&change, target));
        }
        if let Some(target) = target.filter(|_| change.is_empty()) {
            let (name, result) = (words::named(self.log, target), verb(Direction::Redo).result);
            writeln!(self.out, "{name} is {result} already")?;
        }
        self.list_change(&change, &options)
    }

    /// Redoes the latest rollback that other moves have not redone already.
    fn redo_rollback(&mut self) -> Outcome<Change<'a>> {
        let changes = std::iter::from_fn(|| self.rollbacks.pop());
        let redone = changes.map(|it| self.debugger.revert(&it)).find(|change| !change.is_empty());
        redone.ok_or_else(|| {
            Failure::new("there is no rollback to redo", "name an event, as in `replay 3:17`")
        })
    }

    fn target(&self, direction: Direction, text: &str) -> Outcome<EventId> {
        let whole = || self.log.find(unquoted(text));
        let (word, rest) = first_word(text);
        let target = match (word, rest) {
            (_, "") => return Ok(whole()?),
            ("span", name) => Ok(Target::Span(unquoted(name))),
            ("message", key) => Ok(Target::Message(unquoted(key))),
            ("write", name) => Ok(Target::Write(unquoted(name))),
            ("spawn", strand) => self.strand(strand).map(|strand| Target::Spawn(strand.id())),
            _ => return Ok(whole()?),
        };
        // Logged text may start with one of those words too, as in `rollback write failed`.
        let found = target.and_then(|target| Ok(self.debugger.find(target, direction)?));
        found.or_else(|failure| {
            let span_around = || {
                let inside = self.log.find(unquoted(rest)).ok().filter(|_| word == "span")?;
                let span = self.debugger.find(Target::Span(&inside.to_string()), direction);
                span.ok()
            };
            whole().ok().or_else(span_around).ok_or(failure)
        })
    }
}

//! The commands that step and run.

use std::io::Write;

use tracing_rewind::{
    EventId, StrandId,
    debugger::{Change, Direction, Stop},
    text::counted,
};

use super::{
    breakpoints::describe,
    change::{Object, Verb, verb},
    options::Options,
    session::{Session, count},
};
use crate::{
    failure::{Failure, Outcome},
    words,
};

impl Session<'_> {
    pub fn step(&mut self, direction: Direction, text: &str) -> Outcome {
        let (strand, steps) = self.strand_and_count(direction, text)?;
        let change = self.debugger.step(direction, strand, steps)?;
        self.current = Some(strand);
        if self.out.json {
            return self.answer(&Object::new(&change, None));
        }
        self.list_change(&change, &Options::default())?;
        let Verb { plain, command, .. } = verb(direction);
        match change.stop() {
            Stop::Blocked { event, by } => {
                let [name, by] = [event, by].map(|id| words::named(self.log, id));
                let ignoring = words::ignoring(self.log);
                writeln!(self.out, "refused: {name} is blocked: {plain} {by} first{ignoring}")?;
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

    pub fn next(&mut self, direction: Direction, text: &str) -> Outcome {
        let (strand, steps) = self.strand_and_count(direction, text)?;
        let change = self.debugger.step_over(direction, strand, steps)?;
        self.print_run(&change, Some(strand))
    }

    pub fn finish(&mut self, direction: Direction, text: &str) -> Outcome {
        let strand = match text {
            "" => self.current_strand(direction)?,
            _ => self.strand(text)?.id(),
        };
        let change = self.debugger.step_out(direction, strand)?;
        self.print_run(&change, Some(strand))
    }

    pub fn run(&mut self, direction: Direction) -> Outcome {
        let change = self.debugger.run(direction);
        self.print_run(&change, None)
    }

    /// Says how far a run of one `strand`, or of all, went, and where it stopped.
    fn print_run(&mut self, change: &Change<'_>, strand: Option<StrandId>) -> Outcome {
        self.current = match change.stop() {
            Stop::Breakpoint { event, .. } => Some(event.strand()),
            _ => strand.or(self.current),
        };
        if self.out.json {
            return self.answer(&Object::new(change, None));
        }
        let Verb { plain, past, result, .. } = verb(change.direction());
        write!(self.out, "{past} {}", counted(change.len(), "event"))?;
        if let Some(strand) = strand
            && let others @ 1.. = change.events().filter(|id| id.strand() != strand).count()
        {
            write!(self.out, ", {others} of them on other strands")?;
        }
        write!(self.out, "{}", words::ignoring(self.log))?;
        match (change.stop(), strand) {
            (Stop::Breakpoint { number, event }, _) => {
                let breakpoint =
                    self.debugger.breakpoints().iter().find(|it| it.number() == number);
                let breakpoint = breakpoint.map(describe).unwrap_or_default();
                writeln!(self.out, " and stopped at {breakpoint}")?;
                self.print_with_spans(&self.log.event(event)?, "  ")?;
            }
            (stop, Some(strand)) => {
                match stop {
                    Stop::End => {
                        writeln!(self.out, ": strand {strand} has nothing left to {plain}")
                    }
                    _ => writeln!(self.out),
                }?;
                self.print_cut(strand)?;
            }
            (_, None) => writeln!(self.out, ": the whole run is {result}")?,
        }
        self.note_if_inexact(change)
    }

    /// The present event of `strand` that is next to its undone ones.
    fn print_cut(&mut self, strand: StrandId) -> Outcome {
        let Some(present) = self.debugger.present(strand) else {
            return Ok(writeln!(self.out, "  all of strand {strand} is undone")?);
        };
        let event = if self.is_inverse() { present.start() } else { present.end() };
        self.print_with_spans(&self.log.event(*event)?, "  ")
    }
}

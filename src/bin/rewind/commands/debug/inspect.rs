//! The commands that look at events: `where`, `list`, `print` and `races`.

use std::io::Write;

use serde_json::json;
use tracing_rewind::{
    Answer, EdgeKind, Event, EventId, Kind, Strand, Tier,
    debugger::{Direction, Race},
    text::{Escaped, field_and_value, unquoted},
};

use super::session::Session;
use crate::{failure::Outcome, strands, words};

impl Session<'_> {
    pub fn locate(&mut self, text: &str) -> Outcome {
        let log = self.log;
        let strands: Vec<_> = match text {
            "" => log.strands().iter().collect(),
            _ => {
                let found = strands::find(log, &[unquoted(text)])?;
                found.into_iter().filter_map(|id| log.strand(id)).collect()
            }
        };
        let shown = &strands[..strands.len().min(self.limit)];
        let present: Vec<_> = shown.iter().map(|it| self.debugger.present(it.id())).collect();
        let mut lasts = self.log.lookup(present.iter().flatten().map(|events| *events.end()));
        for (strand, events) in shown.iter().zip(&present) {
            let last = events.as_ref().and_then(|_| lasts.next()).transpose()?;
            self.print_place(strand, events.as_ref().map(|events| *events.start()).zip(last))?;
        }
        if self.out.json { Ok(()) } else { self.note_left_out(strands.len() as u64, "more strand") }
    }

    /// `present` is the strand's first present event, and its last.
    fn print_place(&mut self, strand: &Strand, present: Option<(EventId, Event)>) -> Outcome {
        if self.out.json {
            let stack = present.as_ref().map(|(_, last)| self.debugger.span_stack(last));
            let stack = stack.transpose()?.unwrap_or_default();
            let spans = stack.iter().map(|span| json!({ "id": span.id(), "name": span.name() }));
            return Ok(self.out.object(&json!({
                "strand": strand.id().get(),
                "strand_name": strand.name(),
                "first": present.as_ref().map(|(first, _)| first),
                "last": present.as_ref().map(|(_, last)| last.id()),
                "spans": spans.collect::<Vec<_>>(),
            }))?);
        }
        let Some((first, last)) = present else {
            let place = format!("{}:-", strand.id());
            return Ok(writeln!(self.out, "{place:<8} {}: all undone", Escaped(strand.name()))?);
        };
        self.print_with_spans(&last, "")?;
        if first != strand.first() {
            writeln!(self.out, "{:<8}   undone before {}", "", words::named(self.log, first))?;
        }
        Ok(())
    }

    /// Prints an event, and under it the spans that it is in, from the innermost.
    pub fn print_with_spans(&mut self, event: &Event, indent: &str) -> Outcome {
        writeln!(self.out, "{indent}{}", words::listed(event))?;
        let stack = self.debugger.span_stack(event)?;
        for span in stack.iter().take(self.limit) {
            let text = span.to_string();
            let text = text.strip_prefix("open ").unwrap_or(&text);
            writeln!(self.out, "{indent}{:<8}   in {text} ({})", "", span.id())?;
        }
        self.note_left_out(stack.len() as u64, "more span")
    }

    pub fn list(&mut self, text: &str) -> Outcome {
        const AROUND: u64 = 5;
        let strand = match text {
            "" => self.strand(&self.current_strand(Direction::Undo)?.to_string())?,
            _ => self.strand(text)?,
        };
        let (first, last) = (strand.first().seq(), strand.last().seq());
        let middle = match self.debugger.present(strand.id()) {
            Some(events) if events.start().seq() > first => events.start().seq(),
            Some(events) => events.end().seq(),
            None => first,
        };
        let seqs =
            middle.saturating_sub(AROUND).max(first)..=middle.saturating_add(AROUND).min(last);
        for event in self.log.lookup(seqs.map(|seq| strand.id().event(seq))) {
            let event = event?;
            let present = self.debugger.is_present(event.id());
            let senders = senders(&event);
            if self.out.json {
                let mut object =
                    json!({ "id": event.id(), "name": event.name(), "present": present });
                if !senders.is_empty() {
                    object["senders"] = json!(senders);
                }
                self.out.object(&object)?;
            } else {
                let state = if present { "present" } else { "undone" };
                write!(self.out, "{state:<8} {}", words::listed(&event))?;
                for (at, sender) in senders.iter().enumerate() {
                    let name =
                        self.log.strand(sender.strand()).map(Strand::name).unwrap_or_default();
                    let lead = if at == 0 { " <-" } else { "," };
                    write!(self.out, "{lead} {sender} {}", Escaped(name))?;
                }
                writeln!(self.out)?;
            }
        }
        Ok(())
    }

    pub fn print(&mut self, text: &str) -> Outcome {
        let (name, strand) = match text.split_once(" on ") {
            Some((name, strand)) => (unquoted(name.trim()), Some(self.strand(strand.trim())?.id())),
            None => (unquoted(text), None),
        };
        let latest = self.debugger.latest(name, strand)?;
        if self.out.json {
            let setting =
                |event: &Event| json!({ "event": event.id(), "value": event.field(name) });
            let (last, others) = latest.events().split_first().unzip();
            return self.answer(&json!({
                "field": name,
                "value": last.and_then(|event| event.field(name)),
                "event": last.map(Event::id),
                "unordered": others.into_iter().flatten().map(setting).collect::<Vec<_>>(),
                "exact": latest.is_exact(),
            }));
        }
        let shown = Escaped(name);
        let unordered = format!("or, unordered with that{}, ", words::ignoring(self.log));
        if latest.events().is_empty() {
            writeln!(self.out, "no present event sets `{shown}`")?;
        }
        for (at, event) in latest.events().iter().enumerate() {
            let lead = if at == 0 { "" } else { &unordered };
            match event.field(name) {
                Some(value) => writeln!(self.out, "{lead}{shown} = {value:#}, set by"),
                None => writeln!(self.out, "{lead}{shown} was last written by"),
            }?;
            writeln!(self.out, "  {}", words::listed(event))?;
        }
        if latest.is_exact() { Ok(()) } else { self.note_doubt_or_detail("hide a later value") }
    }

    pub fn races(&mut self, text: &str) -> Outcome {
        let (field, value) = field_and_value(text).unzip();
        let field = field.unwrap_or(unquoted(text));
        let races = self.debugger.races(field, value)?;
        let any = self.list_lazily(races, |session, race| session.print_race(field, race))?;
        if !any && !self.out.json {
            let ignoring = words::ignoring(self.log);
            match self.debugger.latest(field, None)?.events() {
                [] => writeln!(self.out, "no present event has the field `{}`", Escaped(field)),
                _ => writeln!(self.out, "no unordered pair shares `{}`{ignoring}", Escaped(text)),
            }?;
        }
        match self.log.is_exact() && self.log.tier() == Tier::Full {
            true => Ok(()),
            false => self.note_doubt_or_detail("change this list"),
        }
    }

    fn print_race(&mut self, field: &str, race: Race) -> Outcome {
        let [a, b] = race.events().map(|id| self.log.event(id));
        let (a, b) = (a?, b?);
        if self.out.json {
            return self.answer(&json!({
                "field": field,
                "value": a.field(field),
                "events": race.events(),
                "unordered": if race.is_certain() { Answer::Yes } else { Answer::Unknown },
            }));
        }
        let value = a.field(field).map(|value| format!("{value:#}")).unwrap_or_default();
        let verdict = match race.is_certain() {
            true => format!("{} and {} are unordered", a.id(), b.id()),
            false => format!("the log cannot tell whether {} and {} are ordered", a.id(), b.id()),
        };
        writeln!(self.out, "{}={value}: {verdict}{}", Escaped(field), words::ignoring(self.log))?;
        Ok(writeln!(self.out, "  {}\n  {}", words::listed(&a), words::listed(&b))?)
    }
}

/// The events whose messages arrive at `event`. A log that has no kinds of edge still knows a receive.
fn senders(event: &Event) -> Vec<EventId> {
    let is_receive = event.kind() == Some(Kind::Recv) || event.field("rewind_recv").is_some();
    let causes = event.causes().iter().zip(event.vias());
    causes
        .filter(|(_, via)| via.as_ref().map_or(is_receive, |via| via.kind() == EdgeKind::Message))
        .map(|(&cause, _)| cause)
        .collect()
}

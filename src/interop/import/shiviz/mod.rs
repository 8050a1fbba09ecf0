//! ShiViz and GoVector logs: text in which a regex finds each event's host and vector clock.

mod clocks;
mod excerpt;
mod executions;
mod layout;
mod pattern;
mod records;

use std::sync::Arc;

use excerpt::Excerpt;
pub use executions::Executions;
use layout::Layout;
use records::Records;

use super::{
    errors::{Refusal, syntax},
    options::Options,
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::Value,
    interop::{
        doubts, fingerprint,
        notes::{FileLine, Notes},
    },
    text::counted,
};

/// One execution, as far as the files have been read.
struct Execution {
    /// Where it starts in the first file.
    place: FileLine,
    label: Option<String>,
    records: Records,
}

/// What the files hold. Several files are parts of the same executions, such as one host each.
#[derive(Default)]
pub struct Logs {
    executions: Vec<Execution>,
    fingerprint: u64,
    /// A file is known to have lost its end.
    pub partial: bool,
}

impl Logs {
    pub fn is_empty(&self) -> bool {
        self.executions.is_empty()
    }

    /// `notes` are those of this file.
    pub fn read(
        &mut self,
        text: &str,
        options: &Options,
        notes: &mut Notes,
    ) -> Result<(), Refusal> {
        let found = chosen(text, options, notes)?;
        if self.is_empty() {
            let start = |(excerpt, _): &(Excerpt<'_>, _)| Execution {
                place: notes.place(excerpt.line),
                label: excerpt.label.map(str::to_owned),
                records: Records::default(),
            };
            self.executions = found.iter().map(start).collect();
        } else if found.len() != self.executions.len() {
            let (own, others) = (counted(found.len() as u64, "execution"), self.executions.len());
            let message = format!("it has {own}, and the files before it have {others}");
            return Err(syntax(message, "choose one with --execution").into());
        }
        for ((_, mut records), execution) in found.into_iter().zip(&mut self.executions) {
            if let Some(conflict) = &records.conflict {
                return Err(conflict.error(notes).into());
            }
            notes.append(std::mem::take(&mut records.notes));
            execution.records.absorb(records, notes.place(0).file, notes);
        }
        let stated = (text, &options.regex, &options.delimiter, options.execution);
        self.fingerprint = self.fingerprint.wrapping_add(fingerprint(stated));
        Ok(())
    }

    pub fn order(self, notes: &mut Notes) -> Result<Executions> {
        let mut all = Executions { fingerprint: self.fingerprint, ..Executions::default() };
        all.doubts.extend(self.partial.then(doubts::lost_events));
        let (several, field) = (self.executions.len() > 1, Arc::<str>::from("execution"));
        for (Execution { place, label, mut records }, number) in
            self.executions.into_iter().zip(1..)
        {
            if let Some(conflict) = &records.conflict {
                return Err(conflict.error(notes));
            }
            if several {
                let what =
                    "an execution starts; each has its own strands, and --execution picks one";
                notes.add_at(place, what);
                let label = label.map_or(Value::U64(number), Value::Str);
                records
                    .list
                    .iter_mut()
                    .for_each(|it| it.values.push((field.clone(), label.clone())));
            }
            clocks::add(records, &mut all, notes)?;
        }
        Ok(all)
    }
}

/// The executions of one file that `options` ask for.
fn chosen<'a>(
    text: &'a str,
    options: &Options,
    notes: &mut Notes,
) -> Result<Vec<(Excerpt<'a>, Records)>, Refusal> {
    let (layout, body) = Layout::find(text, options)?;
    let mut found = executions(&layout, body, options, notes)?;
    if found.is_empty() {
        return Err(Refusal::Foreign(nothing_found(&layout, notes)));
    }
    if let Some(wanted) = options.execution {
        if wanted.get() > found.len() {
            let message = format!("the file has {}", counted(found.len() as u64, "execution"));
            let hint = "--execution counts from 1, and --delimiter gives the line between two";
            return Err(Error::new(ErrorKind::Invalid, message).with_hint(hint).into());
        }
        found = vec![found.swap_remove(wanted.get() - 1)];
    }
    Ok(found)
}

/// Divides `body` into executions, and gives those that have events.
fn executions<'a>(
    layout: &Layout,
    body: Excerpt<'a>,
    options: &Options,
    notes: &mut Notes,
) -> Result<Vec<(Excerpt<'a>, Records)>> {
    let read = |excerpt: Excerpt<'a>| {
        let mut guesses = Notes::default();
        let mut records = Records::read(excerpt, layout.regex(excerpt, &mut guesses))?;
        records.notes.append(guesses);
        Ok::<_, Error>((excerpt, records))
    };
    let mut found = Vec::new();
    let mut keep = |(excerpt, records): (Excerpt<'a>, Records)| match records.list.is_empty() {
        true => notes.append(records.notes),
        false => found.push((excerpt, records)),
    };
    let delimiter = layout.delimiter.clone().map_or_else(Layout::usual_delimiter, Ok)?;
    // A line like the usual delimiter could also be a message. So it divides the file only if an
    // option asks for executions, or if ticks repeat.
    let is_called_for = layout.delimiter.is_some() || options.execution.is_some();
    let whole = (!is_called_for).then(|| read(body)).transpose()?;
    match whole.filter(|(_, records)| !(records.restarts() && delimiter.is_match(body.text))) {
        Some(whole) => keep(whole),
        None => body.split(&delimiter).try_for_each(|excerpt| read(excerpt).map(&mut keep))?,
    }
    Ok(found)
}

fn nothing_found(layout: &Layout, notes: &Notes) -> Error {
    match layout.is_stated() {
        true => syntax(
            notes.explain("the regex finds no event"),
            "check it against the file, where `host` must be a key of its clock, and put it in single quotes for the shell",
        ),
        false => syntax(
            notes.explain("it is not OTLP or Jaeger JSON, nor a ShiViz log in a common layout"),
            r"for another layout, give --regex, such as '(?<host>\S*) (?<clock>{.*}) (?<event>.*)'",
        ),
    }
}

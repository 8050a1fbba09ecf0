//! Makes a log from ShiViz, OTLP or Jaeger files.

mod decode;
mod errors;
mod files;
mod foreign;
mod frames;
mod intake;
mod json;
mod options;
mod otlp;
mod protobuf;
mod shiviz;

use std::io::{Read, Write};

use decode::Decompressor;
use errors::{Refusal, syntax};
pub use files::Files;
use indicatif::ProgressBar;
use intake::{Format, Intake};
pub use options::Options;
use serde::Serialize;

pub use super::mark::Siblings;
use super::{
    Fault,
    notes::{Note, Notes},
    spans::{Ordered, Spans},
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::Discipline,
};

/// What an import found.
#[derive(Debug, Serialize)]
pub struct Report {
    /// The format of the first file that had events.
    pub format: Format,
    /// The events of the log.
    pub events: u64,
    /// Its strands: hosts or spans.
    pub strands: u64,
    /// Whether every answer of the log is yes or no.
    pub exact: bool,
    /// Whether `--siblings` would settle some unknown answers.
    #[serde(skip)]
    pub doubts_siblings: bool,
    /// What was skipped, or is odd.
    pub notes: Vec<Note>,
}

/// Files that have been read and put in order.
pub struct Import {
    report: Report,
    content: Content,
}

enum Content {
    Clocks(shiviz::Executions),
    Spans(Box<Ordered>),
}

/// What the files have given so far.
#[derive(Default)]
struct Collected {
    spans: Spans,
    /// The format of the first span.
    format: Option<Format>,
    logs: shiviz::Logs,
    notes: Notes,
}

impl Collected {
    fn read(&mut self, input: impl Read, name: String, options: &Options) -> Result<(), Refusal> {
        let mut notes = self.notes.for_next_file(name);
        let outcome = self.parse(input, options, &mut notes);
        // The error already quotes the file's notes, so they are not reported again.
        if outcome.is_err() {
            notes.clear();
        }
        self.notes.append(notes);
        outcome?;
        if self.spans.items() > 0 && !self.logs.is_empty() {
            let message =
                "it cannot join the files before it: ShiViz logs and spans have no order in common";
            return Err(syntax(message, "import each kind on its own").into());
        }
        Ok(())
    }

    fn parse(
        &mut self,
        input: impl Read,
        options: &Options,
        notes: &mut Notes,
    ) -> Result<(), Refusal> {
        let decompressor = Decompressor::default();
        let (head, bytes) = decompressor.open(input)?;
        if let Some(error) = foreign::container(&head) {
            return Err(Refusal::Foreign(error));
        }
        let has_layout = options.regex.is_some() || options.delimiter.is_some();
        let (before, was_partial) = (self.spans.items(), self.spans.partial);
        let mut intake = Intake::new(&mut self.spans, &mut self.format, notes);
        let mut other_format = None;
        if !has_layout && frames::is_framed(&head) {
            frames::read(bytes, &decompressor, &mut intake)?;
        } else if !has_layout && protobuf::is_otlp(&head) {
            frames::read_message(bytes, 1, &mut intake)?;
        } else {
            let (head, text) = decode::text(&head, bytes)?;
            other_format = foreign::text(&head).filter(|_| !has_layout);
            if decode::is_blank(&head) {
                self.spans.partial |= decompressor.note_cut(notes);
                let hint = "check that the trace was written to it";
                return Err(Refusal::Empty(syntax(notes.explain("the file is empty"), hint)));
            }
            if has_layout || !json::is_json(&head) {
                let text = decode::lines(text, notes)?;
                self.logs.partial |= decompressor.note_cut(notes);
                return self.logs.read(&text, options, notes).map_err(|refusal| match refusal {
                    Refusal::Foreign(error) => Refusal::Foreign(other_format.unwrap_or(error)),
                    refusal => refusal,
                });
            }
            json::read(text, 1, &mut intake)?;
        }
        if options.execution.is_some() {
            let error = Error::new(ErrorKind::Invalid, "a file of spans has no executions");
            return Err(error.with_hint("leave out --execution, which is for ShiViz logs").into());
        }
        let is_known = intake.is_known;
        self.spans.partial |= decompressor.note_cut(notes);
        if self.spans.items() > before {
            return Ok(());
        }
        if let Some(error) = other_format {
            self.spans.partial = was_partial;
            return Err(Refusal::Foreign(error));
        }
        let error = intake::no_span(notes);
        Err(if is_known { Refusal::Empty(error) } else { Refusal::Foreign(error) })
    }

    fn order(self, siblings: Option<Siblings>) -> Result<Import> {
        let Self { mut spans, format, logs, mut notes } = self;
        let (format, (events, strands), content) = if !logs.is_empty() {
            if siblings.is_some() {
                return Err(Error::new(ErrorKind::Invalid, "a ShiViz log has no spans")
                    .with_hint("leave out --siblings: the clocks give the whole order"));
            }
            let executions = logs.order(&mut notes)?;
            (Format::ShiViz, executions.size(), Content::Clocks(executions))
        } else {
            let hint =
                "log records become events of their spans, so give the files of both at once";
            let format =
                format.ok_or_else(|| syntax("there are log records, but no span", hint))?;
            siblings.into_iter().for_each(|siblings| spans.set_siblings(siblings));
            let spans = Ordered::new(spans, &mut notes);
            (format, spans.size(), Content::Spans(Box::new(spans)))
        };
        let (exact, doubts_siblings) = match &content {
            Content::Clocks(executions) => (executions.is_exact(), false),
            Content::Spans(spans) => (spans.doubts.is_empty(), spans.doubts_siblings),
        };
        let notes = notes.finish();
        let report = Report { format, events, strands, exact, doubts_siblings, notes };
        Ok(Import { report, content })
    }
}

impl Import {
    /// Reads `files` as one run. `bar` follows their bytes. `siblings` overrides what they state.
    pub fn open(
        files: &Files,
        options: &Options,
        siblings: Option<Siblings>,
        bar: &ProgressBar,
    ) -> Result<Self> {
        bar.set_length(files.bytes());
        let (mut collected, mut first_refusal) = (Collected::default(), None);
        for file in files.list() {
            let error = match collected.read(bar.wrap_read(file.open()?), file.name(), options) {
                Ok(()) => continue,
                Err(Refusal::Empty(error)) => error,
                Err(Refusal::Foreign(error)) if file.is_in_folder => error,
                Err(refusal) => return Err(Error::from(refusal).at(file.name())),
            };
            let cause = error.to_string().replace('\n', "; ");
            collected.notes.add_with(0, "skipped a file that gives no event", cause);
            first_refusal.get_or_insert_with(|| error.at(file.name()));
        }
        match (first_refusal, files.list()) {
            (Some(error), _) if collected.spans.items() == 0 && collected.logs.is_empty() => {
                Err(error)
            }
            (_, [only]) => collected.order(siblings).map_err(|error| error.at(only.name())),
            _ => collected.order(siblings),
        }
    }

    /// Reads one file's bytes, in any of the formats, encodings and compressions.
    pub fn read(input: impl Read, options: &Options) -> Result<Self> {
        let mut collected = Collected::default();
        collected.read(input, String::new(), options)?;
        collected.order(None)
    }

    /// Writes the log. `bar` follows its events.
    pub fn write(
        self,
        out: impl Write,
        discipline: Discipline,
        bar: &ProgressBar,
    ) -> Result<Report, Fault> {
        match self.content {
            Content::Clocks(executions) => executions.write(out, discipline, bar)?,
            Content::Spans(spans) => spans.write(out, discipline, bar)?,
        }
        Ok(self.report)
    }
}

//! Makes a log from a ShiViz, OTLP or Jaeger file.

mod json;
mod notes;
mod shiviz;
mod source;
mod spans;
mod symbols;

use std::{
    fmt,
    fs::File,
    io::{Read, Write},
    num::NonZeroUsize,
    path::Path,
};

use indicatif::ProgressBar;
pub use notes::Note;
use notes::Notes;
use serde::Serialize;

use super::Fault;
use crate::{Discipline, Error, ErrorKind, Result, event::MESSAGE};

/// How to read a ShiViz log. Giving any of these says that the file is one.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Matches one event, in JavaScript's syntax.
    pub regex: Option<String>,
    /// Matches the line between two executions.
    pub delimiter: Option<String>,
    /// The only execution to read.
    pub execution: Option<NonZeroUsize>,
}

/// What a file turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// A ShiViz or GoVector log.
    ShiViz,
    /// OTLP JSON, or one of Tempo's dialects of it.
    Otlp,
    /// Jaeger JSON.
    Jaeger,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ShiViz => "ShiViz",
            Self::Otlp => "OTLP",
            Self::Jaeger => "Jaeger",
        })
    }
}

/// What an import found.
#[derive(Debug, Serialize)]
pub struct Summary {
    /// The file's format.
    pub format: Format,
    /// The events of the log.
    pub events: u64,
    /// Its strands: hosts or spans.
    pub strands: u64,
    /// What was skipped, or is odd.
    pub notes: Vec<Note>,
}

/// A file that has been read and put in order.
pub struct Trace {
    summary: Summary,
    content: Content,
}

enum Content {
    Clocks(shiviz::Executions),
    Spans(Box<spans::Ordered>),
}

impl Trace {
    /// Reads the file at `path`. `bar` follows its bytes.
    pub fn open(path: &Path, options: &Options, bar: &ProgressBar) -> Result<Self> {
        let failed = |error| Error::io("read", path, &error);
        let file = File::open(path).map_err(failed)?;
        let metadata = file.metadata().map_err(failed)?;
        if metadata.is_dir() {
            return Err(failed(std::io::ErrorKind::IsADirectory.into()));
        }
        bar.set_length(metadata.len());
        Self::read(bar.wrap_read(file), options).map_err(|error| error.at(path.display()))
    }

    /// Reads a file's bytes, in any of the formats, encodings and compressions.
    pub fn read(input: impl Read, options: &Options) -> Result<Self> {
        let (head, text) = source::open(input)?;
        let mut notes = Notes::default();
        let has_layout = options.regex.is_some() || options.delimiter.is_some();
        let (format, (events, strands), content) = if !has_layout && json::is_json(&head) {
            if options.execution.is_some() {
                return Err(Error::new(ErrorKind::Invalid, "a JSON file has no executions")
                    .with_hint("leave out --execution, which is for ShiViz logs"));
            }
            let (format, spans) = json::read(text, &mut notes)?;
            let spans = spans::Ordered::new(spans, &mut notes);
            (format, spans.size(), Content::Spans(Box::new(spans)))
        } else {
            let executions = shiviz::read(&source::lines(text)?, options, &mut notes)?;
            (Format::ShiViz, executions.size(), Content::Clocks(executions))
        };
        Ok(Self { summary: Summary { format, events, strands, notes: notes.into() }, content })
    }

    /// Writes the log. `bar` follows its events.
    pub fn write(
        self,
        out: impl Write,
        discipline: Discipline,
        bar: &ProgressBar,
    ) -> Result<Summary, Fault> {
        match self.content {
            Content::Clocks(executions) => executions.write(out, discipline, bar)?,
            Content::Spans(spans) => spans.write(out, discipline, bar)?,
        }
        Ok(self.summary)
    }
}

fn syntax(message: impl Into<String>, hint: impl Into<String>) -> Error {
    Error::new(ErrorKind::Syntax, message).with_hint(hint)
}

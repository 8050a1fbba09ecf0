//! What the parsers of one file write to: the import's spans, and the notes about that file.

use std::fmt;

use serde::Serialize;

use super::{errors::syntax, otlp::LogRecord};
use crate::{
    error::{Error, Result},
    interop::{
        notes::Notes,
        spans::{Groups, Spans, model::NewSpan},
    },
};

/// What a file turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// A ShiViz or GoVector log.
    ShiViz,
    /// OTLP in either encoding, or one of Tempo's dialects of it.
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

pub struct Intake<'a> {
    pub spans: &'a mut Spans,
    /// The format of the import's first span.
    format: &'a mut Option<Format>,
    pub notes: &'a mut Notes,
    /// Whether the file is OTLP or Jaeger, even if it has no span.
    pub is_known: bool,
}

impl<'a> Intake<'a> {
    pub const API_ERROR: &'static str = "the answer reports an error";
    pub const UNREADABLE_SPAN: &'static str = "skipped a span that cannot be read";
    pub const UNREADABLE_GROUP: &'static str =
        "skipped a resource, scope or process that cannot be read";

    pub fn new(spans: &'a mut Spans, format: &'a mut Option<Format>, notes: &'a mut Notes) -> Self {
        Self { spans, format, notes, is_known: false }
    }

    pub fn add(&mut self, format: Format, span: NewSpan, groups: Groups, line: u64) -> Result<()> {
        self.format.get_or_insert(format);
        self.spans.add(span, groups, self.notes.place(line))
    }

    pub fn add_record(&mut self, record: LogRecord, groups: Groups, line: u64) -> Result<()> {
        let Some(record) = record.in_span() else {
            self.notes.add(line, "skipped a log record that names no span");
            return Ok(());
        };
        self.spans.add_record(record, groups, self.notes.place(line))
    }

    pub fn skip_metrics(&mut self, line: u64) {
        self.notes.add(line, "skipped metrics or profiles");
    }

    /// Notes a fault through which spans were lost, and marks the import as partial.
    pub fn lose(&mut self, line: u64, what: &'static str) {
        self.spans.partial = true;
        self.notes.add(line, what);
    }

    pub fn lose_with(&mut self, line: u64, what: &'static str, detail: impl fmt::Display) {
        self.lose(line, what);
        self.notes.detail(what, detail);
    }
}

/// The error for a file that gave no span, for the reasons in `notes`.
pub fn no_span(notes: &Notes) -> Error {
    let hint = match notes.count(Intake::API_ERROR) {
        0 => {
            "OTLP JSON has `resourceSpans` or `batches`, and Jaeger JSON has `spans`; \
             a ShiViz log that starts like JSON needs --regex"
        }
        _ => "that is the server's own error: check the query, and fetch the trace again",
    };
    syntax(notes.explain("no span could be read"), hint)
}

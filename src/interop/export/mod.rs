//! Writes a log in another tool's format.

mod dot;
mod otlp;
mod parquet;
mod perfetto;
mod shiviz;
mod timeline;

pub use dot::Slice;
use indicatif::ProgressBar;

use crate::{
    error::Result,
    event::{Event, Kind},
    replay::Log,
};

/// An export of one log. Each format is a method, in a module of its own.
pub struct Export<'a> {
    log: &'a Log,
    /// What to call the program whose log it is.
    program: &'a str,
    bar: &'a ProgressBar,
    warnings: Vec<String>,
}

impl<'a> Export<'a> {
    /// `program` names the process where a format wants that. `bar` follows each pass over the log.
    pub fn new(log: &'a Log, program: &'a str, bar: &'a ProgressBar) -> Self {
        let incomplete = "a part of the log's order is not known, so events that the export \
                          shows as independent may not be";
        let warnings = (!log.is_exact()).then(|| incomplete.to_owned()).into_iter().collect();
        bar.set_length(log.len());
        Self { log, program, bar, warnings }
    }

    /// The ways in which the export is less true to the run than it looks, such as made-up times.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn events(&self) -> impl Iterator<Item = Result<Event>> + use<'a> {
        let bar = self.bar;
        self.log.events().zip(0u64..).map(move |(event, done)| {
            if done.is_multiple_of(4096) {
                bar.set_position(done);
            }
            event
        })
    }
}

/// What to call an event where its fields are shown apart. Never empty.
fn title(event: &Event) -> String {
    match (event.kind(), event.name().unwrap_or_default()) {
        (None, _) | (Some(Kind::Event), "") => event.id.to_string(),
        (Some(kind), "") => kind.to_string(),
        (Some(Kind::Event | Kind::Open), name) => name.to_owned(),
        (Some(kind), name) => format!("{kind} {name}"),
    }
}

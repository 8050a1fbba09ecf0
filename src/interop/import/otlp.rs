//! What OTLP's messages become, whichever encoding they came in.

use serde_json::{Map, Value as Json};

pub use crate::interop::spans::model::Link;
use crate::{
    event::Value,
    interop::spans::model::{
        Fields, KINDS, NewEvent, NewGroup, NewLogRecord, NewSpan, STATUSES, is_no_id, names, nested,
    },
};

/// OTLP's severities. Each has four numbers: 1 to 4 are `TRACE`, and so on.
pub const SEVERITIES: [&str; 6] = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];

/// A span from either encoding. Ids are text, and enums are their numbers.
pub struct Span {
    /// The trace's, its own, and its parent's.
    pub ids: [String; 3],
    pub name: String,
    /// Its start and its end.
    pub times: [Option<i64>; 2],
    pub kind: usize,
    pub status: usize,
    pub description: String,
    pub trace_state: String,
    pub flags: u32,
    pub attributes: Fields,
    pub events: Vec<NewEvent>,
    pub links: Vec<Link>,
    pub dropped_attributes: u32,
    pub dropped_events: u32,
    pub dropped_links: u32,
}

impl From<Span> for NewSpan {
    fn from(span: Span) -> Self {
        let ([trace, id, parent], [start, end]) = (span.ids, span.times);
        let mut fields = span.attributes;
        let mut take = |name| {
            let at = fields.iter().position(|(key, _)| key == name)?;
            Some(nested(&fields.remove(at).1))
        };
        let siblings = take(names::SIBLINGS).and_then(|it| serde_json::from_value(it).ok());
        let partial = take(names::PARTIAL).is_some_and(|it| it == true);
        let own = [
            text(names::KIND, word(&KINDS, span.kind)),
            text(names::STATUS, word(&STATUSES, span.status)),
            text(names::DESCRIPTION, span.description),
            text(names::TRACE_STATE, span.trace_state),
            count(names::FLAGS, span.flags),
            count(names::DROPPED_ATTRIBUTES, span.dropped_attributes),
            count(names::DROPPED_EVENTS, span.dropped_events),
            count(names::DROPPED_LINKS, span.dropped_links),
        ];
        fields.extend(own.into_iter().flatten());
        Self {
            trace,
            id,
            parent: Some(parent).filter(|parent| !is_no_id(parent)),
            name: span.name,
            start,
            end,
            fields,
            events: span.events,
            links: span.links,
            siblings: siblings.unwrap_or_default(),
            partial,
        }
    }
}

pub fn event(name: String, time: Option<i64>, mut fields: Fields, dropped: u32) -> NewEvent {
    fields.extend(count(names::DROPPED_ATTRIBUTES, dropped));
    NewEvent { name, time, fields }
}

/// The attributes of a link, or the members of a map.
pub fn members(fields: Fields) -> Map<String, Json> {
    fields.into_iter().map(|(name, value)| (name, nested(&value))).collect()
}

pub fn scope(name: String, version: String, mut fields: Fields) -> NewGroup {
    fields.extend(text(names::SCOPE_VERSION, version));
    NewGroup { name: Some(name), fields }
}

/// A log record from either encoding.
pub struct LogRecord {
    pub trace: String,
    pub span: String,
    pub time: Option<i64>,
    pub severity: usize,
    pub severity_text: String,
    pub body: Option<Value>,
    pub event_name: String,
    pub attributes: Fields,
}

impl LogRecord {
    /// The record as an event of the span that it names, if it names one.
    pub fn in_span(self) -> Option<NewLogRecord> {
        if is_no_id(&self.span) {
            return None;
        }
        let level = word(&SEVERITIES, self.severity.div_ceil(4));
        let (level, own_word) = match self.severity_text {
            stated if level.is_empty() => (stated, String::new()),
            stated if stated.eq_ignore_ascii_case(&level) => (level, String::new()),
            stated => (level, stated),
        };
        let (name, event_name) = match self.body {
            Some(body) => (body.to_string(), self.event_name),
            None => (self.event_name, String::new()),
        };
        let own = [
            text("level", level),
            text("otel.severity_text", own_word),
            text("event.name", event_name),
        ];
        let fields = own.into_iter().flatten().chain(self.attributes).collect();
        let event = NewEvent { name, time: self.time, fields };
        Some(NewLogRecord { trace: self.trace, span: self.span, event })
    }
}

/// The word for an enum's `number`, counted from 1. Any other number gives an empty text.
fn word(words: &[&str], number: usize) -> String {
    words.get(number.wrapping_sub(1)).copied().unwrap_or_default().to_owned()
}

fn text(name: &str, text: String) -> Option<(String, Value)> {
    (!text.is_empty()).then(|| (name.to_owned(), Value::Str(text)))
}

fn count(name: &str, count: u32) -> Option<(String, Value)> {
    (count > 0).then(|| (name.to_owned(), Value::I64(count.into())))
}

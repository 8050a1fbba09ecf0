//! A span in OTLP's terms, as a parser hands it over and as it is read back from a log.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json, json};

use crate::{
    event::Value,
    interop::mark::{Siblings, is_default},
};

pub type Fields = Vec<(String, Value)>;

/// The names of fields. What OTLP keeps apart from the attributes is a field like them.
pub mod names {
    pub const SERVICE: &str = "service.name";
    pub const KIND: &str = "span.kind";
    pub const STATUS: &str = "otel.status_code";
    pub const DESCRIPTION: &str = "otel.status_description";
    pub const TRACE_STATE: &str = "w3c.tracestate";
    pub const FLAGS: &str = "otel.flags";
    pub const SCOPE_NAME: &str = "otel.scope.name";
    pub const SCOPE_VERSION: &str = "otel.scope.version";
    pub const DROPPED_ATTRIBUTES: &str = "otel.dropped_attributes_count";
    pub const DROPPED_EVENTS: &str = "otel.dropped_events_count";
    pub const DROPPED_LINKS: &str = "otel.dropped_links_count";
    /// On a link that stands for one of OpenTracing's references.
    pub const REFERENCE_TYPE: &str = "opentracing.ref_type";

    // What an export adds, so that an import finds the same order.
    pub const SIBLINGS: &str = "rewind.siblings";
    pub const PARTIAL: &str = "rewind.partial";
    pub const RUN: &str = "rewind.run";
    pub const EVENT: &str = "rewind.id";
    pub const CLOSING: &str = "rewind.closing";
    pub const CAUSE: &str = "rewind.cause";
    pub const EFFECT: &str = "rewind.effect";
}

/// The kinds of span. OTLP numbers them from 1.
pub const KINDS: [&str; 5] = ["internal", "server", "client", "producer", "consumer"];
/// The statuses of a span, also numbered from 1.
pub const STATUSES: [&str; 2] = ["OK", "ERROR"];

/// Both formats write "no span" as nothing or as zeros.
pub fn is_no_id(id: &str) -> bool {
    id.bytes().all(|digit| digit == b'0')
}

/// The position of `value` in `words`, counted from 1, ignoring case.
pub fn number_of(value: &Value, words: &[&str]) -> Option<usize> {
    let text = value.to_string();
    words.iter().position(|word| word.eq_ignore_ascii_case(&text)).map(|at| at + 1)
}

#[derive(Default)]
pub struct NewSpan {
    pub trace: String,
    pub id: String,
    pub parent: Option<String>,
    pub name: String,
    pub start: Option<i64>,
    pub end: Option<i64>,
    pub fields: Fields,
    pub events: Vec<NewEvent>,
    pub links: Vec<Link>,
    pub siblings: Siblings,
    /// Its file is known to have lost spans.
    pub partial: bool,
}

pub struct NewEvent {
    pub name: String,
    pub time: Option<i64>,
    pub fields: Fields,
}

/// A log record that names a span.
pub struct NewLogRecord {
    pub trace: String,
    pub span: String,
    pub event: NewEvent,
}

/// A span's link. The opening keeps it as JSON, since an edge has no attributes and cannot lead to
/// a missing span.
#[derive(Default, Serialize, Deserialize)]
pub struct Link {
    #[serde(default, skip_serializing_if = "is_default")]
    pub attributes: Map<String, Json>,
    pub span_id: String,
    pub trace_id: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub trace_state: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub flags: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub dropped_attributes_count: u32,
}

impl Link {
    pub fn text(&self, attribute: &str) -> Option<&str> {
        self.attributes.get(attribute)?.as_str()
    }
}

/// A value as a part of a list, a map or a link. An import keeps lists and maps as JSON text.
pub fn nested(value: &Value) -> Json {
    match value {
        Value::Formatted(text) => serde_json::from_str(text).unwrap_or_else(|_| json!(text)),
        _ => json!(value),
    }
}

/// What many spans share: a resource or process, named by its service, or a scope.
#[derive(Default)]
pub struct NewGroup {
    pub name: Option<String>,
    pub fields: Fields,
}

impl NewGroup {
    pub fn resource(fields: Fields) -> Self {
        let service = fields.iter().find(|(key, _)| key == names::SERVICE);
        Self { name: service.map(|(_, name)| name.to_string()), fields }
    }
}

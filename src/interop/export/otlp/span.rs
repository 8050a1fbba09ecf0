//! One OTLP span, as the specification encodes it in JSON.

use std::collections::BTreeMap;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Serialize, Serializer};
use serde_json::json;
use tracing::Level;

use crate::{Event, EventId, Value, interop::export::title};

/// How spans refer to a span.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Context {
    pub trace: u128,
    pub span: u64,
}

impl Context {
    /// The ids that an imported opening has, if OTLP allows them.
    pub fn stated(opening: &Event) -> Option<Self> {
        let span = hex_field(opening, "span_id")?.try_into().ok()?;
        Some(Self { trace: hex_field(opening, "trace_id")?, span })
    }
}

fn hex_field(event: &Event, name: &str) -> Option<u128> {
    let Value::Str(text) = event.field(name)? else { return None };
    u128::from_str_radix(text, 16).ok().filter(|&id| id != 0)
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Ids {
    trace_id: String,
    span_id: String,
}

impl From<Context> for Ids {
    fn from(Context { trace, span }: Context) -> Self {
        Self { trace_id: format!("{trace:032x}"), span_id: format!("{span:016x}") }
    }
}

/// OTLP wants each key once. The latest value counts.
#[derive(Default)]
pub struct Attributes(BTreeMap<String, Value>);

impl Attributes {
    pub fn text(mut self, key: &str, text: Option<impl ToString>) -> Self {
        self.0.extend(text.map(|text| (key.to_owned(), Value::Str(text.to_string()))));
        self
    }

    fn of(event: &Event) -> Self {
        let mut own = (Self::default().text("rewind.id", Some(event.id)))
            .text("level", event.level())
            .text("code.file.path", event.file());
        own.0.extend(event.line().map(|it| ("code.line.number".into(), Value::U64(it.into()))));
        own.add_fields(event);
        own
    }

    pub fn add_fields(&mut self, event: &Event) {
        let fields = event.fields().into_iter().flatten();
        self.0.extend(fields.map(|(key, value)| (key.to_owned(), value.clone())));
    }

    /// Removes `key` if its value is one of `words`, and gives the word's number from 1.
    fn take_choice(&mut self, key: &str, words: &[&str]) -> Option<usize> {
        let value = self.0.get(key)?.to_string();
        let at = words.iter().position(|word| word.eq_ignore_ascii_case(&value))?;
        self.0.remove(key).map(|_| at + 1)
    }
}

impl Serialize for Attributes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|(key, it)| json!({"key": key, "value": any(it)})))
    }
}

fn any(value: &Value) -> serde_json::Value {
    let text = value.to_string();
    match *value {
        Value::Bool(value) => json!({ "boolValue": value }),
        Value::I64(_) | Value::U64(_) | Value::I128(_) | Value::U128(_)
            if text.parse::<i64>().is_ok() =>
        {
            json!({ "intValue": text })
        }
        Value::F64(value) if value.is_finite() => json!({ "doubleValue": value }),
        Value::F64(_) => json!({ "doubleValue": text.replace("inf", "Infinity") }),
        Value::Bytes(ref bytes) => json!({ "bytesValue": STANDARD.encode(bytes) }),
        _ => json!({ "stringValue": text }),
    }
}

fn as_text<S: Serializer>(nanos: &u64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(nanos)
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct SpanEvent {
    #[serde(serialize_with = "as_text")]
    time_unix_nano: u64,
    name: String,
    attributes: Attributes,
}

#[derive(Serialize)]
struct Link {
    #[serde(flatten)]
    ids: Ids,
    attributes: Attributes,
}

#[derive(Default, Serialize)]
struct Status {
    code: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Span {
    #[serde(flatten)]
    ids: Ids,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_span_id: Option<String>,
    name: String,
    kind: usize,
    #[serde(serialize_with = "as_text")]
    start_time_unix_nano: u64,
    #[serde(serialize_with = "as_text")]
    pub end_time_unix_nano: u64,
    pub attributes: Attributes,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    events: Vec<SpanEvent>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    links: Vec<Link>,
    status: Status,
}

impl Span {
    const ERROR: usize = 2;

    /// A span that stands for the strand of `first`, or for a span whose opening is lost.
    pub fn stand_in(context: Context, first: &Event, time: u64) -> Self {
        Self {
            ids: context.into(),
            parent_span_id: None,
            name: first.span.map_or_else(|| first.strand_name(), |it| format!("span {it}")),
            kind: 1,
            start_time_unix_nano: time,
            end_time_unix_nano: time,
            attributes: Attributes::default(),
            events: Vec::new(),
            links: Vec::new(),
            status: Status::default(),
        }
    }

    /// The fields that an import made of a span's own parts become those parts again.
    pub fn opened(context: Context, parent: Option<u64>, opening: &Event, time: u64) -> Self {
        let mut attributes = Attributes::of(opening);
        let mut parent = parent;
        if Context::stated(opening) == Some(context) {
            parent = parent.or_else(|| hex_field(opening, "parent_span_id")?.try_into().ok());
            attributes
                .0
                .retain(|key, _| !matches!(&**key, "trace_id" | "span_id" | "parent_span_id"));
        }
        attributes.0.remove("service.name");
        let kinds = ["internal", "server", "client", "producer", "consumer"];
        let code = attributes.take_choice("otel.status_code", &["OK", "ERROR"]);
        let has_failed = opening.field("error") == Some(&Value::Bool(true));
        let message = attributes.0.remove("otel.status_description").map(|it| it.to_string());
        Self {
            parent_span_id: parent.map(|parent| format!("{parent:016x}")),
            name: title(opening),
            kind: attributes.take_choice("span.kind", &kinds).unwrap_or(1),
            status: Status { code: code.unwrap_or(Self::ERROR * usize::from(has_failed)), message },
            attributes: attributes.text("rewind.strand", Some(&opening.strand_name)),
            ..Self::stand_in(context, opening, time)
        }
    }

    pub fn add_event(&mut self, event: &Event, time_unix_nano: u64) {
        if event.level() == Some(Level::ERROR) && self.status.code == 0 {
            self.status.code = Self::ERROR;
        }
        let attributes = Attributes::of(event);
        self.events.push(SpanEvent { time_unix_nano, name: title(event), attributes });
    }

    pub fn add_link(&mut self, target: Context, cause: EventId, effect: EventId) {
        let attributes = Attributes::default().text("rewind.cause", Some(cause));
        let attributes = attributes.text("rewind.effect", Some(effect));
        self.links.push(Link { ids: target.into(), attributes });
    }
}

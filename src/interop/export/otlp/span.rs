//! The OTLP span that stands for a recorded one, as the specification encodes it in JSON.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use tracing::Level;

use super::values::{Context, any, attributes};
use crate::{
    event::{Event, Kind, Value},
    interop::{
        export::title,
        mark::is_default,
        spans::model::{KINDS, STATUSES, names, number_of},
    },
};

/// The ids that an opening's fields state, if OTLP allows them.
pub fn stated_context(opening: &Event) -> Option<Context> {
    let span = hex_field(opening, "span_id")?.try_into().ok()?;
    Some(Context { trace: hex_field(opening, "trace_id")?, span })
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
        let mut own = (Self::default().text(names::EVENT, Some(event.id)))
            .text("level", event.level())
            .text("code.file.path", event.file());
        own.0.extend(event.line().map(|it| ("code.line.number".into(), Value::U64(it.into()))));
        own.add_fields(event);
        own
    }

    fn add_fields(&mut self, event: &Event) {
        self.0.extend(event.shown_fields(true).map(|(key, value)| (key.to_owned(), value.clone())));
    }

    /// Removes `key` if its value is one of `words`, and gives the word's number from 1.
    fn take_choice(&mut self, key: &str, words: &[&str]) -> Option<usize> {
        number_of(self.0.get(key)?, words).inspect(|_| drop(self.0.remove(key)))
    }
}

impl Serialize for Attributes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        attributes(self.0.iter().map(|(key, value)| (key, any(value)))).serialize(serializer)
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

#[derive(Default, Serialize)]
struct Status {
    code: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RecordedSpan {
    #[serde(flatten)]
    ids: Ids,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_span_id: Option<String>,
    name: String,
    kind: usize,
    #[serde(serialize_with = "as_text")]
    start_time_unix_nano: u64,
    #[serde(serialize_with = "as_text")]
    end_time_unix_nano: u64,
    attributes: Attributes,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    events: Vec<SpanEvent>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<serde_json::Value>,
    /// How many of its events have a doubt, each of which stands for at least one missing link.
    #[serde(skip_serializing_if = "is_default")]
    dropped_links_count: u32,
    status: Status,
    #[serde(skip)]
    is_closed: bool,
}

impl RecordedSpan {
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
            dropped_links_count: 0,
            status: Status::default(),
            is_closed: false,
        }
    }

    /// A span from its opening. Fields such as `span.kind` and `otel.status_code` set the span's
    /// own kind and status, and are not exported as attributes.
    pub fn opened(context: Context, parent: Option<u64>, opening: &Event, time: u64) -> Self {
        let mut attributes = Attributes::of(opening);
        let mut parent = parent;
        if stated_context(opening) == Some(context) {
            parent = parent.or_else(|| hex_field(opening, "parent_span_id")?.try_into().ok());
            attributes
                .0
                .retain(|key, _| !matches!(&**key, "trace_id" | "span_id" | "parent_span_id"));
        }
        attributes.0.remove(names::SERVICE);
        let code = attributes.take_choice(names::STATUS, &STATUSES);
        let has_failed = opening.has_field("error", "true");
        let message = attributes.0.remove(names::DESCRIPTION).map(|it| it.to_string());
        Self {
            parent_span_id: parent.map(|parent| format!("{parent:016x}")),
            name: title(opening),
            kind: attributes.take_choice(names::KIND, &KINDS).unwrap_or(1),
            status: Status { code: code.unwrap_or(Self::ERROR * usize::from(has_failed)), message },
            attributes: attributes.text("rewind.strand", Some(&opening.strand_name)),
            ..Self::stand_in(context, opening, time)
        }
    }

    /// Takes the span's next event. `is_doubted` says that it may have causes which the log lacks.
    pub fn add(&mut self, event: &Event, time: u64, is_doubted: bool) {
        self.dropped_links_count = self.dropped_links_count.saturating_add(is_doubted.into());
        if !self.is_closed {
            self.end_time_unix_nano = self.end_time_unix_nano.max(time);
        }
        match event.kind() {
            Some(Kind::Open) => {}
            Some(Kind::Close) => {
                (self.end_time_unix_nano, self.is_closed) = (time, true);
                self.attributes.0.insert(names::CLOSING.into(), Value::Str(event.id.to_string()));
            }
            Some(Kind::Record) => self.attributes.add_fields(event),
            _ => self.add_event(event, time),
        }
    }

    fn add_event(&mut self, event: &Event, time_unix_nano: u64) {
        if event.level() == Some(Level::ERROR) && self.status.code == 0 {
            self.status.code = Self::ERROR;
        }
        let attributes = Attributes::of(event);
        self.events.push(SpanEvent { time_unix_nano, name: title(event), attributes });
    }
}

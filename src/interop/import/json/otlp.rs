//! OTLP's messages, as the specification encodes them in JSON and as plain protobuf tools do.

use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::values::{IdText, Stated, Whole, typed};
use crate::interop::{
    import::otlp,
    spans::model::{Fields, KINDS, NewGroup, STATUSES},
};

#[derive(Deserialize)]
struct Attribute {
    #[serde(default)]
    key: String,
    #[serde(default)]
    value: Json,
}

type Attributes = Option<Vec<Attribute>>;

fn fields(attributes: Attributes) -> Fields {
    let field = |Attribute { key, value }| {
        let (json, stated) = unwrap(value);
        (key, typed(json, stated))
    };
    attributes.into_iter().flatten().map(field).collect()
}

/// What an `AnyValue` holds. The parser has bounded its depth.
fn unwrap(any: Json) -> (Json, Stated) {
    let Json::Object(members) = any else { return (any, Stated::Other) };
    let Some((key, mut json)) = members.into_iter().find(|(_, json)| !json.is_null()) else {
        return (Json::Null, Stated::Other);
    };
    let plain = |any: Json| match unwrap(any) {
        (json, Stated::Other) => json,
        (json, stated) => json!(typed(json, stated)),
    };
    let take = |json: &mut Json, key| json.get_mut(key).map(Json::take).unwrap_or_default();
    let mut items = || match take(&mut json, "values") {
        Json::Array(items) => items.into_iter(),
        _ => Vec::new().into_iter(),
    };
    match &*key {
        "boolValue" | "bool_value" => (json, Stated::Bool),
        "intValue" | "int_value" => (json, Stated::Integer),
        "doubleValue" | "double_value" => (json, Stated::Float),
        "bytesValue" | "bytes_value" => (json, Stated::Bytes),
        "arrayValue" | "array_value" => (items().map(plain).collect(), Stated::Other),
        "kvlistValue" | "kvlist_value" => {
            let member = |mut item: Json| {
                let key = item["key"].as_str().unwrap_or_default().to_owned();
                (key, plain(take(&mut item, "value")))
            };
            (items().map(member).collect(), Stated::Other)
        }
        // Go's own encoder shows the wrapper of the oneof.
        "Value" => unwrap(json),
        _ => (json, Stated::Other),
    }
}

#[derive(Deserialize)]
pub struct Resource {
    attributes: Attributes,
}

impl From<Resource> for NewGroup {
    fn from(resource: Resource) -> Self {
        Self::resource(fields(resource.attributes))
    }
}

#[derive(Deserialize)]
pub struct Scope {
    name: Option<String>,
    version: Option<String>,
    attributes: Attributes,
}

impl From<Scope> for NewGroup {
    fn from(Scope { name, version, attributes }: Scope) -> Self {
        otlp::scope(name.unwrap_or_default(), version.unwrap_or_default(), fields(attributes))
    }
}

/// A count or a set of flags. Anything else in its place counts as none.
#[derive(Default, Deserialize)]
#[serde(from = "Json")]
struct Count(u32);

impl From<Json> for Count {
    fn from(json: Json) -> Self {
        Self(Whole::of(&json).and_then(|Whole(count)| count.try_into().ok()).unwrap_or(0))
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Span {
    #[serde(default, alias = "trace_id")]
    trace_id: IdText,
    #[serde(alias = "span_id")]
    span_id: String,
    #[serde(default, alias = "parent_span_id")]
    parent_span_id: IdText,
    #[serde(alias = "trace_state")]
    trace_state: Option<String>,
    #[serde(default)]
    flags: Count,
    name: Option<String>,
    #[serde(default)]
    kind: Json,
    #[serde(alias = "start_time_unix_nano")]
    start_time_unix_nano: Option<Whole>,
    #[serde(alias = "end_time_unix_nano")]
    end_time_unix_nano: Option<Whole>,
    attributes: Attributes,
    events: Option<Vec<Event>>,
    links: Option<Vec<Link>>,
    status: Option<Status>,
    #[serde(default, alias = "dropped_attributes_count")]
    dropped_attributes_count: Count,
    #[serde(default, alias = "dropped_events_count")]
    dropped_events_count: Count,
    #[serde(default, alias = "dropped_links_count")]
    dropped_links_count: Count,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Event {
    #[serde(alias = "time_unix_nano")]
    time_unix_nano: Option<Whole>,
    name: Option<String>,
    attributes: Attributes,
    #[serde(default, alias = "dropped_attributes_count")]
    dropped_attributes_count: Count,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Link {
    #[serde(default, alias = "trace_id")]
    trace_id: IdText,
    #[serde(default, alias = "span_id")]
    span_id: IdText,
    #[serde(alias = "trace_state")]
    trace_state: Option<String>,
    #[serde(default)]
    flags: Count,
    attributes: Attributes,
    #[serde(default, alias = "dropped_attributes_count")]
    dropped_attributes_count: Count,
}

#[derive(Default, Deserialize)]
struct Status {
    #[serde(default)]
    code: Json,
    message: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LogRecord {
    #[serde(alias = "time_unix_nano")]
    time_unix_nano: Option<Whole>,
    #[serde(alias = "observed_time_unix_nano")]
    observed_time_unix_nano: Option<Whole>,
    #[serde(alias = "severity_number")]
    severity_number: Json,
    #[serde(alias = "severity_text")]
    severity_text: Option<String>,
    body: Json,
    attributes: Attributes,
    #[serde(alias = "trace_id")]
    trace_id: IdText,
    #[serde(alias = "span_id")]
    span_id: IdText,
    #[serde(alias = "event_name")]
    event_name: Option<String>,
}

fn nanos(time: Option<Whole>) -> Option<i64> {
    time?.time(1)
}

impl From<Span> for otlp::Span {
    fn from(span: Span) -> Self {
        let status = span.status.unwrap_or_default();
        let event = |it: Event| {
            let (name, time) = (it.name.unwrap_or_default(), nanos(it.time_unix_nano));
            otlp::event(name, time, fields(it.attributes), it.dropped_attributes_count.0)
        };
        let link = |it: Link| otlp::Link {
            trace_id: it.trace_id.0,
            span_id: it.span_id.0,
            attributes: otlp::members(fields(it.attributes)),
            trace_state: it.trace_state.unwrap_or_default(),
            flags: it.flags.0,
            dropped_attributes_count: it.dropped_attributes_count.0,
        };
        Self {
            ids: [span.trace_id, IdText::from(Some(span.span_id)), span.parent_span_id]
                .map(|it| it.0),
            name: span.name.unwrap_or_default(),
            times: [span.start_time_unix_nano, span.end_time_unix_nano].map(nanos),
            kind: choice(&span.kind, &KINDS),
            status: choice(&status.code, &STATUSES),
            description: status.message.unwrap_or_default(),
            trace_state: span.trace_state.unwrap_or_default(),
            flags: span.flags.0,
            attributes: fields(span.attributes),
            events: span.events.into_iter().flatten().map(event).collect(),
            links: span.links.into_iter().flatten().map(link).collect(),
            dropped_attributes: span.dropped_attributes_count.0,
            dropped_events: span.dropped_events_count.0,
            dropped_links: span.dropped_links_count.0,
        }
    }
}

impl From<LogRecord> for otlp::LogRecord {
    fn from(record: LogRecord) -> Self {
        // A name such as `SEVERITY_NUMBER_WARN2` gives the first number of its level.
        let named = record.severity_number.as_str().map(|it| it.trim_end_matches(char::is_numeric));
        let by_name = || (4 * choice(&named.into(), &otlp::SEVERITIES)).saturating_sub(3);
        let (body, stated) = unwrap(record.body);
        Self {
            trace: record.trace_id.0,
            span: record.span_id.0,
            time: nanos(record.time_unix_nano).or(nanos(record.observed_time_unix_nano)),
            severity: number(&record.severity_number).unwrap_or_else(by_name),
            severity_text: record.severity_text.unwrap_or_default(),
            body: (!body.is_null()).then(|| typed(body, stated)),
            event_name: record.event_name.unwrap_or_default(),
            attributes: fields(record.attributes),
        }
    }
}

fn number(json: &Json) -> Option<usize> {
    Whole::of(json)?.0.try_into().ok()
}

/// An enum's number, given as that or by a name such as `SPAN_KIND_CLIENT`. `words` count from 1.
fn choice(json: &Json, words: &[&str]) -> usize {
    let by_name = || {
        let name = json.as_str()?.rsplit('_').next()?;
        Some(words.iter().position(|word| word.eq_ignore_ascii_case(name))? + 1)
    };
    number(json).or_else(by_name).unwrap_or(0)
}

//! OTLP's messages, as the specification encodes them in JSON and as plain protobuf tools do.

use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::values::{IdText, Stated, Whole, typed};
use crate::{
    Value,
    interop::import::spans::{
        Fields, GroupId, NewEvent, NewReference, NewSpan, Relation, SERVICE, Spans,
    },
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

impl Resource {
    pub fn fill(self, group: GroupId, spans: &mut Spans) {
        let fields = fields(self.attributes);
        let service = fields.iter().find(|(key, _)| key == SERVICE).map(|it| it.1.to_string());
        spans.fill_group(group, service, &fields);
    }
}

#[derive(Deserialize)]
pub struct Scope {
    name: Option<String>,
    version: Option<String>,
    attributes: Attributes,
}

impl Scope {
    pub fn fill(self, group: GroupId, spans: &mut Spans) {
        let mut fields = fields(self.attributes);
        fields.extend(text_field("otel.scope.version", self.version));
        spans.fill_group(group, self.name, &fields);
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
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Event {
    #[serde(alias = "time_unix_nano")]
    time_unix_nano: Option<Whole>,
    name: Option<String>,
    attributes: Attributes,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Link {
    #[serde(default, alias = "trace_id")]
    trace_id: IdText,
    #[serde(default, alias = "span_id")]
    span_id: IdText,
    attributes: Attributes,
}

#[derive(Default, Deserialize)]
struct Status {
    #[serde(default)]
    code: Json,
    message: Option<String>,
}

impl From<Span> for NewSpan {
    fn from(span: Span) -> Self {
        let nanos = |time: Option<Whole>| time?.time(1);
        let status = span.status.unwrap_or_default();
        let code = choice(&status.code, &["OK", "ERROR"]);
        let kind = choice(&span.kind, &["internal", "server", "client", "producer", "consumer"]);
        let mut own = fields(span.attributes);
        own.extend(text_field("span.kind", kind.map(str::to_owned)));
        own.extend(text_field("otel.status_code", code.map(str::to_owned)));
        own.extend(text_field("otel.status_description", status.message));
        own.extend(text_field("w3c.tracestate", span.trace_state));
        let event = |event: Event| NewEvent {
            name: event.name.unwrap_or_default(),
            time: nanos(event.time_unix_nano),
            fields: fields(event.attributes),
        };
        let links = span.links.unwrap_or_default();
        Self {
            references: references(&span.trace_id, span.parent_span_id, links),
            trace: span.trace_id.0,
            id: IdText::from(Some(span.span_id)).0,
            name: span.name.unwrap_or_default(),
            start: nanos(span.start_time_unix_nano),
            end: nanos(span.end_time_unix_nano),
            failed: code == Some("ERROR"),
            fields: own,
            events: span.events.into_iter().flatten().map(event).collect(),
        }
    }
}

/// OpenTracing's references cross into OTLP as links that carry their type.
fn references(trace: &IdText, parent: IdText, links: Vec<Link>) -> Vec<NewReference> {
    let reference = |trace: IdText, id: IdText, relation, fields| NewReference {
        trace: trace.0,
        id: id.0,
        relation,
        fields,
    };
    let mut all = Vec::new();
    if !parent.is_none() {
        all.push(reference(trace.clone(), parent.clone(), Relation::ChildOf, Fields::new()));
    }
    for link in links {
        let fields = fields(link.attributes);
        let stated = fields.iter().find(|(key, _)| key == "opentracing.ref_type");
        let stated = stated.map(|(_, value)| value.to_string());
        let is_parent = !parent.is_none() && (&link.trace_id, &link.span_id) == (trace, &parent);
        if is_parent && stated.as_deref() == Some("follows_from") {
            all[0].relation = Relation::FollowsFrom;
        }
        let is_second_parent = !is_parent && stated.as_deref() == Some("child_of");
        let relation = if is_second_parent { Relation::ChildOf } else { Relation::Link };
        all.push(reference(link.trace_id, link.span_id, relation, fields));
    }
    all
}

/// An enum's value, given by its number from 1 or by a name such as `SPAN_KIND_CLIENT`.
fn choice(json: &Json, words: &[&'static str]) -> Option<&'static str> {
    if let Some(Whole(number)) = Whole::of(json) {
        return words.get(usize::try_from(number).ok()?.checked_sub(1)?).copied();
    }
    let name = json.as_str()?.rsplit('_').next()?;
    words.iter().copied().find(|word| word.eq_ignore_ascii_case(name))
}

fn text_field(name: &str, text: Option<String>) -> Option<(String, Value)> {
    text.filter(|text| !text.is_empty()).map(|text| (name.to_owned(), Value::Str(text)))
}

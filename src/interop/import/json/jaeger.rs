//! The JSON of Jaeger's query API and of its UI's downloads.

use foldhash::HashMap;
use serde::Deserialize;
use serde_json::Value as Json;

use super::values::{IdText, Stated, Whole, typed};
use crate::{
    Value,
    interop::import::spans::{
        Fields, GroupId, NewEvent, NewReference, NewSpan, Relation, SERVICE, Spans,
    },
};

/// Jaeger counts microseconds.
const UNIT: i128 = 1000;

#[derive(Deserialize)]
struct Tag {
    #[serde(default)]
    key: String,
    r#type: Option<String>,
    #[serde(default)]
    value: Json,
}

type Tags = Option<Vec<Tag>>;

fn fields(tags: Tags) -> Fields {
    let field = |tag: Tag| {
        let stated = match tag.r#type.as_deref() {
            Some("bool") => Stated::Bool,
            Some("int64") => Stated::Integer,
            Some("float64") => Stated::Float,
            Some("binary") => Stated::Bytes,
            _ => Stated::Other,
        };
        (tag.key, typed(tag.value, stated))
    };
    tags.into_iter().flatten().map(field).collect()
}

#[derive(Deserialize)]
pub struct Process {
    #[serde(rename = "serviceName")]
    service: Option<String>,
    tags: Tags,
}

impl Process {
    pub fn fill(self, group: GroupId, spans: &mut Spans) {
        let service = self.service.clone().map(|name| (SERVICE.to_owned(), Value::Str(name)));
        let fields: Fields = service.into_iter().chain(fields(self.tags)).collect();
        spans.fill_group(group, self.service, &fields);
    }
}

/// A trace's spans may name a process before or after the trace describes it.
pub fn process_named(
    name: &str,
    known: &mut HashMap<String, GroupId>,
    spans: &mut Spans,
) -> GroupId {
    *known.entry(name.to_owned()).or_insert_with(|| spans.new_group())
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Span {
    #[serde(default, rename = "traceID")]
    trace: IdText,
    #[serde(rename = "spanID")]
    id: String,
    /// Older than `references`.
    #[serde(default, rename = "parentSpanID")]
    parent: IdText,
    operation_name: Option<String>,
    references: Option<Vec<Reference>>,
    start_time: Option<Whole>,
    duration: Option<Whole>,
    tags: Tags,
    logs: Option<Vec<Entry>>,
    #[serde(rename = "processID")]
    process_name: Option<String>,
    process: Option<Process>,
}

#[derive(Deserialize)]
struct Reference {
    #[serde(rename = "refType")]
    relation: Option<String>,
    #[serde(default, rename = "traceID")]
    trace: IdText,
    #[serde(default, rename = "spanID")]
    id: IdText,
}

#[derive(Deserialize)]
struct Entry {
    timestamp: Option<Whole>,
    fields: Tags,
}

impl Span {
    pub fn take_process(
        &mut self,
        known: &mut HashMap<String, GroupId>,
        spans: &mut Spans,
    ) -> GroupId {
        let Some(process) = self.process.take() else {
            return process_named(self.process_name.as_deref().unwrap_or_default(), known, spans);
        };
        let group = spans.new_group();
        process.fill(group, spans);
        group
    }
}

impl From<Span> for NewSpan {
    fn from(span: Span) -> Self {
        let mut references = span.references.unwrap_or_default();
        if references.iter().all(|reference| reference.id != span.parent) {
            let trace = span.trace.clone();
            references.insert(0, Reference { relation: None, trace, id: span.parent });
        }
        references.retain(|reference| !reference.id.is_none());
        let reference = |Reference { relation, trace, id }| NewReference {
            trace: if trace.0.is_empty() { span.trace.0.clone() } else { trace.0 },
            id: id.0,
            relation: match relation {
                Some(name) if !name.eq_ignore_ascii_case("CHILD_OF") => Relation::FollowsFrom,
                _ => Relation::ChildOf,
            },
            fields: Fields::new(),
        };
        let start = span.start_time.and_then(|start| start.time(UNIT));
        let end = || Whole(span.start_time?.0.checked_add(span.duration?.0)?).time(UNIT);
        let fields = fields(span.tags);
        Self {
            references: references.into_iter().map(reference).collect(),
            id: IdText::from(Some(span.id)).0,
            name: span.operation_name.unwrap_or_default(),
            start,
            end: end(),
            failed: fields.iter().any(|(key, value)| key == "error" && value.to_string() == "true"),
            fields,
            events: span.logs.into_iter().flatten().map(NewEvent::from).collect(),
            trace: span.trace.0,
        }
    }
}

impl From<Entry> for NewEvent {
    fn from(entry: Entry) -> Self {
        let mut fields = fields(entry.fields);
        let find = |name| fields.iter().position(|(key, _)| key == name);
        let name = find("event").or_else(|| find("message"));
        let name = name.map(|at| fields.remove(at).1.to_string()).unwrap_or_default();
        Self { name, time: entry.timestamp.and_then(|time| time.time(UNIT)), fields }
    }
}

//! The JSON of Jaeger's query API and of its UI's downloads.

use foldhash::HashMap;
use serde::Deserialize;
use serde_json::Value as Json;

use super::values::{IdText, Stated, Whole, typed};
use crate::{
    event::Value,
    interop::spans::{
        GroupId, Spans,
        model::{Fields, Link, NewEvent, NewGroup, NewSpan, names},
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

impl From<Process> for NewGroup {
    fn from(process: Process) -> Self {
        let service = process.service.map(|name| (names::SERVICE.to_owned(), Value::Str(name)));
        Self::resource(service.into_iter().chain(fields(process.tags)).collect())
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
        spans.fill_group(group, process.into());
        group
    }
}

impl From<Span> for NewSpan {
    fn from(span: Span) -> Self {
        let start = span.start_time.and_then(|start| start.time(UNIT));
        let end = || Whole(span.start_time?.0.checked_add(span.duration?.0)?).time(UNIT);
        let mut fields = fields(span.tags);
        let has_failed = fields.iter().any(|(key, it)| key == "error" && it.to_string() == "true");
        if has_failed && fields.iter().all(|(key, _)| key != names::STATUS) {
            fields.push((names::STATUS.to_owned(), Value::Str("ERROR".to_owned())));
        }
        let (parent, links) = family(&span.trace, span.parent, span.references.unwrap_or_default());
        Self {
            id: IdText::from(Some(span.id)).0,
            parent,
            name: span.operation_name.unwrap_or_default(),
            start,
            end: end(),
            fields,
            events: span.logs.into_iter().flatten().map(NewEvent::from).collect(),
            links,
            trace: span.trace.0,
            ..Self::default()
        }
    }
}

/// The parent and the links that stand for these references in OTLP.
fn family(
    trace: &IdText,
    parent: IdText,
    mut references: Vec<Reference>,
) -> (Option<String>, Vec<Link>) {
    if references.iter().all(|reference| reference.id != parent) {
        references.insert(0, Reference { relation: None, trace: trace.clone(), id: parent });
    }
    references.retain(|reference| !reference.id.is_none());
    references.sort_by_key(|reference| !reference.is_child_of());
    let link = |reference: &Reference| {
        let relation = if reference.is_child_of() { "child_of" } else { "follows_from" };
        Link {
            trace_id: if reference.trace.0.is_empty() { trace } else { &reference.trace }.0.clone(),
            span_id: reference.id.0.clone(),
            attributes: [(names::REFERENCE_TYPE.to_owned(), relation.into())].into_iter().collect(),
            ..Link::default()
        }
    };
    let mut links: Vec<_> = references.iter().map(link).collect();
    let is_own =
        |link: &&Link| link.trace_id.trim_start_matches('0') == trace.0.trim_start_matches('0');
    let parent = links.first().filter(is_own).map(|link| link.span_id.clone());
    // A `child_of` parent needs no link. A `follows_from` parent keeps one, which carries that
    // type.
    if parent.is_some() && references[0].is_child_of() {
        links.remove(0);
    }
    (parent, links)
}

impl Reference {
    fn is_child_of(&self) -> bool {
        self.relation.as_ref().is_none_or(|name| name.eq_ignore_ascii_case("CHILD_OF"))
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

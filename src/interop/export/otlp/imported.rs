//! An imported span, written as the OTLP that it came from or that stands for it.

use serde_json::{Value as Json, json};

use super::{
    request::Emitter,
    values::{Context, any, attributes, nested_any, nested_attributes, span_id, trace_id},
};
use crate::{
    event::Value,
    interop::{
        mark::Siblings,
        spans::{
            Imported,
            model::{Fields, KINDS, Link, NewEvent, STATUSES, is_no_id, names, number_of},
        },
    },
};

/// `parent` is the id of the span's parent, if the log has that.
pub fn json(imported: Imported, context: Context, parent: Option<u64>) -> (Emitter, Json) {
    let Imported { span, resource, mut scope } = imported;
    let version = take_text(&mut scope.fields, names::SCOPE_VERSION);
    let emitter = Emitter::new(
        &json!({ "attributes": list(&resource.fields) }),
        &object([
            ("name", json!(scope.name.unwrap_or_default())),
            ("version", version),
            ("attributes", unless_empty(list(&scope.fields))),
        ]),
    );

    let mut fields = span.fields;
    if span.siblings != Siblings::default() {
        let word = json!(span.siblings).as_str().unwrap_or_default().to_owned();
        fields.insert(0, (names::SIBLINGS.to_owned(), Value::Str(word)));
    }
    if span.partial {
        fields.insert(0, (names::PARTIAL.to_owned(), Value::Bool(true)));
    }
    let fields = &mut fields;
    let status = [
        ("code", take_choice(fields, names::STATUS, &STATUSES)),
        ("message", take_text(fields, names::DESCRIPTION)),
    ];
    let parent = parent.or(span.parent.as_deref().map(span_id));
    let json = object([
        ("traceId", json!(format!("{:032x}", context.trace))),
        ("spanId", json!(format!("{:016x}", context.span))),
        ("parentSpanId", json!(parent.map(|parent| format!("{parent:016x}")))),
        ("name", json!(span.name)),
        ("kind", take_choice(fields, names::KIND, &KINDS)),
        ("startTimeUnixNano", nanos(span.start)),
        ("endTimeUnixNano", nanos(span.end)),
        ("traceState", take_text(fields, names::TRACE_STATE)),
        ("flags", take_count(fields, names::FLAGS)),
        ("droppedAttributesCount", take_count(fields, names::DROPPED_ATTRIBUTES)),
        ("droppedEventsCount", take_count(fields, names::DROPPED_EVENTS)),
        ("droppedLinksCount", take_count(fields, names::DROPPED_LINKS)),
        ("attributes", list(fields)),
        ("events", unless_empty(span.events.into_iter().map(event).collect())),
        ("links", unless_empty(span.links.iter().map(link).collect())),
        ("status", object(status)),
    ]);
    (emitter, json)
}

fn event(mut event: NewEvent) -> Json {
    object([
        ("timeUnixNano", nanos(event.time)),
        ("name", json!(event.name)),
        ("droppedAttributesCount", take_count(&mut event.fields, names::DROPPED_ATTRIBUTES)),
        ("attributes", list(&event.fields)),
    ])
}

/// A link as OTLP. If it has no target, its empty ids are kept and none is made up.
pub fn link(link: &Link) -> Json {
    let has_target = !is_no_id(&link.span_id);
    let (trace, span) = match has_target {
        true => (
            format!("{:032x}", trace_id(&link.trace_id)),
            format!("{:016x}", span_id(&link.span_id)),
        ),
        false => (link.trace_id.clone(), link.span_id.clone()),
    };
    let unless_zero = |count: u32| json!(Some(count).filter(|&count| count > 0));
    object([
        ("traceId", json!(trace)),
        ("spanId", json!(span)),
        ("traceState", json!(Some(&link.trace_state).filter(|state| !state.is_empty()))),
        ("flags", unless_zero(link.flags)),
        ("attributes", unless_empty(nested_attributes(&link.attributes))),
        ("droppedAttributesCount", unless_zero(link.dropped_attributes_count)),
    ])
}

/// Fields as OTLP's attributes. A `Formatted` value is a list or a map that the import kept as JSON
/// text.
fn list(fields: &Fields) -> Json {
    let value = |value: &Value| match value {
        Value::Formatted(text) => text.parse().map_or_else(|_| any(value), |it| nested_any(&it)),
        _ => any(value),
    };
    attributes(fields.iter().map(|(key, it)| (key, value(it))))
}

/// Leaves out what is null.
fn object<const N: usize>(members: [(&str, Json); N]) -> Json {
    members.into_iter().filter(|(_, json)| !json.is_null()).collect()
}

fn unless_empty(list: Json) -> Json {
    if list == json!([]) { Json::Null } else { list }
}

fn nanos(time: Option<i64>) -> Json {
    json!(time.unwrap_or(0).max(0).to_string())
}

/// Removes and gives the last field called `name`, if `fit` can convert it. Otherwise gives null.
fn take<T: Into<Json>>(fields: &mut Fields, name: &str, fit: impl Fn(&Value) -> Option<T>) -> Json {
    let found = fields.iter().rposition(|(key, _)| key == name);
    let fitted = found.and_then(|at| fit(&fields[at].1).inspect(|_| drop(fields.remove(at))));
    fitted.map_or(Json::Null, Into::into)
}

fn take_choice(fields: &mut Fields, name: &str, words: &[&str]) -> Json {
    json!(take(fields, name, |value| number_of(value, words)).as_u64().unwrap_or(0))
}

fn take_text(fields: &mut Fields, name: &str) -> Json {
    take(fields, name, |value| match value {
        Value::Str(text) if !text.is_empty() => Some(text.clone()),
        _ => None,
    })
}

fn take_count(fields: &mut Fields, name: &str) -> Json {
    take(fields, name, |value| match *value {
        Value::I64(count @ 1..) => u32::try_from(count).ok(),
        _ => None,
    })
}

//! Many events as JSON: byte for byte what [`Object`] gives, several times as
//! fast. What the events of one shape share is put into words once.

use foldhash::HashMap;
use serde::Serialize;
use tracing_rewind::{
    Event, Value,
    search::{Line, Page},
    text::{is_plain_in_quotes, write_json},
};

use super::{
    clock::{Clock, push_id, push_number},
    json::Object,
};

/// The parts of an object that are the same for all events of one shape.
struct Constants {
    /// From after `seq` to before the name.
    kind: String,
    /// From after the name to before the time.
    origin: String,
    /// What comes before each field's value.
    fields: Vec<String>,
    /// From after `via` on, without the last brace.
    source: String,
}

impl Constants {
    fn of(event: &Event) -> Self {
        let level = event.level().map(|level| level.as_str());
        let names = event.fields().into_iter().flatten().enumerate();
        Self {
            kind: format!(r#","kind":{},"name":"#, json(&event.kind())),
            origin: format!(
                r#","level":{},"target":{},"time":"#,
                json(&level),
                json(&event.target())
            ),
            fields: names
                .map(|(at, (name, _))| {
                    format!("{}{}:", if at == 0 { "" } else { "," }, json(&name))
                })
                .collect(),
            source: format!(r#"],"file":{},"line":{}"#, json(&event.file()), json(&event.line())),
        }
    }
}

pub fn page(page: &Page<'_>) -> String {
    let (mut out, mut clock) = (String::with_capacity(384 * page.len()), Clock::default());
    let (mut shapes, mut strands) = (Vec::new(), HashMap::default());
    page.for_each(|Line { event, shape, .. }, _| {
        let is_located = event.vias().iter().flatten().any(|via| via.location().is_some());
        if is_located || event.dropped_before() > 0 {
            out.push_str(&json(&Object::new(event)));
        } else {
            if shapes.len() <= shape {
                shapes.resize_with(shape + 1, || None);
            }
            let constants = shapes[shape].get_or_insert_with(|| Constants::of(event));
            let strand = strands.entry(event.id().strand());
            let strand = strand.or_insert_with(|| {
                format!(r#"","strand_name":{},"seq":"#, json(&event.strand_name()))
            });
            push_object(&mut out, event, constants, strand, &mut clock);
        }
        out.push('\n');
    });
    out
}

/// `strand` is all between the id and `seq`.
fn push_object(
    out: &mut String,
    event: &Event,
    constants: &Constants,
    strand: &str,
    clock: &mut Clock,
) {
    out.push_str(r#"{"id":""#);
    push_id(out, event.id());
    out.push_str(strand);
    push_number(out, event.id().seq());
    out.push_str(&constants.kind);
    match event.name() {
        Some(name) => push_string(out, name),
        None => out.push_str("null"),
    }
    out.push_str(&constants.origin);
    out.push('"');
    if clock.push(out, event) {
        out.push('"');
    } else {
        out.pop();
        out.push_str("null");
    }
    if let Some(duration) = event.duration() {
        out.push_str(r#","duration_ns":"#);
        push_number(out, duration.as_nanos() as u64);
    }
    match event.span() {
        Some(span) => {
            out.push_str(r#","span":""#);
            push_id(out, span);
            out.push_str(r#"","fields":"#);
        }
        None => out.push_str(r#","span":null,"fields":"#),
    }
    match event.fields() {
        Some(fields) => {
            out.push('{');
            for ((_, value), name) in fields.zip(&constants.fields) {
                out.push_str(name);
                match value {
                    Value::U64(number) => push_number(out, *number),
                    Value::I64(number) => push_number(out, *number),
                    Value::Str(text) | Value::Formatted(text) => push_string(out, text),
                    // Outside this range, JSON and Rust write exponents in their own ways.
                    Value::F64(0.001..1e10) | Value::Bool(_) => value.push_to(out),
                    _ => out.push_str(&json(value)),
                }
            }
            out.push_str(r#"},"causes":["#);
        }
        None => out.push_str(r#"null,"causes":["#),
    }
    for (at, &cause) in event.causes().iter().enumerate() {
        out.push_str(if at == 0 { "\"" } else { ",\"" });
        push_id(out, cause);
        out.push('"');
    }
    out.push_str(r#"],"via":["#);
    for (at, via) in event.vias().iter().enumerate() {
        out.extend((at > 0).then_some(','));
        match via {
            Some(via) => push_string(out, via.kind().as_str()),
            None => out.push_str("null"),
        }
    }
    out.push_str(&constants.source);
    out.push('}');
}

#[inline]
fn push_string(out: &mut String, text: &str) {
    if is_plain_in_quotes(text) {
        out.push('"');
        out.push_str(text);
        out.push('"');
    } else {
        out.push_str(&json(&text));
    }
}

fn json(value: &impl Serialize) -> String {
    let mut bytes = Vec::with_capacity(64);
    // Writing plain data to a vector cannot fail, and JSON is UTF-8.
    let _ = write_json(&mut bytes, value);
    String::from_utf8(bytes).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use tracing_rewind::{Error, Stream, search::Search};

    use super::*;

    #[test]
    fn lines_are_the_objects_byte_for_byte() {
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
        for name in ["hooked", "v1/full", "v1/outline", "v1/core", "v1/lossy", "v1/folder"] {
            let stream = Stream::open(&fixtures.join(format!("{name}.rwd")), |_| {}).unwrap();
            let objects = |page: &Page<'_>| {
                let mut lines = String::new();
                page.for_each(|line, _| lines += &(json(&Object::new(line.event)) + "\n"));
                lines
            };
            let compare = |(quick, expected): (String, String)| {
                assert_eq!(quick, expected, "{name}");
                Ok::<_, Error>(())
            };
            let both = |it: &Page<'_>| (page(it), objects(it));
            assert!(stream.search(&Search::default(), both, compare).unwrap().found > 0);
        }
    }
}

//! The fields of OTLP's messages that an import reads. Texts are bytes here, so that one that is not
//! UTF-8 does not cost its span.

use prost::{Message, Oneof};
use serde_json::Value as Json;

use crate::{
    event::Value,
    interop::{
        import::{decode, otlp},
        notes::Notes,
        spans::model::{Fields, NewGroup, nested},
    },
};

type Text = Vec<u8>;

/// Decodes the texts of one message.
pub struct Texts<'a> {
    pub notes: &'a mut Notes,
    pub number: u64,
}

impl Texts<'_> {
    fn text(&mut self, bytes: Text) -> String {
        String::from_utf8(bytes).unwrap_or_else(|error| {
            let fault = error.utf8_error().valid_up_to();
            decode::note_stray_byte(error.as_bytes()[fault], self.number, self.notes);
            String::from_utf8_lossy(error.as_bytes()).into_owned()
        })
    }

    fn fields(&mut self, attributes: Vec<Attribute>) -> Fields {
        attributes.into_iter().map(|it| (self.text(it.key), self.value(it.value))).collect()
    }

    /// The decoder has bounded the depth.
    fn value(&mut self, any: Option<Any>) -> Value {
        let json = match any.and_then(|any| any.content) {
            Some(Content::Text(text)) => return Value::Str(self.text(text)),
            Some(Content::Bool(value)) => return Value::Bool(value),
            Some(Content::Integer(value)) => return Value::I64(value),
            Some(Content::Float(value)) => return Value::F64(value),
            Some(Content::Bytes(bytes)) => return Value::Bytes(bytes),
            Some(Content::List(list)) => {
                list.values.into_iter().map(|it| nested(&self.value(Some(it)))).collect()
            }
            Some(Content::Map(map)) => otlp::members(self.fields(map.attributes)).into(),
            None => Json::Null,
        };
        Value::Formatted(json.to_string())
    }
}

fn id(bytes: Vec<u8>) -> String {
    Value::Bytes(bytes).to_string()
}

/// Zero stands for a time that is not known.
fn time(nanos: u64) -> Option<i64> {
    nanos.try_into().ok().filter(|&nanos| nanos != 0)
}

#[derive(Message)]
struct Any {
    #[prost(oneof = "Content", tags = "1, 2, 3, 4, 5, 6, 7")]
    content: Option<Content>,
}

#[derive(Oneof)]
enum Content {
    #[prost(bytes, tag = "1")]
    Text(Vec<u8>),
    #[prost(bool, tag = "2")]
    Bool(bool),
    #[prost(int64, tag = "3")]
    Integer(i64),
    #[prost(double, tag = "4")]
    Float(f64),
    #[prost(message, tag = "5")]
    List(List),
    /// A map has the same field as a resource.
    #[prost(message, tag = "6")]
    Map(Resource),
    #[prost(bytes, tag = "7")]
    Bytes(Vec<u8>),
}

#[derive(Message)]
struct List {
    #[prost(message, repeated, tag = "1")]
    values: Vec<Any>,
}

#[derive(Message)]
struct Attribute {
    #[prost(bytes, tag = "1")]
    key: Text,
    #[prost(message, optional, tag = "2")]
    value: Option<Any>,
}

#[derive(Message)]
pub struct Resource {
    #[prost(message, repeated, tag = "1")]
    attributes: Vec<Attribute>,
}

impl Resource {
    pub fn convert(self, texts: &mut Texts<'_>) -> NewGroup {
        NewGroup::resource(texts.fields(self.attributes))
    }
}

#[derive(Message)]
pub struct Scope {
    #[prost(bytes, tag = "1")]
    name: Text,
    #[prost(bytes, tag = "2")]
    version: Text,
    #[prost(message, repeated, tag = "3")]
    attributes: Vec<Attribute>,
}

impl Scope {
    pub fn convert(self, texts: &mut Texts<'_>) -> NewGroup {
        otlp::scope(texts.text(self.name), texts.text(self.version), texts.fields(self.attributes))
    }
}

#[derive(Message)]
pub struct Span {
    #[prost(bytes, tag = "1")]
    trace_id: Vec<u8>,
    #[prost(bytes, tag = "2")]
    span_id: Vec<u8>,
    #[prost(bytes, tag = "3")]
    trace_state: Text,
    #[prost(bytes, tag = "4")]
    parent_span_id: Vec<u8>,
    #[prost(bytes, tag = "5")]
    name: Text,
    #[prost(uint32, tag = "6")]
    kind: u32,
    #[prost(fixed64, tag = "7")]
    start: u64,
    #[prost(fixed64, tag = "8")]
    end: u64,
    #[prost(message, repeated, tag = "9")]
    attributes: Vec<Attribute>,
    #[prost(uint32, tag = "10")]
    dropped_attributes: u32,
    #[prost(message, repeated, tag = "11")]
    events: Vec<Event>,
    #[prost(uint32, tag = "12")]
    dropped_events: u32,
    #[prost(message, repeated, tag = "13")]
    links: Vec<Link>,
    #[prost(uint32, tag = "14")]
    dropped_links: u32,
    #[prost(message, optional, tag = "15")]
    status: Option<Status>,
    #[prost(fixed32, tag = "16")]
    flags: u32,
}

#[derive(Message)]
struct Event {
    #[prost(fixed64, tag = "1")]
    time: u64,
    #[prost(bytes, tag = "2")]
    name: Text,
    #[prost(message, repeated, tag = "3")]
    attributes: Vec<Attribute>,
    #[prost(uint32, tag = "4")]
    dropped_attributes: u32,
}

#[derive(Message)]
struct Link {
    #[prost(bytes, tag = "1")]
    trace_id: Vec<u8>,
    #[prost(bytes, tag = "2")]
    span_id: Vec<u8>,
    #[prost(bytes, tag = "3")]
    trace_state: Text,
    #[prost(message, repeated, tag = "4")]
    attributes: Vec<Attribute>,
    #[prost(uint32, tag = "5")]
    dropped_attributes: u32,
    #[prost(fixed32, tag = "6")]
    flags: u32,
}

#[derive(Message)]
struct Status {
    #[prost(bytes, tag = "2")]
    message: Text,
    #[prost(uint32, tag = "3")]
    code: u32,
}

impl Span {
    /// Some metrics and log records decode as spans too, but have no time, and text for ids.
    pub fn is_plausible(&self) -> bool {
        let has_ids = (self.trace_id.len(), self.span_id.len()) == (16, 8);
        self.start != 0 || (has_ids && !self.trace_id.iter().all(u8::is_ascii_graphic))
    }

    pub fn convert(self, texts: &mut Texts<'_>) -> otlp::Span {
        let status = self.status.unwrap_or_default();
        let event = |it: Event| {
            let (name, fields) = (texts.text(it.name), texts.fields(it.attributes));
            otlp::event(name, time(it.time), fields, it.dropped_attributes)
        };
        let events = self.events.into_iter().map(event).collect();
        let link = |it: Link| otlp::Link {
            trace_id: id(it.trace_id),
            span_id: id(it.span_id),
            attributes: otlp::members(texts.fields(it.attributes)),
            trace_state: texts.text(it.trace_state),
            flags: it.flags,
            dropped_attributes_count: it.dropped_attributes,
        };
        otlp::Span {
            links: self.links.into_iter().map(link).collect(),
            events,
            ids: [self.trace_id, self.span_id, self.parent_span_id].map(id),
            name: texts.text(self.name),
            times: [self.start, self.end].map(time),
            kind: self.kind as usize,
            status: status.code as usize,
            description: texts.text(status.message),
            trace_state: texts.text(self.trace_state),
            flags: self.flags,
            attributes: texts.fields(self.attributes),
            dropped_attributes: self.dropped_attributes,
            dropped_events: self.dropped_events,
            dropped_links: self.dropped_links,
        }
    }
}

#[derive(Message)]
pub struct LogRecord {
    #[prost(fixed64, tag = "1")]
    time: u64,
    #[prost(uint32, tag = "2")]
    severity: u32,
    #[prost(bytes, tag = "3")]
    severity_text: Text,
    #[prost(message, optional, tag = "5")]
    body: Option<Any>,
    #[prost(message, repeated, tag = "6")]
    attributes: Vec<Attribute>,
    #[prost(bytes, tag = "9")]
    trace_id: Vec<u8>,
    #[prost(bytes, tag = "10")]
    span_id: Vec<u8>,
    #[prost(fixed64, tag = "11")]
    observed_time: u64,
    #[prost(bytes, tag = "12")]
    event_name: Text,
}

impl LogRecord {
    pub fn convert(self, texts: &mut Texts<'_>) -> otlp::LogRecord {
        otlp::LogRecord {
            trace: id(self.trace_id),
            span: id(self.span_id),
            time: time(self.time).or(time(self.observed_time)),
            severity: self.severity as usize,
            severity_text: texts.text(self.severity_text),
            body: self.body.filter(|it| it.content.is_some()).map(|it| texts.value(Some(it))),
            event_name: texts.text(self.event_name),
            attributes: texts.fields(self.attributes),
        }
    }
}

/// Just enough to tell a metric from a damaged span, whose ids are seldom text.
#[derive(Message)]
pub struct Metric {
    #[prost(string, tag = "1")]
    pub name: String,
    /// A span has a time here.
    #[prost(bytes, tag = "7")]
    sum: Vec<u8>,
}

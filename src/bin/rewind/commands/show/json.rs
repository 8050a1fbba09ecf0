//! An event as a JSON object.

use serde::{Serialize, Serializer};
use tracing_rewind::{EdgeKind, Event, EventId, Kind, Via};

use crate::words;

#[derive(Serialize)]
pub struct Object<'a> {
    id: EventId,
    strand_name: String,
    seq: u64,
    kind: Option<Kind>,
    name: Option<&'a str>,
    level: Option<&'static str>,
    target: Option<&'a str>,
    time: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    duration_ns: Option<u128>,
    span: Option<EventId>,
    fields: Fields<'a>,
    causes: &'a [EventId],
    via: Vec<Option<EdgeKind>>,
    /// Like `via`, a list beside `causes`. Left out unless one is a lock with a location.
    #[serde(skip_serializing_if = "Option::is_none")]
    via_location: Option<Vec<Option<Location<'a>>>>,
    file: Option<&'a str>,
    line: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dropped_before: Option<u64>,
}

#[derive(Serialize)]
struct Location<'a> {
    file: &'a str,
    line: u32,
}

impl<'a> Object<'a> {
    pub fn new(event: &'a Event) -> Self {
        let vias = || event.vias().iter().map(Option::as_ref);
        let locations =
            || vias().map(|via| via?.location().map(|(file, line)| Location { file, line }));
        Self {
            id: event.id(),
            strand_name: event.strand_name(),
            seq: event.id().seq(),
            kind: event.kind(),
            name: event.name(),
            level: event.level().map(|level| level.as_str()),
            target: event.target(),
            time: event.time().and_then(words::timestamp),
            duration_ns: event.duration().map(|duration| duration.as_nanos()),
            span: event.span(),
            fields: Fields(event),
            causes: event.causes(),
            via: vias().map(|via| via.map(Via::kind)).collect(),
            via_location: locations().any(|it| it.is_some()).then(|| locations().collect()),
            file: event.file(),
            line: event.line(),
            dropped_before: Some(event.dropped_before()).filter(|&count| count > 0),
        }
    }
}

struct Fields<'a>(&'a Event);

impl Serialize for Fields<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.fields() {
            Some(fields) => serializer.collect_map(fields),
            None => serializer.serialize_none(),
        }
    }
}

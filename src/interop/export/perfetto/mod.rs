//! A Perfetto trace: a track for each strand, a slice for each span, and a flow for each edge.

mod proto;

use std::io::{self, Write};

use foldhash::{HashMap, HashSet};
use prost::Message;
use proto::{Annotation, EventType, Packet, Scalar, TrackDescriptor, TrackEvent};

use super::{Export, timeline::Timeline, title};
use crate::{
    error::Result,
    event::{Event, EventId, Kind, StrandId, Value},
    interop::Fault,
    text::counted,
};

// The names of arguments that are added after an event's fields, which must not clash with them.
const TIME: &str = "rewind.time";
const CLOSING: &str = "rewind.closing";

/// Moving an event by this many nanoseconds gets a warning. Separating equal times takes less.
const NOTICEABLE: u64 = 1000;

impl Export<'_> {
    /// Writes Perfetto's protobuf format.
    pub fn perfetto(&mut self, out: impl Write) -> Result<(), Fault> {
        let (mut timeline, apart) = (Timeline::new(self)?, self.unnested_spans()?);
        let mut trace = PacketWriter { out, tracks: 0 };
        let root = trace.track(self.program.to_owned(), None)?;
        // By strand: its track, and the earliest time for its next event.
        let mut strands = HashMap::<StrandId, (u64, u64)>::default();
        // By edge whose effect is still to come: its flow, and the earliest time for that effect.
        let mut flows = HashMap::<(EventId, EventId), (u64, u64)>::default();
        // By open span: its track.
        let mut spans = HashMap::<EventId, u64>::default();
        let (mut flow_count, mut moved) = (0, 0);
        for event in self.events() {
            let event = event?;
            let id = event.id;
            let (track, previous) = match strands.get(&id.strand) {
                Some(&known) => known,
                None => (
                    trace.track(format!("{} ({})", event.strand_name, id.strand), Some(root))?,
                    0,
                ),
            };

            // Perfetto sorts by time, and may drop a flow that does not run forwards.
            let mut shown = describe(&event, track);
            let own = timeline.time(&event);
            let mut time = own.max(previous);
            for (flow, start) in event.causes.iter().filter_map(|&it| flows.remove(&(it, id))) {
                shown.terminating_flow_ids.push(flow);
                time = time.max(start);
            }
            for effect in self.log.closure().graph().effects(id) {
                flow_count += 1;
                shown.flow_ids.push(flow_count);
                flows.insert((id, effect), (flow_count, time.saturating_add(1)));
            }
            if time > own && event.time.is_some() {
                moved += u64::from(time - own >= NOTICEABLE);
                shown.debug_annotations.push(annotation(TIME, &Value::U64(own)));
            }
            strands.insert(id.strand, (track, time.saturating_add(1)));

            let closed = event.span.filter(|_| event.kind() == Some(Kind::Close));
            if let Some(span_track) = closed.and_then(|span| spans.remove(&span)) {
                trace.close(time, id, shown, span_track)?;
            } else if event.kind() == Some(Kind::Open) {
                if apart.contains(&id) {
                    shown.track_uuid = trace.track(title(&event), Some(track))?;
                }
                spans.insert(id, shown.track_uuid);
                trace.event(time, EventType::SliceBegin, shown)?;
            } else {
                trace.event(time, EventType::Instant, shown)?;
            }
        }
        self.warnings.extend(timeline.warning());
        let moved = (moved > 0).then(|| counted(moved, "event"));
        let warning = |it| format!("moved {it} later, since a cause has a later time");
        self.warnings.extend(moved.map(warning));
        Ok(())
    }

    /// The spans that need a track of their own: the slices of one track must nest.
    fn unnested_spans(&self) -> Result<HashSet<EventId>> {
        let (mut apart, mut stacks) = (HashSet::default(), HashMap::<_, Vec<_>>::default());
        for event in self.events() {
            let event = event?;
            match (event.kind(), event.span) {
                (Some(Kind::Open), _) => stacks.entry(event.id.strand).or_default().push(event.id),
                (Some(Kind::Close), Some(span)) => {
                    let stack = stacks.entry(event.id.strand).or_default();
                    while stack.pop_if(|top| apart.contains(top)).is_some() {}
                    if stack.pop_if(|top| *top == span).is_none() {
                        apart.insert(span);
                    }
                }
                _ => {}
            }
        }
        Ok(apart)
    }
}

struct PacketWriter<W> {
    out: W,
    tracks: u64,
}

impl<W: Write> PacketWriter<W> {
    fn track(&mut self, name: String, parent_uuid: Option<u64>) -> io::Result<u64> {
        self.tracks += 1;
        let (uuid, child_ordering) = (self.tracks, proto::CHRONOLOGICAL);
        let track = TrackDescriptor { uuid, name, parent_uuid, child_ordering };
        self.put(Packet { track_descriptor: Some(track), ..Packet::default() }).map(|()| uuid)
    }

    fn event(&mut self, time: u64, kind: EventType, event: TrackEvent) -> io::Result<()> {
        let track_event = Some(TrackEvent { event_type: kind as i32, ..event });
        self.put(Packet { timestamp: Some(time), track_event, ..Packet::default() })
    }

    /// A flow joins whole slices, so a closing that has edges gets an instant to carry them.
    fn close(
        &mut self,
        time: u64,
        id: EventId,
        closing: TrackEvent,
        track_uuid: u64,
    ) -> io::Result<()> {
        if !(closing.flow_ids.is_empty() && closing.terminating_flow_ids.is_empty()) {
            self.event(time, EventType::Instant, closing)?;
        }
        let debug_annotations = vec![annotation(CLOSING, &Value::Str(id.to_string()))];
        let end = TrackEvent { track_uuid, debug_annotations, ..TrackEvent::default() };
        self.event(time, EventType::SliceEnd, end)
    }

    fn put(&mut self, packet: Packet) -> io::Result<()> {
        let packet = Some(Packet { trusted_packet_sequence_id: 1, ..packet });
        self.out.write_all(&proto::Trace { packet }.encode_to_vec())
    }
}

fn describe(event: &Event, track_uuid: u64) -> TrackEvent {
    let place = event.file().zip(event.line()).map(|(file, line)| format!("{file}:{line}"));
    let own = [
        ("rewind.id", Some(event.id.to_string())),
        ("rewind.level", event.level().map(|level| level.to_string())),
        ("rewind.source", place),
    ];
    let own = own.into_iter().filter_map(|(name, text)| Some(annotation(name, &Value::Str(text?))));
    let fields = event.shown_fields(true).map(|(name, value)| annotation(name, value));
    let mut debug_annotations: Vec<_> = own.chain(fields).collect();
    tell_apart(&mut debug_annotations);
    TrackEvent {
        track_uuid,
        name: Some(title(event)),
        categories: event.target().map(str::to_owned).into_iter().collect(),
        debug_annotations,
        ..TrackEvent::default()
    }
}

/// Perfetto reads dots and brackets in a name as `_`, and keeps one value of a name. So each name
/// that would then repeat gets a number.
fn tell_apart(annotations: &mut [Annotation]) {
    let key = |name: &str| name.replace(['.', '[', ']'], "_");
    let mut uses: HashMap<_, u32> = [TIME, CLOSING].into_iter().map(|it| (key(it), 1)).collect();
    for Annotation { name, .. } in annotations {
        while let count @ 2.. = *uses.entry(key(name)).and_modify(|it| *it += 1).or_insert(1) {
            *name = format!("{name}#{count}");
        }
    }
}

fn annotation(name: &str, value: &Value) -> Annotation {
    let value = match *value {
        Value::Bool(value) => Scalar::Bool(value),
        Value::I64(value) => Scalar::Int(value),
        Value::U64(value) => Scalar::Uint(value),
        Value::F64(value) => Scalar::Double(value),
        _ => Scalar::Text(value.to_string()),
    };
    Annotation { name: name.to_owned(), value: Some(value) }
}

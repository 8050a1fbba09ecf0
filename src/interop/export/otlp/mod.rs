//! OTLP JSON: spans with their events, and a link for each edge that parenthood does not show.

mod span;

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use foldhash::HashMap;
use span::{Attributes, Context, Span};

use super::{Export, timeline::Timeline};
use crate::{
    Event, EventId, Kind,
    interop::{Fault, fingerprint, origins::Origins},
    text::write_json,
};

/// The opening of the span that gets `event`. Seq 0 stands for a strand's events outside any span.
fn holder(event: &Event) -> EventId {
    match event.kind() {
        Some(Kind::Open) => event.id,
        _ => event.span.unwrap_or(event.id.strand.event(0)),
    }
}

/// What a first pass learns of a span.
struct Outline {
    context: Context,
    parent: Option<EventId>,
    /// How many of its events are still to come.
    remaining: u64,
}

/// A service and a scope.
type Source = (String, String);

struct Draft {
    span: Span,
    source: Source,
    is_closed: bool,
}

impl Export<'_> {
    /// Writes one request on one line, which makes it both JSON and JSON Lines.
    pub fn otlp(&mut self, out: impl Write) -> Result<(), Fault> {
        let (mut timeline, mut outlines) = (Timeline::new(self)?, self.outlines()?);
        let mut request = Request::start(out)?;
        let mut drafts = HashMap::<EventId, Draft>::default();
        // By event that has effects: its span.
        let mut holders = HashMap::<EventId, EventId>::default();
        for event in self.events() {
            let event = event?;
            let (own, time) = (holder(&event), timeline.time(&event));
            let Some(outline) = outlines.get(&own) else { continue };
            let parent = outline.parent.and_then(|parent| outlines.get(&parent));
            let draft = drafts.entry(own).or_insert_with(|| {
                let span = match event.id == own {
                    true => Span::opened(
                        outline.context,
                        parent.map(|it| it.context.span),
                        &event,
                        time,
                    ),
                    false => Span::stand_in(outline.context, &event, time),
                };
                Draft { span, source: self.source(&event), is_closed: false }
            });
            draft.add(&event, time);

            for &cause in &event.causes {
                let Some(&other) = holders.get(&cause) else { continue };
                let is_shown = match event.kind() {
                    Some(Kind::Open) => outline.parent == Some(cause),
                    Some(Kind::Close) => outlines[&other].parent == Some(own),
                    _ => false,
                };
                if other != own && !is_shown {
                    draft.span.add_link(outlines[&other].context, cause, event.id);
                }
            }
            if self.log.closure().graph().effects(event.id).next().is_some() {
                holders.insert(event.id, own);
            }
            let remaining = outline.remaining.saturating_sub(1);
            outlines.entry(own).and_modify(|outline| outline.remaining = remaining);
            if let Some(draft) = (remaining == 0).then(|| drafts.remove(&own)).flatten() {
                request.add(draft)?;
            }
        }
        self.warnings.extend(timeline.warning());
        Ok(request.finish()?)
    }

    /// A span's events may come after its closing, so only a first pass can tell when it is whole.
    fn outlines(&self) -> crate::Result<HashMap<EventId, Outline>> {
        let origins = Origins::of(self.log);
        let mut outlines = HashMap::<EventId, Outline>::default();
        for event in self.events() {
            let event = event?;
            let own = holder(&event);
            if let Some(outline) = outlines.get_mut(&own) {
                outline.remaining += 1;
                continue;
            }
            let opening = Some(&event).filter(|event| event.id == own);
            let parent = opening.and_then(|it| it.span).filter(|it| outlines.contains_key(it));
            let (run, original) = origins.locate(own);
            let span = fingerprint((run, original)).max(1);
            let inherited = parent.map(|parent| outlines[&parent].context.trace);
            let trace = inherited.unwrap_or(u128::from(run.0) << 64 | u128::from(span));
            let stated = opening.and_then(Context::stated);
            let stated = stated.filter(|it| inherited.is_none_or(|trace| trace == it.trace));
            let context = stated.unwrap_or(Context { trace, span });
            outlines.insert(own, Outline { context, parent, remaining: 1 });
        }
        Ok(outlines)
    }

    fn source(&self, first: &Event) -> Source {
        let strand = first.strand_name();
        // A merge puts each strand's process in front of its name.
        let process = strand.split_once('/').filter(|_| !self.log.origins().is_empty());
        let process = process.map_or(self.program, |(process, _)| process);
        let service = first.field("service.name").map_or(process.to_owned(), ToString::to_string);
        (service, first.target().unwrap_or_default().to_owned())
    }
}

impl Draft {
    fn add(&mut self, event: &Event, time: u64) {
        if !self.is_closed {
            self.span.end_time_unix_nano = self.span.end_time_unix_nano.max(time);
        }
        match event.kind() {
            Some(Kind::Open) => {}
            Some(Kind::Close) => (self.span.end_time_unix_nano, self.is_closed) = (time, true),
            Some(Kind::Record) => self.span.attributes.add_fields(event),
            _ => self.span.add_event(event, time),
        }
    }
}

/// Writes finished spans in batches, so that those of one source share its description.
struct Request<W> {
    out: W,
    batch: BTreeMap<Source, Vec<Span>>,
    spans: usize,
    comma: &'static str,
}

impl<W: Write> Request<W> {
    const BATCH: usize = 4096;

    fn start(mut out: W) -> io::Result<Self> {
        write!(out, r#"{{"resourceSpans":["#)?;
        Ok(Self { out, batch: BTreeMap::new(), spans: 0, comma: "" })
    }

    fn add(&mut self, draft: Draft) -> io::Result<()> {
        self.batch.entry(draft.source).or_default().push(draft.span);
        self.spans += 1;
        if self.spans.is_multiple_of(Self::BATCH) { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        let out = &mut self.out;
        for ((service, scope), spans) in std::mem::take(&mut self.batch) {
            let comma = std::mem::replace(&mut self.comma, ",");
            write!(out, r#"{comma}{{"resource":{{"attributes":"#)?;
            let resource = Attributes::default().text("service.name", Some(service));
            write_json(&mut *out, &resource)?;
            write!(out, r#"}},"scopeSpans":[{{"scope":{{"name":"#)?;
            write_json(&mut *out, &scope)?;
            write!(out, r#"}},"spans":"#)?;
            write_json(&mut *out, &spans)?;
            write!(out, "}}]}}")?;
        }
        Ok(())
    }

    fn finish(mut self) -> io::Result<()> {
        self.flush()?;
        writeln!(self.out, "]}}")
    }
}

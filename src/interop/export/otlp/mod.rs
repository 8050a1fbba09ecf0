//! OTLP JSON: spans with their events, and a link for each edge that parenthood does not show.

mod imported;
mod request;
mod span;
mod survey;
mod values;

use std::{
    collections::BTreeSet,
    io::{self, Write},
};

use foldhash::HashMap;
use request::{Emitter, Request, encode};
use serde_json::json;
use span::{Attributes, RecordedSpan};
use survey::{Survey, span_of};
use values::Context;

use super::{Export, timeline::Timeline};
use crate::{
    event::{Event, EventId, Kind, Sources},
    interop::{
        Fault,
        spans::{
            Imported,
            model::{Link, names},
        },
    },
    store::KeyOp,
};

/// A span whose events have not all been read yet.
enum PendingSpan {
    Recorded(Box<RecordedSpan>, Emitter),
    /// With the id of its parent.
    Imported(Box<Imported>, Option<u64>),
}

impl Export<'_> {
    /// Writes one request on one line, which makes it both JSON and JSON Lines.
    pub fn otlp(&mut self, out: impl Write) -> Result<(), Fault> {
        let (mut timeline, mut survey) = (Timeline::new(self)?, Survey::of(self)?);
        let mut spans = Finished { request: Request::start(out)?, same_start: HashMap::default() };
        let (mut unfinished, mut doubted) =
            (HashMap::<EventId, PendingSpan>::default(), self.doubted());
        // For each event that is a cause of another: its span, which a link will point to.
        let mut spans_of_causes = HashMap::<EventId, EventId>::default();
        for event in self.events() {
            let event = event?;
            let own = span_of(&event);
            let Some(info) = survey.spans.get(&own) else { continue };
            let time = if info.is_imported { 0 } else { timeline.time(&event) };
            let pending =
                unfinished.entry(own).or_insert_with(|| self.start_span(&event, time, &survey));
            let up_to_here = event.id.strand.event(0)..=event.id;
            pending.add(&event, time, doubted.extract_if(up_to_here, |_| true).count() > 0);

            for &cause in &event.causes {
                let Some(&other) = spans_of_causes.get(&cause) else { continue };
                let target = &survey.spans[&other];
                let is_shown = match event.kind() {
                    // Importing the export derives the edges among imported spans again, so they
                    // need no link. An edge that a merge made from a message key does need one.
                    _ if info.is_imported && target.is_imported => !receives_key(&event),
                    Some(Kind::Open) => info.parent == Some(cause),
                    Some(Kind::Close) => target.parent == Some(own),
                    _ => false,
                };
                if other != own && !is_shown {
                    pending.add_link(target.context, cause, event.id);
                }
            }
            if self.log.closure().graph().effects(event.id).next().is_some() {
                spans_of_causes.insert(event.id, own);
            }
            let remaining = info.remaining.saturating_sub(1);
            survey.spans.entry(own).and_modify(|info| info.remaining = remaining);
            if let Some(pending) = (remaining == 0).then(|| unfinished.remove(&own)).flatten() {
                spans.add(own, pending, &survey)?;
            }
        }
        self.warnings.extend(timeline.warning());
        Ok(spans.request.finish()?)
    }

    /// The events that may have causes which the log lacks.
    fn doubted(&self) -> BTreeSet<EventId> {
        let doubts = self.log.closure().doubts().iter();
        let ordering = doubts.filter(|doubt| doubt.from != Sources::UpTo(Vec::new()));
        ordering.flat_map(|doubt| doubt.to.iter().copied()).collect()
    }

    /// The span of which `first` is the first event in the log.
    fn start_span(&self, first: &Event, time: u64, survey: &Survey) -> PendingSpan {
        if let Some(mut imported) = Imported::open(first) {
            imported.span.partial |= !self.log.is_complete();
            return PendingSpan::Imported(Box::new(imported), first.span.map(|it| survey.id(it)));
        }
        let info = &survey.spans[&span_of(first)];
        let span = match first.id == span_of(first) {
            true => {
                RecordedSpan::opened(info.context, info.parent.map(|it| survey.id(it)), first, time)
            }
            false => RecordedSpan::stand_in(info.context, first, time),
        };
        PendingSpan::Recorded(Box::new(span), self.emitter(first))
    }

    fn emitter(&self, first: &Event) -> Emitter {
        let strand = first.strand_name();
        // A merge puts each strand's process in front of its name.
        let process = strand.split_once('/').filter(|_| !self.log.origins().is_empty());
        let process = process.map_or(self.program, |(process, _)| process);
        let service = first.field(names::SERVICE).map_or(process.to_owned(), ToString::to_string);
        let resource = (Attributes::default().text(names::SERVICE, Some(service)))
            .text(names::RUN, Some(self.log.run()));
        let scope = first.target().unwrap_or_default();
        Emitter::new(&json!({ "attributes": resource }), &json!({ "name": scope }))
    }
}

fn receives_key(event: &Event) -> bool {
    event.fields().into_iter().flatten().any(|(name, _)| KeyOp::of_field(name) == Some(KeyOp::Recv))
}

impl PendingSpan {
    /// An imported span ignores `is_doubted`: importing it again derives its doubts anew.
    fn add(&mut self, event: &Event, time: u64, is_doubted: bool) {
        match self {
            Self::Recorded(span, _) => span.add(event, time, is_doubted),
            Self::Imported(imported, _) => imported.add(event),
        }
    }

    fn add_link(&mut self, target: Context, cause: EventId, effect: EventId) {
        let ends = [(names::CAUSE, cause), (names::EFFECT, effect)];
        let link = Link {
            trace_id: format!("{:032x}", target.trace),
            span_id: format!("{:016x}", target.span),
            attributes: ends.into_iter().map(|(name, id)| (name.to_owned(), json!(id))).collect(),
            ..Link::default()
        };
        match self {
            Self::Recorded(span, _) => span.links.push(imported::link(&link)),
            Self::Imported(imported, _) => imported.span.links.push(link),
        }
    }
}

/// A finished span: the id of its opening, its emitter, and its JSON.
type Encoded = (EventId, Emitter, Vec<u8>);

/// Writes finished spans. An import numbers spans with equal starts in the order of the file. So
/// that their ids survive a round trip, such spans are held until all are finished, and written in
/// the order of their strands.
struct Finished<W> {
    request: Request<W>,
    /// The spans that are being held, by their start time.
    same_start: HashMap<Option<i64>, Vec<Encoded>>,
}

impl<W: Write> Finished<W> {
    fn add(&mut self, own: EventId, pending: PendingSpan, survey: &Survey) -> io::Result<()> {
        let (start, (emitter, json)) = match pending {
            PendingSpan::Recorded(span, emitter) => {
                return self.request.add(emitter, encode(&span));
            }
            PendingSpan::Imported(it, parent) => {
                (it.span.start, imported::json(*it, survey.spans[&own].context, parent))
            }
        };
        let Some(&count) = survey.shared_starts.get(&start) else {
            return self.request.add(emitter, encode(&json));
        };
        let same_start = self.same_start.entry(start).or_default();
        same_start.push((own, emitter, encode(&json)));
        if same_start.len() == count {
            let mut same_start = self.same_start.remove(&start).unwrap_or_default();
            same_start.sort_by_key(|it| it.0);
            same_start
                .iter()
                .try_for_each(|(_, emitter, span)| self.request.write(emitter, span))?;
        }
        Ok(())
    }
}

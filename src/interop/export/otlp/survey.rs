//! A first pass over the log, which gives each span its ids and counts its events. Events may
//! follow a span's closing, so only the count tells when the span is whole.

use foldhash::HashMap;

use super::{
    span::stated_context,
    values::{Context, span_id, trace_id},
};
use crate::{
    error::Result,
    event::{Event, EventId, Kind},
    interop::{
        export::Export,
        fingerprint,
        origins::Origins,
        spans::{
            Imported,
            model::{is_no_id, names},
        },
    },
};

/// The span in which `event` is exported, named by its opening. A strand's events outside any span
/// share a made-up span, named by seq 0.
pub fn span_of(event: &Event) -> EventId {
    match event.kind() {
        Some(Kind::Open) => event.id,
        _ => event.span.unwrap_or(event.id.strand.event(0)),
    }
}

pub struct SpanInfo {
    pub context: Context,
    pub parent: Option<EventId>,
    /// How many of its events are still to come.
    pub remaining: u64,
    pub is_imported: bool,
}

pub struct Survey {
    /// Keyed by [`span_of`].
    pub spans: HashMap<EventId, SpanInfo>,
    /// For each start time that several imported spans share: how many do.
    pub shared_starts: HashMap<Option<i64>, usize>,
    origins: Origins,
}

/// The side of a call that a span with a stated id is on.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum CallSide {
    Client,
    Server,
    Neither,
}

impl Survey {
    pub fn of(export: &Export<'_>) -> Result<Self> {
        let (spans, shared_starts) = Default::default();
        let mut all = Self { spans, shared_starts, origins: Origins::of(export.log) };
        let mut claims = Vec::new();
        for event in export.events() {
            let event = event?;
            let own = span_of(&event);
            if let Some(info) = all.spans.get_mut(&own) {
                info.remaining += 1;
                continue;
            }
            let opening = Some(&event).filter(|event| event.id == own);
            let parent = opening.and_then(|it| it.span).filter(|it| all.spans.contains_key(it));
            let (span, run) = (all.made_up_id(own), all.origins.locate(own).0);
            let inherited = parent.map(|parent| all.spans[&parent].context.trace);
            let trace = inherited.unwrap_or(u128::from(run.0) << 64 | u128::from(span));
            let imported = opening.and_then(Imported::open).map(|it| it.span);
            let stated = match &imported {
                Some(it) => {
                    *all.shared_starts.entry(it.start).or_default() += 1;
                    let span = if is_no_id(&it.id) { span } else { span_id(&it.id) };
                    Some(Context { trace: trace_id(&it.trace), span })
                }
                None => (opening.and_then(stated_context))
                    .filter(|it| inherited.is_none_or(|trace| trace == it.trace)),
            };
            claims.extend(stated.map(|it| ((it.trace, it.span), CallSide::of(&event), own)));
            let (context, is_imported) =
                (stated.unwrap_or(Context { trace, span }), imported.is_some());
            all.spans.insert(own, SpanInfo { context, parent, remaining: 1, is_imported });
        }
        all.shared_starts.retain(|_, count| *count > 1);

        // Spans that state the same id each get a made-up one, except that a client which shares
        // its id with its server keeps it.
        claims.sort_unstable();
        for rivals in claims.chunk_by(|a, b| a.0 == b.0).filter(|rivals| rivals.len() > 1) {
            let is_call = matches!(rivals, [(_, CallSide::Client, _), (_, CallSide::Server, _)]);
            for &(.., own) in &rivals[usize::from(is_call)..] {
                let span = all.made_up_id(own);
                all.spans.entry(own).and_modify(|info| info.context.span = span);
            }
        }
        Ok(all)
    }

    /// The id of the span that `opening` opens, which the log may have lost.
    pub fn id(&self, opening: EventId) -> u64 {
        self.spans.get(&opening).map_or_else(|| self.made_up_id(opening), |it| it.context.span)
    }

    fn made_up_id(&self, span_of: EventId) -> u64 {
        fingerprint(self.origins.locate(span_of)).max(1)
    }
}

impl CallSide {
    fn of(opening: &Event) -> Self {
        match opening.field(names::KIND).map(|kind| kind.to_string().to_lowercase()).as_deref() {
            Some("client") => Self::Client,
            Some("server") => Self::Server,
            _ => Self::Neither,
        }
    }
}

//! The spans that a chunk's events are in, and that earlier chunks opened.

use std::{collections::BTreeSet, sync::Arc};

use foldhash::{HashMap, HashSet};

use super::parallel;
use crate::{
    error::Result,
    event::{Event, EventId, Kind, Value},
    replay::files::{ChunkIndex, Files},
    store::{Chunk, Opening},
};

/// How many spans are followed outwards from an event.
pub const DEPTH: usize = 32;
/// A span that records for ever is known by its first records.
pub const RECORDS: usize = 128;

/// What later chunks may need to know of one chunk's spans.
#[derive(Default)]
pub struct Remainder {
    /// The openings and records of the spans that it does not close.
    events: Vec<Event>,
    /// The spans of other chunks that it closes.
    closed: Vec<EventId>,
}

impl Remainder {
    /// It also has the openings `wanted`, closed or not.
    pub fn of(chunk: &Chunk, wanted: &[EventId]) -> Self {
        let (mut remainder, mut is_closed) = (Self::default(), vec![false; chunk.slots.len()]);
        for at in chunk.of_kind(Kind::Close) {
            match chunk.spans.of(at) {
                Opening::Here(opening) => is_closed[opening] = true,
                Opening::Outer(span) => remainder.closed.push(chunk.spans.outer[span]),
                Opening::None => {}
            }
        }
        for at in wanted.iter().filter_map(|&id| chunk.index_of(id)) {
            is_closed.get_mut(at).into_iter().for_each(|is_closed| *is_closed = false);
        }
        let openings = chunk.of_kind(Kind::Open).filter(|&at| !is_closed[at]);
        let mut counts = HashMap::default();
        let records = chunk.of_kind(Kind::Record).filter(|&at| match chunk.spans.of(at) {
            Opening::Here(opening) if is_closed[opening] => false,
            span => *counts.entry(span).and_modify(|count| *count += 1).or_insert(1) <= RECORDS,
        });
        remainder.events =
            openings.chain(records).map(|at| shortened(chunk.event_at(at))).collect();
        remainder
    }
}

/// One long text may serve all openings of a chunk, and nobody shows that much of a span.
fn shortened(mut event: Event) -> Event {
    const BYTES: usize = 1024;
    for (_, value) in event.values.iter_mut().flatten() {
        match value {
            Value::Str(text) | Value::Formatted(text) if text.len() > BYTES => {
                *text = text[..text.ceil_char_boundary(BYTES)].into();
            }
            Value::Bytes(bytes) if bytes.len() > BYTES => *bytes = bytes[..BYTES].into(),
            _ => {}
        }
    }
    event
}

/// A span, as it was before some chunk.
#[derive(Default)]
pub struct OuterSpan {
    /// Its opening and then its records. Empty if the opening is lost, or was not asked for.
    pub events: Vec<Arc<Event>>,
    /// Its place in the same list.
    pub parent: Option<usize>,
}

/// Finds spans by reading back from a chunk, and keeps those that may be asked for again.
pub struct OuterSpans<'a> {
    files: &'a Files,
    /// Each with its chunk. `None` if no chunk has it.
    openings: HashMap<EventId, Option<(ChunkIndex, Arc<Event>)>>,
    /// By span, in order.
    records: HashMap<EventId, Vec<(ChunkIndex, Arc<Event>)>>,
    /// The chunks that may have records that `records` lacks.
    unread: BTreeSet<ChunkIndex>,
    /// Whether the caller needs enclosing spans and records, or only the openings that it names.
    is_thorough: bool,
    /// How many spans it may hold before it forgets them all. Closings in chunks that it never
    /// reads would otherwise let it grow for ever.
    room: usize,
}

impl<'a> OuterSpans<'a> {
    const LEAST_ROOM: usize = 1 << 16;

    pub fn new(files: &'a Files, is_thorough: bool) -> Self {
        let (openings, records, unread) = Default::default();
        let mut spans =
            Self { files, openings, records, unread, is_thorough, room: Self::LEAST_ROOM };
        spans.forget();
        spans
    }

    fn forget(&mut self) {
        (self.openings, self.records) = Default::default();
        if self.is_thorough {
            let chunks = self.files.chunks().zip(self.files.may_have(Kind::Record));
            self.unread =
                chunks.filter_map(|(index, may_have)| may_have.then_some(index)).collect();
        }
    }

    /// Moves past chunk `index`. No chunk up to it will ask for spans again.
    pub fn pass(&mut self, index: ChunkIndex, mut remainder: Remainder) {
        let closed = std::mem::take(&mut remainder.closed);
        self.learn(index, remainder);
        for span in closed {
            // An imported span may get children after it has closed.
            if let Some(Some((_, opening))) = self.openings.get(&span)
                && !opening.opens_imported_span()
            {
                self.openings.remove(&span);
                self.records.remove(&span);
            }
        }
    }

    fn learn(&mut self, index: ChunkIndex, remainder: Remainder) {
        self.unread.remove(&index);
        for event in remainder.events {
            match (event.kind(), event.span) {
                (Some(Kind::Open), _) => {
                    _ = self.openings.insert(event.id, Some((index, event.into())))
                }
                (_, Some(span)) if self.is_thorough => {
                    let (records, key) =
                        (self.records.entry(span).or_default(), (index, event.time, event.id));
                    if let Err(at) =
                        records.binary_search_by_key(&key, |(at, it)| (*at, it.time, it.id))
                    {
                        records.insert(at, (index, event.into()));
                        records.truncate(RECORDS);
                    }
                }
                _ => {}
            }
        }
    }

    /// The spans `ids` of chunk `index`, and after them their ancestors. Of `ids`, only those at
    /// the places `wanted` are sought.
    pub fn find(
        &mut self,
        index: ChunkIndex,
        ids: &[EventId],
        wanted: &[usize],
    ) -> Result<Vec<OuterSpan>> {
        let is_full = self.openings.len() + self.records.len() > self.room;
        if is_full {
            self.forget();
        }
        let mut ids = ids.to_vec();
        let mut places: HashMap<_, _> = ids.iter().copied().zip(0..).collect();
        let mut spans: Vec<_> = ids.iter().map(|_| OuterSpan::default()).collect();
        let (mut round, mut oldest) = (wanted.to_vec(), index);
        for _ in 0..if self.is_thorough { DEPTH } else { 1 } {
            self.read_openings(index, round.iter().map(|&at| ids[at]))?;
            for at in std::mem::take(&mut round) {
                let Some(Some((chunk, opening))) = self.openings.get(&ids[at]) else { continue };
                if spans[at].events.is_empty() {
                    oldest = oldest.min(*chunk);
                    spans[at].events.push(opening.clone());
                    spans[at].parent = opening.span.map(|parent| {
                        *places.entry(parent).or_insert_with(|| {
                            ids.push(parent);
                            ids.len() - 1
                        })
                    });
                    round.extend(spans[at].parent);
                    spans.resize_with(ids.len(), OuterSpan::default);
                }
            }
        }
        self.read_records(oldest, index)?;
        for (span, id) in spans.iter_mut().zip(&ids).filter(|(span, _)| !span.events.is_empty()) {
            let earlier = self.records.get(id).into_iter().flatten().filter(|it| it.0 < index);
            span.events.extend(earlier.map(|(_, record)| record.clone()));
        }
        if is_full {
            self.room = Self::LEAST_ROOM.max(4 * (self.openings.len() + self.records.len()));
        }
        Ok(spans)
    }

    /// Reads back from chunk `index` until each of `ids` is found or known to be lost.
    fn read_openings(
        &mut self,
        index: ChunkIndex,
        ids: impl Iterator<Item = EventId>,
    ) -> Result<()> {
        let missing: HashSet<_> = ids.filter(|id| !self.openings.contains_key(id)).collect();
        let mut missing = Vec::from_iter(missing);
        for earlier in (0..index).rev() {
            if missing.is_empty() {
                break;
            }
            let chunk = self.files.partial(earlier)?;
            let here: Vec<_> =
                missing.extract_if(.., |id| chunk.layout.portion_of(*id).is_some()).collect();
            if !here.is_empty() {
                self.openings.extend(here.iter().map(|&id| (id, None)));
                self.learn(earlier, Remainder::of(&Chunk::complete(chunk)?, &here));
            }
        }
        self.openings.extend(missing.into_iter().map(|id| (id, None)));
        Ok(())
    }

    fn read_records(&mut self, from: ChunkIndex, before: ChunkIndex) -> Result<()> {
        let (files, unread) =
            (self.files, Vec::from_iter(self.unread.range(from..before).copied()));
        let read = |index| -> Result<_> {
            let mut chunk = files.partial(index)?;
            if chunk.layout.has_kind(Kind::Record) {
                // The chunks that open the spans in question have been read.
                let (layout, spans) = chunk.spans()?;
                if layout.of_kind(Kind::Record).any(|at| matches!(spans.of(at), Opening::Outer(_)))
                {
                    return Ok(Remainder::of(&Chunk::complete(chunk)?, &[]));
                }
            }
            Ok(Remainder::default())
        };
        parallel::map_chunks(files, unread.into_iter(), read, |chunks| {
            for (index, remainder) in chunks {
                self.learn(index, remainder?);
            }
            Ok(())
        })
    }
}

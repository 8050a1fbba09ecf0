//! Builds the events that a search has found, a few at a time.

use foldhash::HashMap;

use super::{
    outer::{DEPTH, OuterSpan},
    pick::{Picker, Spot},
    window::Window,
};
use crate::{
    event::{Event, Kind},
    store::{Chunk, Opening},
};

/// What all pages of one chunk share.
pub(super) struct Book<'a> {
    pub picker: &'a Picker,
    pub window: Option<&'a Window>,
    /// The chunk's outer spans, and after them their ancestors.
    pub outer: &'a [OuterSpan],
    /// By span: its records in this chunk, each as its index and the number of candidates before it.
    pub records: &'a HashMap<Opening, Vec<(u32, usize)>>,
    /// The position of the chunk's first candidate.
    pub position: u64,
}

/// Some consecutive events of a search's result.
pub struct Page<'a> {
    pub(super) book: &'a Book<'a>,
    pub(super) spots: &'a [Spot],
    /// How many candidates of the chunk come before the first.
    pub(super) skipped: usize,
}

/// An event of a search's result.
pub struct Line<'a> {
    /// With its causes and duration.
    pub event: &'a Event,
    /// A small number. Within a page, events with the same have the same site and names of fields.
    pub shape: usize,
    /// Whether it is one of a [context](super::Context)'s centres.
    pub is_centre: bool,
    /// Whether events were left out between it and the line before, in a search with a context.
    pub follows_gap: bool,
}

/// An event for each slot, which is turned into any other of that slot.
struct Templates {
    events: Vec<Option<Box<Event>>>,
    /// A few portions each get their own, since threads slow each other down when they count the
    /// references to one strand's name.
    is_by_portion: bool,
}

impl Templates {
    const FEW_RUNS: usize = 16;

    fn new(chunk: &Chunk) -> Self {
        let is_by_portion = chunk.portions.len() <= Self::FEW_RUNS;
        let sets = if is_by_portion { chunk.portions.len() } else { 1 };
        Self { events: vec![None; sets * chunk.shapes.len().max(1)], is_by_portion }
    }

    #[inline]
    fn event(&mut self, chunk: &Chunk, portion: usize, index: usize) -> &mut Event {
        let slot = chunk.slots.get(index).map_or(0, |&slot| slot as usize);
        let place = if self.is_by_portion { slot * chunk.portions.len() + portion } else { slot };
        let event = self.events[place].get_or_insert_with(|| chunk.event_at(index).into());
        chunk.replace(event, portion, index);
        event
    }
}

impl Page<'_> {
    /// The number of its events.
    pub fn len(&self) -> usize {
        self.spots.len()
    }

    /// Never so.
    pub fn is_empty(&self) -> bool {
        self.spots.is_empty()
    }

    /// Gives `take` each event, and the spans that it is in.
    pub fn for_each(&self, mut take: impl FnMut(Line<'_>, &mut Enclosing<'_>)) {
        let Book { picker: Picker { chunk, causes, gaps, .. }, window, outer, position, .. } =
            self.book;
        let mut templates = Templates::new(chunk);
        let mut spans =
            Enclosing { book: self.book, templates: Templates::new(chunk), index: 0, count: 0 };
        for (spot, count) in self.spots.iter().zip(self.skipped..) {
            let index = spot.index as usize;
            let event = templates.event(chunk, spot.portion as usize, index);
            event.causes.clear();
            event.vias.clear();
            for cause in causes.of(index) {
                event.causes.push(cause.id);
                event.vias.push(cause.via.clone());
            }
            if !gaps.is_empty() {
                event.dropped_before = gaps.get(&event.id).copied().unwrap_or(0);
            }
            if event.kind() == Some(Kind::Close) {
                event.duration = None;
                event.set_opened(match chunk.spans.of(index) {
                    Opening::Here(opening) => chunk.time_at(opening),
                    Opening::Outer(span) => outer[span].events.first().and_then(|it| it.time),
                    Opening::None => None,
                });
            }
            let (mut is_centre, mut follows_gap) = (false, false);
            if let Some(window) = window {
                let position = position + count as u64;
                is_centre = window.centres.binary_search(&position).is_ok();
                let starts = window.ranges.binary_search_by_key(&position, |range| range.start);
                follows_gap = starts.is_ok_and(|range| range > 0);
            }
            (spans.index, spans.count) = (index, count);
            let shape = chunk.slots.get(index).map_or(0, |&slot| slot as usize);
            take(Line { event, shape, is_centre, follows_gap }, &mut spans);
        }
    }
}

/// A span with the records that it has had so far. Within a page, equal states have equal events.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SpanState {
    opening: Opening,
    /// In this chunk.
    records: usize,
}

/// The spans that one event is in. A search must have asked for them.
pub struct Enclosing<'a> {
    book: &'a Book<'a>,
    templates: Templates,
    index: usize,
    /// How many candidates of the chunk come before the event.
    count: usize,
}

impl Enclosing<'_> {
    /// Replaces `states` with those of the spans, innermost first, up to one that is lost or to a
    /// few dozen. A closing is not in its own span.
    #[inline]
    pub fn list(&self, states: &mut Vec<SpanState>) {
        let Book { picker: Picker { chunk, .. }, outer, records, .. } = self.book;
        states.clear();
        let mut is_own = chunk.kind(self.index) == Some(Kind::Close);
        let mut opening = chunk.spans.of(self.index);
        while states.len() < DEPTH - 1 {
            let parent = match opening {
                Opening::Here(at) if chunk.kind(at) == Some(Kind::Open) => chunk.spans.of(at),
                Opening::Outer(at) if !outer[at].events.is_empty() => {
                    outer[at].parent.map_or(Opening::None, Opening::Outer)
                }
                _ => break,
            };
            if !std::mem::take(&mut is_own) {
                let own = records.get(&opening).map_or(&[][..], Vec::as_slice);
                let records = own.partition_point(|&(_, before)| before <= self.count);
                states.push(SpanState { opening, records });
            }
            opening = parent;
        }
    }

    /// Gives `take` a span's opening, and then its first hundred or so records. Their values may
    /// be cut at a kilobyte, and they have no causes.
    pub fn events(&mut self, state: SpanState, mut take: impl FnMut(&Event)) {
        let Book { picker: Picker { chunk, .. }, outer, records, .. } = self.book;
        let opening = match state.opening {
            Opening::Here(at) => Some(at),
            Opening::Outer(at) => {
                outer[at].events.iter().for_each(|event| take(event));
                None
            }
            Opening::None => None,
        };
        let records = records.get(&state.opening).into_iter().flatten().take(state.records);
        for at in opening.into_iter().chain(records.map(|&(at, _)| at as usize)) {
            take(self.templates.event(chunk, chunk.portion_at(at), at));
        }
    }
}

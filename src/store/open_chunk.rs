//! The outline and detail of the chunk that is being filled.
//!
//! Events are sorted by shape as they arrive, while their bytes are in the cache. The file lists
//! them strand by strand, so sealing only has to work out that order.

use std::borrow::Cow;

use foldhash::HashMap;

use super::{
    Messages, Portion, Shape, ShapeRef, detail, limits,
    outline::{self, SpanCoder, Top},
    rows::{Ordered, RowStart, Rows},
    section::{Packer, Tag},
    shape,
};
use crate::{
    cache::fetch_end,
    event::{EventId, Kind, StrandId},
};

/// The events of one shape.
struct Group {
    shape: ShapeRef,
    kind: Option<Kind>,
    rows: Rows,
}

/// Where an event's parts are.
#[derive(Clone, Copy)]
struct Place {
    row: RowStart,
    /// Its slot, above a byte: its span code, and whether it is its portion's first with a time.
    bits: u32,
}

const _: () = assert!(limits::CHUNK_EVENTS <= 1 << 24);

impl Place {
    #[inline(always)]
    fn new(row: RowStart, slot: u32, span_code: u8, starts: bool) -> Self {
        Self { row, bits: slot << 8 | u32::from(starts) << 7 | u32::from(span_code) }
    }

    fn slot(self) -> u32 {
        self.bits >> 8
    }

    fn span_code(self) -> u8 {
        self.bits as u8 & 0x7F
    }

    fn starts(self) -> bool {
        self.bits & 0x80 != 0
    }
}

/// What the next event of a portion is stored against.
pub struct Tail {
    /// The portion's number in order of arrival.
    pub portion: u32,
    spans: Top,
    time: Option<i64>,
}

impl Tail {
    pub fn new(portion: u32) -> Self {
        Self { portion, spans: Top::EMPTY, time: None }
    }
}

/// Events of one portion that arrived in a row.
struct Piece {
    portion: u32,
    events: u32,
}

#[derive(Default)]
pub struct OpenChunk {
    /// By slot.
    groups: Vec<Group>,
    /// The memory of the previous chunk's groups, by the ids of their shapes.
    spares: HashMap<u64, Rows>,
    /// In order of arrival, as is the next.
    places: Vec<Place>,
    pieces: Vec<Piece>,
    spans: SpanCoder,
    /// The spans that their codes do not give, each with its portion.
    listed: Vec<(u32, EventId)>,
    /// The first time of each strand that has one.
    starts: Vec<(StrandId, i64)>,
    /// About the bytes of its values and shapes.
    weight: usize,
    /// The nanoseconds in a unit of the times that it is given.
    pub time_unit: i64,
}

/// Takes the next events of one strand.
pub struct PortionWriter<'a> {
    open_chunk: &'a mut OpenChunk,
    portion: &'a mut Portion,
    tail: &'a mut Tail,
    next: EventId,
    room: usize,
}

impl PortionWriter<'_> {
    /// Adds an event in `span`, or in [`NO_SPAN`](super::NO_SPAN). Its `time` is since the Unix
    /// epoch, in the encoder's unit, and is given if its shape is timed. Its values are taken off
    /// the front of `packed`, as the shape lists them.
    #[inline(always)]
    pub fn push(&mut self, shape: &ShapeRef, span: EventId, time: Option<i64>, packed: &mut &[u8]) {
        let Self { open_chunk, tail, next, .. } = self;
        let slot = shape.slot.get().unwrap_or_else(|| open_chunk.add_group(shape));
        let group = &mut open_chunk.groups[slot as usize];
        let span_code = open_chunk.spans.code(&mut tail.spans, *next, group.kind, span);
        if span_code == outline::LISTED {
            open_chunk.listed.push((tail.portion, span));
        }
        let (step, starts) = match time.map(|time| (time, tail.time.replace(time))) {
            Some((time, Some(previous))) => (time.wrapping_sub(previous), false),
            first => {
                std::hint::cold_path();
                open_chunk.starts.extend(first.map(|(time, _)| (next.strand, time)));
                (0, first.is_some())
            }
        };
        let bytes = packed.len();
        let row = group.rows.push(step, packed);
        fetch_end(&open_chunk.places);
        open_chunk.places.push(Place::new(row, slot, span_code, starts));
        open_chunk.weight += 4 + bytes - packed.len();
        next.seq = next.seq.wrapping_add(1);
    }

    /// Whether the chunk must be sealed before it gets another event.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.open_chunk.is_full(self.room)
    }
}

impl Drop for PortionWriter<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        let count = self.next.seq.wrapping_sub(self.portion.first);
        let events = (count - std::mem::replace(&mut self.portion.count, count)) as u32;
        self.open_chunk.pieces.push(Piece { portion: self.tail.portion, events });
    }
}

impl OpenChunk {
    /// About the memory that a column takes before it has any values.
    const COLUMN_BYTES: usize = 32;

    pub fn new() -> Self {
        Self { time_unit: 1, ..Self::default() }
    }

    pub fn events(&self) -> usize {
        self.places.len()
    }

    /// `room` is the weight that it may reach.
    #[inline(always)]
    pub fn is_full(&self, room: usize) -> bool {
        self.events() >= limits::CHUNK_EVENTS || self.weight >= room
    }

    pub fn weight(&self) -> usize {
        self.weight
    }

    /// About the most bytes that its sections take. It looks at every value.
    pub fn encoded_bytes(&self) -> usize {
        let group = |Group { shape, rows, .. }: &Group| {
            Self::shape_bytes(&shape.shape) + rows.encoded_bytes()
        };
        self.events() + 8 * self.listed.len() + self.groups.iter().map(group).sum::<usize>()
    }

    fn shape_bytes(shape: &Shape) -> usize {
        shape.weight() + Self::COLUMN_BYTES * shape.types().count()
    }

    /// Goes on with `portion`, whose `tail` this is.
    #[inline(always)]
    pub fn resume<'a>(
        &'a mut self,
        portion: &'a mut Portion,
        tail: &'a mut Tail,
        room: usize,
    ) -> PortionWriter<'a> {
        let next = portion.strand.event(portion.first + portion.count);
        PortionWriter { open_chunk: self, portion, tail, next, room }
    }

    #[cold]
    fn add_group(&mut self, numbered: &ShapeRef) -> u32 {
        let (slot, shape) = (self.groups.len() as u32, &numbered.shape);
        numbered.slot.set(Some(slot));
        self.weight += Self::shape_bytes(shape);
        let rows = self.spares.remove(&numbered.id).unwrap_or_else(|| Rows::new(shape));
        self.groups.push(Group { shape: numbered.clone(), kind: shape.kind(), rows });
        slot
    }

    /// Appends its sections to `payload`. `portions` are in order of arrival, and `file` says which
    /// definitions of shapes still count.
    pub fn put(
        &mut self,
        portions: &[Portion],
        file: u32,
        packer: &mut Packer,
        payload: &mut Vec<u8>,
    ) {
        let shapes = || self.groups.iter().map(|group| &group.shape);
        if shapes().all(|numbered| numbered.shape.is_bare()) {
            return;
        }
        let due: Vec<_> = shapes().filter(|shape| shape.is_due(file)).collect();
        if !due.is_empty() {
            let due = due.iter().map(|numbered| (numbered.id, &numbered.shape));
            packer.put(payload, Tag::Shapes, |out| shape::put(out, due));
        }

        let mut groups: Vec<_> =
            self.groups.iter().map(|group| Ordered::new(&group.shape.shape, &group.rows)).collect();
        let places = self.places_by_strand(portions);
        for place in places.iter() {
            groups[place.slot() as usize].push(place.row, place.starts());
        }
        let slots: Vec<_> = places.iter().map(|place| place.slot()).collect();
        let codes: Vec<_> = places.iter().map(|place| place.span_code()).collect();
        drop(places);

        self.listed.sort_by_key(|&(portion, _)| portions[portion as usize].strand);
        packer.put(payload, Tag::Outline, |out| {
            let ids = self.groups.iter().map(|group| group.shape.id);
            outline::put(out, ids, &slots, &codes, self.listed.iter().map(|&(_, span)| span));
        });
        if self.groups.iter().any(|group| group.shape.shape.has_detail()) {
            self.starts.sort_unstable();
            let starts: Vec<_> = self.starts.iter().map(|&(_, time)| time).collect();
            packer.put(payload, Tag::Detail, |out| {
                detail::put(out, self.time_unit, &starts, &groups)
            });
        }
    }

    pub fn note_messages(&self, messages: &mut Messages) {
        for Group { shape, rows, .. } in &self.groups {
            let Some(field) = shape.shape.message() else { continue };
            let rows = Ordered::new(&shape.shape, rows);
            let texts = rows.fields().nth(field).and_then(|(.., texts)| Some(&texts?.entries));
            messages.note(shape.id, texts.filter(|it| it.ends.len() == 1).map(|it| it.get(0)));
        }
    }

    /// The places, in the order of the file.
    fn places_by_strand(&self, portions: &[Portion]) -> Cow<'_, [Place]> {
        if portions.len() == 1 {
            return Cow::Borrowed(&self.places);
        }
        let mut next = starts_by_strand(portions, |portion| portions[portion].count as usize);
        let (mut sorted, mut rest) = (self.places.clone(), self.places.iter());
        for &Piece { portion, events } in &self.pieces {
            let next = &mut next[portion as usize];
            for (sorted, &place) in sorted[*next..][..events as usize].iter_mut().zip(&mut rest) {
                *sorted = place;
            }
            *next += events as usize;
        }
        Cow::Owned(sorted)
    }

    pub fn clear(&mut self) {
        self.spares.clear();
        for Group { shape, mut rows, .. } in self.groups.drain(..) {
            shape.slot.set(None);
            rows.clear();
            self.spares.insert(shape.id, rows);
        }
        self.places.clear();
        self.pieces.clear();
        self.spans.clear();
        self.listed.clear();
        self.starts.clear();
        self.weight = 0;
    }
}

/// Where the items of each portion start in a list that goes strand by strand, if it has `count`
/// of them.
pub fn starts_by_strand(portions: &[Portion], count: impl Fn(usize) -> usize) -> Vec<usize> {
    let mut by_strand: Vec<usize> = (0..portions.len()).collect();
    by_strand.sort_unstable_by_key(|&portion| portions[portion].strand);
    let (mut starts, mut end) = (vec![0; portions.len()], 0);
    for portion in by_strand {
        starts[portion] = end;
        end += count(portion);
    }
    starts
}

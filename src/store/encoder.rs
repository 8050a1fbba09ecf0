//! Gathers events into chunks, and turns chunks into frames. It does no I/O.

use foldhash::HashMap;

use super::{
    Effort, Ending, Header, KeyStep, Messages, Portion, Structure, ViaId,
    bytes::put_varint,
    frame::{self, Head},
    limits,
    open_chunk::{OpenChunk, PortionWriter, Tail, starts_by_strand},
    section::{Packer, Tag},
    vias::ViaTable,
};
use crate::event::{Build, Doubt, Edge, EventId, Start, StrandId, StrandName, Via};

/// Who a strand is, and how it started: the parts of a [`Portion`] that its events do not give.
#[derive(Clone, Debug)]
pub struct Identity {
    pub name: StrandName,
    pub resumes: bool,
    pub start: Start,
}

/// Encodes one file after another. Events must come after their causes.
pub struct Encoder {
    header: Header,
    /// Changes whenever the definitions written so far stop counting.
    file: u32,
    next_frame: u32,
    events_in_file: u64,
    packer: Packer,
    via_table: ViaTable,
    build: Build,
    /// How many chunks have been sealed since the definitions stopped counting.
    sealed: u64,

    /// The open chunk's structure. `resume` adds the portions, and callers all but the edges.
    pub structure: Structure,
    /// Its edges in order of arrival, each with the portion of its effect.
    edges: Vec<(Edge, ViaId, u32)>,
    tails: HashMap<StrandId, Tail>,
    open_chunk: OpenChunk,
    /// About the bytes of the open chunk's portions, edges, doubts and keys.
    structure_bytes: usize,
    /// The weight at which the open chunk is full.
    chunk_bytes: usize,
    /// About the most bytes that a frame may take.
    frame_bytes: usize,
    /// The weight at which a chunk like the last one gives a frame of the usual size.
    usual_weight: usize,
}

impl Encoder {
    /// Gathering and encoding an item of structure takes about this many times its size.
    const WORKING_ROOM: usize = 3;

    /// The file starts with `header.encode()`, which the caller writes.
    pub fn new(header: Header, effort: Effort) -> Self {
        Self {
            header,
            file: 0,
            next_frame: 0,
            events_in_file: 0,
            packer: Packer::new(effort),
            via_table: ViaTable::new(),
            build: Build::default(),
            sealed: 0,
            structure: Structure::default(),
            edges: Vec::new(),
            tails: HashMap::default(),
            open_chunk: OpenChunk::new(),
            structure_bytes: 0,
            chunk_bytes: limits::CHUNK_BYTES,
            frame_bytes: limits::CHUNK_BYTES,
            usual_weight: 0,
        }
    }

    /// Takes times in units of this many nanoseconds, instead of 1.
    pub fn with_time_unit(mut self, nanos: i64) -> Self {
        self.open_chunk.time_unit = nanos;
        self
    }

    /// Ends chunks early, so that a frame is all but never larger than `bytes`. With
    /// [`make_room`](Self::make_room), the usual one is a little over a quarter of that.
    pub fn with_frame_bytes(self, bytes: usize) -> Self {
        Self { chunk_bytes: bytes, frame_bytes: bytes, ..self }
    }

    /// States what was hooked, in this file and every later one.
    pub fn set_build(&mut self, build: Build) {
        (self.build, self.sealed) = (build, 0);
    }

    /// The id of `via`. A location costs a lookup, so a caller in a hurry keeps the result.
    pub fn intern(&mut self, via: &Via) -> ViaId {
        self.via_table.intern(via)
    }

    /// Goes on in a new file. The open chunk, the numbered shapes and the vias carry over.
    pub fn start_file(&mut self, header: Header) {
        (self.header, self.next_frame, self.events_in_file) = (header, 0, 0);
        self.redefine_shapes();
    }

    /// Makes the next frames state their shapes and the build again, as if they were the first.
    pub fn redefine_shapes(&mut self) {
        (self.file, self.sealed) = (self.file.wrapping_add(1), 0);
    }

    /// Whether `id` can go into the open chunk, which holds one unbroken portion per strand.
    pub fn continues(&self, id: EventId) -> bool {
        let portion =
            self.tails.get(&id.strand).map(|tail| &self.structure.portions[tail.portion as usize]);
        portion.is_none_or(|portion| portion.last() + 1 == id.seq)
    }

    /// Starts to add events of one strand, from `first` on, which [`continues`](Self::continues)
    /// the chunk and has these `causes`. The caller adds at least that one. A cause may come
    /// more than once, and then gets [either](Via::either) of its vias.
    #[inline(always)]
    pub fn resume(
        &mut self,
        first: EventId,
        causes: impl IntoIterator<Item = (EventId, ViaId)>,
        strand: impl FnOnce() -> Identity,
    ) -> PortionWriter<'_> {
        let Self { structure: Structure { portions, .. }, edges, structure_bytes, .. } = self;
        let tail = self.tails.entry(first.strand).or_insert_with(|| {
            let Identity { name, resumes, start } = strand();
            *structure_bytes += name.text().map_or(0, str::len);
            *structure_bytes += Self::WORKING_ROOM * size_of::<Portion>();
            portions.push(Portion {
                strand: first.strand,
                first: first.seq,
                count: 0,
                name,
                resumes,
                start,
            });
            Tail::new(portions.len() as u32 - 1)
        });
        for (cause, via) in causes {
            edges.push((Edge { effect: first, cause }, via, tail.portion));
            *structure_bytes += Self::WORKING_ROOM * size_of::<Edge>();
        }
        let room = self.chunk_bytes.saturating_sub(*structure_bytes);
        self.open_chunk.resume(&mut portions[tail.portion as usize], tail, room)
    }

    pub fn push_key(&mut self, step: KeyStep) {
        self.structure_bytes += Self::WORKING_ROOM * size_of::<KeyStep>() + step.key.len();
        self.structure.keys.push(step);
    }

    /// Adds a doubt to the open chunk, which is to hold the events of its `to`.
    pub fn push_doubt(&mut self, doubt: Doubt) {
        let ids = size_of_val(doubt.listed_sources()) + size_of_val(&doubt.to[..]);
        self.structure_bytes += Self::WORKING_ROOM * (size_of::<Doubt>() + ids);
        self.structure.doubts.push(doubt);
    }

    /// Adds those of the open chunk to `messages`, which must be told of every chunk.
    pub fn note_messages(&self, messages: &mut Messages) {
        self.open_chunk.note_messages(messages);
    }

    /// How many events the open chunk holds.
    pub fn events(&self) -> usize {
        self.open_chunk.events()
    }

    /// Whether the open chunk must be sealed before it gets another event.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.open_chunk.is_full(self.chunk_bytes.saturating_sub(self.structure_bytes))
    }

    /// Lets a full chunk go on, if its frame would be small and is sure not to get too large. Says
    /// whether it does. A small chunk costs more time and more bytes for each event.
    #[cold]
    pub fn make_room(&mut self) -> bool {
        /// About the most that an edge and its via take in a file.
        const EDGE_BYTES: usize = 12;
        let weight = self.weight();
        if weight >= self.usual_weight || self.events() >= limits::CHUNK_EVENTS {
            return false;
        }
        let spared = self.edges.len() * (Self::WORKING_ROOM * size_of::<Edge>() - EDGE_BYTES);
        let encoded = self.open_chunk.encoded_bytes() + self.structure_bytes - spared;
        let room = self.frame_bytes.saturating_sub(encoded);
        self.chunk_bytes = self.usual_weight.min(weight + room);
        room > self.frame_bytes / 4
    }

    fn weight(&self) -> usize {
        self.open_chunk.weight() + self.structure_bytes
    }

    /// Appends the open chunk to `out` as a frame, and opens an empty one.
    pub fn seal(&mut self, ending: Ending, out: &mut Vec<u8>) {
        let mut structure = std::mem::take(&mut self.structure);
        let mut sections = Vec::new();
        self.open_chunk.put(&structure.portions, self.file, &mut self.packer, &mut sections);
        let vias;
        (structure.edges, vias) = self.via_table.settle(sorted(&self.edges, &structure.portions));
        structure.portions.sort_unstable_by_key(|portion| portion.strand);
        if vias.iter().any(|&via| via != ViaId::UNKNOWN) {
            self.packer.put(&mut sections, Tag::Vias, |out| self.via_table.put(out, &vias));
        }
        // As with shapes, no single lost frame takes the build along. A segment's bare end has a
        // fixed size, and the next segment states the build anyway.
        self.sealed += 1;
        let is_due = self.sealed <= 2 || self.sealed.is_multiple_of(256);
        if is_due && !(ending == Ending::Segment && structure.is_empty()) {
            structure.build = self.build.clone();
        }
        let start = out.len();
        self.put_frame(&structure, &sections, ending, out);
        let growth = 0.28 * self.frame_bytes as f64 / (out.len() - start) as f64;
        self.usual_weight = limits::CHUNK_BYTES.min((growth * self.weight() as f64) as usize);
        self.chunk_bytes = self.frame_bytes;
        self.open_chunk.clear();
        self.edges.clear();
        self.tails.clear();
        self.structure_bytes = 0;
    }

    /// Appends a frame that holds only `structure`, whatever the open chunk has.
    ///
    /// It may have fewer than 2^32 events, and up to a million portions, edges and doubted events.
    pub fn seal_structure(&mut self, structure: &Structure, ending: Ending, out: &mut Vec<u8>) {
        self.put_frame(structure, &[], ending, out);
    }

    fn put_frame(
        &mut self,
        structure: &Structure,
        other_sections: &[u8],
        ending: Ending,
        out: &mut Vec<u8>,
    ) {
        if let Some(events) = structure.lost_before {
            self.next_frame = self.next_frame.wrapping_add(1);
            self.events_in_file = self.events_in_file.saturating_add(events);
        }
        let content = if structure.is_empty() { frame::NOTHING } else { frame::CHUNK };
        let head = Head { content, ending, number: self.next_frame, length: 0 };
        head.put(out, self.header.marker(), |payload| {
            put_varint(payload, self.events_in_file);
            structure.put(&mut self.packer, payload);
            payload.extend_from_slice(other_sections);
        });
        self.next_frame = self.next_frame.wrapping_add(1);
        self.events_in_file = self.events_in_file.saturating_add(structure.events());
    }
}

/// The edges of each portion arrive in the order of their effects, so no large sort is needed.
fn sorted(edges: &[(Edge, ViaId, u32)], portions: &[Portion]) -> Vec<(Edge, ViaId)> {
    let mut sorted: Vec<_> = edges.iter().map(|&(edge, via, _)| (edge, via)).collect();
    let mut counts = vec![0; portions.len()];
    edges.iter().for_each(|&(.., portion)| counts[portion as usize] += 1);
    let mut next = starts_by_strand(portions, |portion| counts[portion]);
    for &(edge, via, portion) in edges {
        sorted[next[portion as usize]] = (edge, via);
        next[portion as usize] += 1;
    }
    let events = sorted.chunk_by_mut(|a, b| a.0.effect == b.0.effect);
    events.for_each(|edges| edges.sort_unstable_by_key(|(edge, _)| edge.cause));
    sorted
}

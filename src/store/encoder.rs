//! Gathers events into chunks, and turns chunks into frames. It does no I/O.

use foldhash::HashMap;

use super::{
    Effort, Ending, Header, KeyStep, Run, Structure,
    bytes::put_varint,
    draft::{Draft, Stretch, Tail},
    frame::{self, Head},
    limits,
    section::Packer,
};
use crate::{
    EventId, StrandId,
    event::{Edge, StrandName},
};

/// Encodes one file after another. Events must come after their causes.
pub struct Encoder {
    header: Header,
    /// Changes whenever the definitions written so far stop counting.
    file: u32,
    next_frame: u32,
    events_in_file: u64,
    packer: Packer,

    /// The open chunk's structure. `stretch` adds the runs and edges, and callers add the rest.
    pub structure: Structure,
    tails: HashMap<StrandId, Tail>,
    draft: Draft,
    /// About the bytes of the open chunk's runs, edges and keys.
    structure_bytes: usize,
    chunk_bytes: usize,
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
            structure: Structure::default(),
            tails: HashMap::default(),
            draft: Draft::new(),
            structure_bytes: 0,
            chunk_bytes: limits::CHUNK_BYTES,
        }
    }

    /// Takes times in units of this many nanoseconds, instead of 1.
    pub fn with_time_unit(mut self, nanos: i64) -> Self {
        self.draft.time_unit = nanos;
        self
    }

    /// Ends chunks at a lower weight: about the `bytes` of their content before it is encoded. A
    /// frame is all but never larger than that.
    pub fn with_chunk_bytes(self, bytes: usize) -> Self {
        Self { chunk_bytes: bytes, ..self }
    }

    /// Goes on in a new file. The open chunk and the numbered shapes carry over.
    pub fn start_file(&mut self, header: Header) {
        (self.header, self.next_frame, self.events_in_file) = (header, 0, 0);
        self.redefine_shapes();
    }

    /// Makes the next frames define their shapes again, as if the earlier ones did not exist.
    pub fn redefine_shapes(&mut self) {
        self.file = self.file.wrapping_add(1);
    }

    /// Whether `id` can go into the open chunk, which holds one unbroken run per strand.
    pub fn continues(&self, id: EventId) -> bool {
        let run = self.tails.get(&id.strand).map(|tail| &self.structure.runs[tail.run as usize]);
        run.is_none_or(|run| run.last() + 1 == id.seq)
    }

    /// Starts to add events of one strand, from `first` on, which [`continues`](Self::continues)
    /// the chunk and has these `causes`. The caller adds at least that one. `strand` gives the
    /// strand's name and [`Run::resumes`].
    #[inline(always)]
    pub fn stretch(
        &mut self,
        first: EventId,
        causes: &[EventId],
        strand: impl FnOnce() -> (StrandName, bool),
    ) -> Stretch<'_> {
        let Self { structure: Structure { runs, edges, .. }, structure_bytes, .. } = self;
        let tail = self.tails.entry(first.strand).or_insert_with(|| {
            let (name, resumes) = strand();
            if let StrandName::Text(text) | StrandName::Thread(_, Some(text)) = &name {
                *structure_bytes += text.len();
            }
            *structure_bytes += Self::WORKING_ROOM * size_of::<Run>();
            runs.push(Run { strand: first.strand, first: first.seq, count: 0, name, resumes });
            Tail::new(runs.len() as u32 - 1)
        });
        for &cause in causes {
            edges.push(Edge { effect: first, cause });
            *structure_bytes += Self::WORKING_ROOM * size_of::<Edge>();
        }
        let room = self.chunk_bytes.saturating_sub(*structure_bytes);
        self.draft.stretch(&mut runs[tail.run as usize], tail, room)
    }

    pub fn push_key(&mut self, step: KeyStep) {
        self.structure_bytes += Self::WORKING_ROOM * size_of::<KeyStep>() + step.key.len();
        self.structure.keys.push(step);
    }

    /// How many events the open chunk holds.
    pub fn events(&self) -> usize {
        self.draft.events()
    }

    /// Whether the open chunk must be sealed before it gets another event.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.draft.is_full(self.chunk_bytes.saturating_sub(self.structure_bytes))
    }

    /// Appends the open chunk to `out` as a frame, and opens an empty one.
    pub fn seal(&mut self, ending: Ending, out: &mut Vec<u8>) {
        let mut structure = std::mem::take(&mut self.structure);
        let mut sections = Vec::new();
        self.draft.put(&structure.runs, self.file, &mut self.packer, &mut sections);
        structure.runs.sort_unstable_by_key(|run| run.strand);
        structure.edges.sort_unstable();
        self.put_frame(&structure, &sections, ending, out);
        self.draft.clear();
        self.tails.clear();
        self.structure_bytes = 0;
    }

    /// Appends a frame that holds only `structure`, whatever the open chunk has.
    ///
    /// It may have any number of events, and up to a million runs, edges and doubted events.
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
        let content = if structure.is_empty() { frame::NOTHING } else { frame::CHUNK };
        let head = Head { content, ending, number: self.next_frame, length: 0 };
        head.put(out, self.header.marker(), |payload| {
            put_varint(payload, self.events_in_file);
            structure.put(&mut self.packer, payload);
            payload.extend_from_slice(other_sections);
        });
        self.next_frame = self.next_frame.wrapping_add(1);
        self.events_in_file += structure.events();
    }
}

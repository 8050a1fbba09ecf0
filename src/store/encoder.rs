//! Gathers events into chunks, and turns chunks into frames. It does no I/O.

use foldhash::HashMap;

use super::{
    Effort, Ending, Header, KeyStep, Run, Shape, ShapeRef, Structure,
    bytes::put_varint,
    draft::Draft,
    frame::{self, Head},
    limits,
    section::Packer,
    shape::Numbered,
};
use crate::{
    EventId, StrandId,
    event::{Edge, StrandName},
};

/// An event on its way into a chunk.
pub struct Row<'a> {
    pub id: EventId,
    pub shape: &'a ShapeRef,
    pub span: Option<EventId>,
    /// Since the Unix epoch, in the encoder's unit, if the shape is timed.
    pub time: i64,
    /// Packed, as the shape lists them.
    pub values: &'a [u8],
    pub causes: &'a [EventId],
}

/// Encodes one file after another. Events must come after their causes.
pub struct Encoder {
    header: Header,
    /// Changes whenever the definitions written so far stop counting.
    file: u32,
    next_frame: u32,
    events_in_file: u64,
    next_shape: u64,
    packer: Packer,

    /// The open chunk's structure. `push` adds the runs and edges, and callers add the rest.
    pub structure: Structure,
    run_of: HashMap<StrandId, u32>,
    last_run: usize,
    draft: Draft,
    /// About the bytes of the open chunk's runs, edges and keys.
    structure_bytes: usize,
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
            next_shape: 0,
            packer: Packer::new(effort),
            structure: Structure::default(),
            run_of: HashMap::default(),
            last_run: 0,
            draft: Draft::new(),
            structure_bytes: 0,
        }
    }

    /// Takes times in units of this many nanoseconds, instead of 1.
    pub fn with_time_unit(mut self, nanos: i64) -> Self {
        self.draft.time_unit = nanos;
        self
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

    /// Gives a shape its number. Callers keep the result, to use it for every event of the shape.
    pub fn number(&mut self, shape: Shape) -> ShapeRef {
        self.next_shape += 1;
        Numbered::new(self.next_shape - 1, shape)
    }

    /// Whether `id` can go into the open chunk, which holds one unbroken run per strand.
    pub fn continues(&self, id: EventId) -> bool {
        let run = self.run_of.get(&id.strand).map(|&run| &self.structure.runs[run as usize]);
        run.is_none_or(|run| run.last() + 1 == id.seq)
    }

    /// Adds an event that [`continues`](Self::continues) the chunk. `strand` gives its strand's
    /// name and [`Run::resumes`].
    #[inline(always)]
    pub fn push(&mut self, row: Row<'_>, strand: impl FnOnce() -> (StrandName, bool)) {
        let runs = &mut self.structure.runs;
        if runs.get(self.last_run).is_none_or(|run| run.strand != row.id.strand) {
            self.last_run = *self.run_of.entry(row.id.strand).or_insert_with(|| {
                let (name, resumes) = strand();
                if let StrandName::Text(text) | StrandName::Thread(_, Some(text)) = &name {
                    self.structure_bytes += text.len();
                }
                self.structure_bytes += Self::WORKING_ROOM * size_of::<Run>();
                runs.push(Run {
                    strand: row.id.strand,
                    first: row.id.seq,
                    count: 0,
                    name,
                    resumes,
                });
                runs.len() as u32 - 1
            }) as usize;
        }
        runs[self.last_run].count += 1;

        self.draft.push(self.last_run, &row);
        for &cause in row.causes {
            self.structure.edges.push(Edge { effect: row.id, cause });
            self.structure_bytes += Self::WORKING_ROOM * size_of::<Edge>();
        }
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
    pub fn is_full(&self) -> bool {
        self.has_reached(limits::CHUNK_BYTES)
    }

    /// Like [`is_full`](Self::is_full), for chunks that must end at a lower `weight`: about the
    /// bytes of their content before it is encoded. A frame is all but never larger than that.
    #[inline]
    pub fn has_reached(&self, weight: usize) -> bool {
        self.events() >= limits::CHUNK_EVENTS
            || self.draft.weight() + self.structure_bytes >= weight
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
        self.run_of.clear();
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

//! Gathers events into chunks, and turns chunks into frames. It does no I/O.

use foldhash::HashMap;

use super::{
    Effort, Ending, Header, KeyStep, Run, Shape, ShapeRef, Structure,
    bytes::put_varint,
    detail,
    frame::{self, Head},
    limits, outline,
    section::{Packer, Tag},
    shape::{self, Numbered},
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
    /// Nanoseconds since the Unix epoch, if the shape is timed.
    pub time: i64,
    /// Packed, as the shape lists them.
    pub values: &'a [u8],
    pub causes: &'a [EventId],
}

#[derive(Clone, Copy)]
struct Gathered {
    run: u32,
    slot: u32,
    values: u32,
    time: i64,
    /// A `seq` of 0 for none, which keeps the row small.
    span: EventId,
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
    shapes: Vec<ShapeRef>,
    rows: Vec<Gathered>,
    values: Vec<u8>,
    /// Bytes of shapes, names and keys in the open chunk.
    text_bytes: usize,
}

impl Encoder {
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
            shapes: Vec::new(),
            rows: Vec::new(),
            values: Vec::new(),
            text_bytes: 0,
        }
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
                    self.text_bytes += text.len();
                }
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

        let slot = row.shape.slot.get().unwrap_or_else(|| {
            let slot = self.shapes.len() as u32;
            row.shape.slot.set(Some(slot));
            self.text_bytes += row.shape.shape.weight();
            self.shapes.push(row.shape.clone());
            slot
        });
        self.rows.push(Gathered {
            run: self.last_run as u32,
            slot,
            values: self.values.len() as u32,
            time: row.time,
            span: row.span.unwrap_or(EventId::new(0, 0)),
        });
        if !row.values.is_empty() {
            self.values.extend_from_slice(row.values);
        }
        self.structure.edges.extend(row.causes.iter().map(|&cause| Edge { effect: row.id, cause }));
    }

    pub fn push_key(&mut self, step: KeyStep) {
        self.text_bytes += size_of::<KeyStep>() + step.key.len();
        self.structure.keys.push(step);
    }

    /// How many events the open chunk holds.
    pub fn events(&self) -> usize {
        self.rows.len()
    }

    /// About the bytes that the open chunk takes in memory, apart from its fixed-size rows. Its
    /// frame is all but never larger.
    #[inline]
    pub fn weight(&self) -> usize {
        let Structure { runs, edges, .. } = &self.structure;
        self.values.len()
            + self.text_bytes
            + 4 * self.rows.len()
            + size_of_val(&runs[..])
            + size_of_val(&edges[..])
    }

    /// Whether the open chunk must be sealed before it gets another event.
    pub fn is_full(&self) -> bool {
        self.has_reached(limits::CHUNK_BYTES)
    }

    /// Like [`is_full`](Self::is_full), for chunks that must end at a lower `weight`.
    #[inline]
    pub fn has_reached(&self, weight: usize) -> bool {
        self.rows.len() >= limits::CHUNK_EVENTS || self.weight() >= weight
    }

    /// Appends the open chunk to `out` as a frame, and opens an empty one.
    pub fn seal(&mut self, ending: Ending, out: &mut Vec<u8>) {
        let mut structure = std::mem::take(&mut self.structure);
        let order = self.order(&mut structure.runs);
        structure.edges.sort_unstable();
        self.put_frame(&structure, &order, ending, out);
        self.shapes.drain(..).for_each(|shape| shape.slot.set(None));
        self.run_of.clear();
        self.rows.clear();
        self.values.clear();
        self.text_bytes = 0;
    }

    /// Appends a frame that holds only `structure`, whatever the open chunk has.
    ///
    /// It may have any number of events, and up to a million runs, edges and doubted events.
    pub fn seal_structure(&mut self, structure: &Structure, ending: Ending, out: &mut Vec<u8>) {
        self.put_frame(structure, &[], ending, out);
    }

    /// Sorts `runs` by strand, and gives the rows' indices in the order of those runs.
    fn order(&self, runs: &mut [Run]) -> Vec<u32> {
        let mut by_strand: Vec<usize> = (0..runs.len()).collect();
        by_strand.sort_unstable_by_key(|&run| runs[run].strand);
        let (mut next, mut end) = (vec![0; runs.len()], 0);
        for run in by_strand {
            next[run] = end;
            end += runs[run].count as usize;
        }
        let mut order = vec![0; self.rows.len()];
        for (row, index) in self.rows.iter().zip(0..) {
            order[next[row.run as usize]] = index;
            next[row.run as usize] += 1;
        }
        runs.sort_unstable_by_key(|run| run.strand);
        order
    }

    fn put_frame(
        &mut self,
        structure: &Structure,
        order: &[u32],
        ending: Ending,
        out: &mut Vec<u8>,
    ) {
        let content = if structure.is_empty() { frame::NOTHING } else { frame::CHUNK };
        let head = Head { content, ending, number: self.next_frame, length: 0 };
        head.put(out, self.header.marker(), |payload| {
            put_varint(payload, self.events_in_file);
            structure.put(&mut self.packer, payload);
            if !order.is_empty() {
                self.put_events(&structure.runs, order, payload);
            }
        });
        self.next_frame = self.next_frame.wrapping_add(1);
        self.events_in_file += structure.events();
    }

    fn put_events(&mut self, runs: &[Run], order: &[u32], payload: &mut Vec<u8>) {
        let shapes: Vec<&Shape> = self.shapes.iter().map(|numbered| &numbered.shape).collect();
        if shapes.iter().all(|shape| shape.is_bare()) {
            return;
        }
        let due: Vec<_> = self.shapes.iter().filter(|shape| shape.is_due(self.file)).collect();
        if !due.is_empty() {
            self.packer.put(payload, Tag::Shapes, |out| shape::put(out, &due));
        }

        let rows = order.iter().map(|&index| &self.rows[index as usize]);
        let slots: Vec<_> = self.shapes.iter().map(|s| (s.id, s.shape.kind())).collect();
        let entries = rows.clone().map(|row| outline::Entry {
            slot: row.slot,
            span: Some(row.span).filter(|span| span.seq != 0),
        });
        self.packer.put(payload, Tag::Outline, |out| outline::put(out, runs, &slots, entries));

        if shapes.iter().any(|shape| shape.has_detail()) {
            let entries = rows.map(|row| detail::Entry {
                slot: row.slot,
                time: row.time,
                values: &self.values[row.values as usize..],
            });
            self.packer.put(payload, Tag::Detail, |out| detail::put(out, runs, &shapes, entries));
        }
    }
}

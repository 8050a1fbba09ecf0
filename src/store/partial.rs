//! A chunk that is decoded only as far as it is asked about.

use std::sync::Arc;

use foldhash::HashMap;

use super::{
    bytes::{Cursor, past_limit},
    column::ints,
    keys::KeyOp,
    layout::Layout,
    limits,
    outline::{self, Spans},
    packed::Type,
    scan::{LogFile, Payload, StoredFrame},
    section::Tag,
    shape::{self, Shape},
    structure::Structure,
    values::{self, Column, ValueTest},
    vias::Vias,
};
use crate::{
    error::Result,
    event::{Edge, EventId, Via},
};

/// The shapes that the intact frames of one file define.
pub struct Shapes(HashMap<u64, Arc<Shape>>);

impl Shapes {
    pub fn read(file: &LogFile) -> Result<Self> {
        let mut shapes = HashMap::default();
        for frame in file.frames.iter().filter(|frame| frame.defines_shapes) {
            let defined = file.with_sections(frame, shape::get)?;
            shapes.extend(defined.into_iter().map(|(id, shape)| (id, Arc::new(shape))));
        }
        Ok(Self(shapes))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Shape> {
        self.0.values().map(|shape| &**shape)
    }
}

/// It starts with the portions and the shapes. All else is for a chunk that has shapes.
pub struct PartialChunk<'a> {
    file: &'a LogFile,
    frame: &'a StoredFrame,
    payload: Payload,
    pub layout: Layout,
    /// The outline section, and where its first part that is not yet decoded starts.
    outline: (Vec<u8>, usize),
    detail: Option<Vec<u8>>,
    /// Where the columns of values start in `detail`, as far as that is known.
    offsets: Vec<usize>,
    /// By column: its type and its slot.
    columns: Vec<(Type, usize)>,
    pub(super) spans: Option<Spans>,
    pub(super) times: Option<Vec<i64>>,
}

impl<'a> PartialChunk<'a> {
    pub fn read(file: &'a LogFile, frame: &'a StoredFrame, known: &Shapes) -> Result<Self> {
        let payload = file.payload(frame)?;
        let (layout, outline) = file.decode_payload(frame, &payload, |sections| {
            let mut layout = Layout::new(Structure::get_portions(sections)?);
            if !sections.has(Tag::Outline) {
                return Ok((layout, (Vec::new(), 0)));
            }
            if layout.len() > limits::CHUNK_EVENTS {
                return Err(past_limit("events", limits::CHUNK_EVENTS));
            }
            let bytes = sections.get(Tag::Outline)?.unwrap_or_default();
            let mut cursor = Cursor::new(&bytes);
            let ids = outline::get_shape_ids(&mut cursor)?;
            let shapes: Option<_> = ids.iter().map(|id| known.0.get(id).cloned()).collect();
            if layout.len() > 0 {
                ids.first().ok_or_else(ints::unknown_entry)?;
                layout.shapes = shapes.unwrap_or_default();
            }
            let read = bytes.len() - cursor.rest().len();
            Ok((layout, (bytes.into_owned(), read)))
        })?;
        let (offsets, columns) = Default::default();
        let (detail, spans, times) = (None, None, None);
        Ok(Self { file, frame, payload, layout, outline, detail, offsets, columns, spans, times })
    }

    /// Whether it has shapes. If not, nothing is known of its events but their places.
    pub fn is_described(&self) -> bool {
        !self.layout.shapes.is_empty()
    }

    fn located<T>(&self, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| self.file.locate(error, self.frame.bytes.start))
    }

    /// The layout, with its slots and counts.
    pub fn slotted(&mut self) -> Result<&Layout> {
        if self.layout.counts.is_empty() && self.is_described() {
            let mut cursor = Cursor::new(&self.outline.0[self.outline.1..]);
            let slots = self.located(outline::get_slots(&mut cursor, self.layout.len()))?;
            let mut counts = vec![0; self.layout.shapes.len()];
            for &slot in &slots {
                match counts.get_mut(slot as usize) {
                    Some(count) => *count += 1,
                    None => return self.located(Err(ints::unknown_entry())),
                }
            }
            self.outline.1 = self.outline.0.len() - cursor.rest().len();
            (self.layout.slots, self.layout.counts) = (slots, counts);
        }
        Ok(&self.layout)
    }

    pub fn spans(&mut self) -> Result<(&Layout, &Spans)> {
        if self.spans.is_none() && self.is_described() {
            self.slotted()?;
            let mut cursor = Cursor::new(&self.outline.0[self.outline.1..]);
            self.spans = Some(self.located(Spans::get(&mut cursor, &self.layout))?);
        }
        Ok((&self.layout, self.spans.get_or_insert_default()))
    }

    /// By event, or empty if no shape is timed. A time means nothing where the shape is not timed.
    pub fn times(&mut self) -> Result<(&Layout, &[i64])> {
        self.slotted()?;
        if self.times.is_none() && self.layout.shapes.iter().any(|shape| shape.timed) {
            self.unpack_detail()?;
            let times = values::get_times(&mut self.cursor(0), &self.layout);
            self.times = Some(self.located(times)?);
        }
        Ok((&self.layout, self.times.get_or_insert_default()))
    }

    /// Both [`spans`](Self::spans) and [`times`](Self::times).
    pub fn spans_and_times(&mut self) -> Result<(&Layout, &Spans, &[i64])> {
        self.spans()?;
        self.times()?;
        Ok((&self.layout, self.spans.get_or_insert_default(), self.times.get_or_insert_default()))
    }

    /// The stored edges and the `keyed` ones that its key steps gave, ascending, with their vias.
    pub fn edges(&self, keyed: &[(Edge, KeyOp)]) -> Result<Vec<(Edge, Option<Via>)>> {
        self.file.decode_payload(self.frame, &self.payload, |sections| {
            if let Some(edges) = Vias::read(sections, keyed)?.into_edges() {
                return Ok(edges);
            }
            let edges = Structure::get_edges(sections, &self.layout.portions)?;
            Ok(edges.into_iter().map(|edge| (edge, None)).collect())
        })
    }

    /// The events that follow dropped ones, and how many those were.
    pub fn gaps(&self) -> Result<Vec<(EventId, u64)>> {
        self.file.decode_payload(self.frame, &self.payload, |sections| {
            match sections.has(Tag::Drops) {
                true => Ok(Structure::get(sections)?.gaps),
                false => Ok(Vec::new()),
            }
        })
    }

    /// Whether each event of `slot` passes `test` with its value number `field`. `None` if none does.
    pub fn judge(
        &mut self,
        slot: usize,
        field: usize,
        test: &impl ValueTest,
    ) -> Result<Option<Vec<bool>>> {
        self.unpack_detail()?;
        let column = self.columns.partition_point(|&(_, owner)| owner < slot) + field;
        let start = self.offset(column)?;
        let mut cursor = self.cursor(start);
        let judged =
            Column::judge(&mut cursor, self.columns[column].0, self.layout.counts[slot], test);
        let (judged, end) = (self.located(judged)?, self.position(&cursor));
        if self.offsets.len() == column + 1 {
            self.offsets.push(end);
        }
        Ok(judged)
    }

    /// By slot: the column of each field. Also gives about the memory that they take.
    pub(super) fn values(&mut self) -> Result<(Vec<Vec<Column>>, usize)> {
        let mut start = 0;
        if self.layout.shapes.iter().any(|shape| shape.types().next().is_some()) {
            self.unpack_detail()?;
            start = self.offset(0)?;
        }
        let mut cursor = self.cursor(start);
        let mut slot = |(shape, &count): (&Arc<Shape>, _)| {
            shape.types().map(|kind| Column::get(&mut cursor, kind, count)).collect()
        };
        let columns = self.layout.shapes.iter().zip(&self.layout.counts).map(&mut slot).collect();
        Ok((self.located(columns)?, cursor.reserved()))
    }

    /// By slot: its share of the bytes that the outline and the detail take in the file.
    ///
    /// The outline is shared by the number of events. The detail is compressed as a whole, so it is
    /// shared by the sizes that each slot's columns have when they are compressed alone.
    pub fn bytes(&mut self) -> Result<Vec<f64>> {
        let [outline, detail] =
            self.file.decode_payload(self.frame, &self.payload, |sections| {
                Ok([Tag::Outline, Tag::Detail].map(|tag| sections.stored_bytes(tag) as f64))
            })?;
        let each = outline / self.slotted()?.len() as f64;
        let mut sizes = vec![0.0; self.layout.shapes.len()];
        if self.layout.shapes.iter().any(|shape| shape.has_detail()) {
            self.unpack_detail()?;
            self.offset(self.columns.len())?;
            let steps = self.time_offsets()?;
            let steps = steps.windows(2).zip(0..);
            let values = self.offsets.windows(2).zip(self.columns.iter().map(|&(_, slot)| slot));
            for (ends, slot) in steps.chain(values) {
                sizes[slot] +=
                    packed_size(&self.cursor(ends[0]).rest()[..ends[1] - ends[0]]) as f64;
            }
        }
        let scale = detail / sizes.iter().sum::<f64>().max(1.0);
        let share = |(size, &count): (&f64, &usize)| size * scale + count as f64 * each;
        Ok(sizes.iter().zip(&self.layout.counts).map(share).collect())
    }

    fn unpack_detail(&mut self) -> Result<()> {
        if self.detail.is_none() {
            self.slotted()?;
            let bytes = self.file.decode_payload(self.frame, &self.payload, |sections| {
                let fields = self.layout.shapes.iter().filter_map(|shape| shape.fields.as_ref());
                Cursor::new(&[]).reserve::<Column>(fields.map(Vec::len).sum())?;
                Ok(sections.get(Tag::Detail)?.unwrap_or_default().into_owned())
            })?;
            let shapes = self.layout.shapes.iter().zip(0..);
            let columns = shapes.flat_map(|(shape, slot)| shape.types().map(move |it| (it, slot)));
            (self.columns, self.detail) = (columns.collect(), Some(bytes));
        }
        Ok(())
    }

    fn cursor(&self, offset: usize) -> Cursor<'_> {
        Cursor::new(&self.detail.as_deref().unwrap_or_default()[offset..])
    }

    fn position(&self, cursor: &Cursor<'_>) -> usize {
        self.detail.as_ref().map_or(0, Vec::len) - cursor.rest().len()
    }

    /// Where each column of times ends.
    fn time_offsets(&self) -> Result<Vec<usize>> {
        let mut cursor = self.cursor(0);
        self.located(cursor.varint())?;
        let end = |rows| ints::skip(&mut cursor, rows).map(|()| self.position(&cursor));
        self.located(values::time_rows(&self.layout).into_iter().map(end).collect())
    }

    /// Where a column of values starts.
    fn offset(&mut self, column: usize) -> Result<usize> {
        if self.offsets.is_empty() {
            let first = self.time_offsets()?.pop();
            self.offsets.extend(first);
        }
        for known in self.offsets.len() - 1..column {
            let (mut cursor, (kind, slot)) =
                (self.cursor(self.offsets[known]), self.columns[known]);
            self.located(Column::skip(&mut cursor, kind, self.layout.counts[slot]))?;
            self.offsets.push(self.position(&cursor));
        }
        Ok(self.offsets[column])
    }
}

/// About what `bytes` take in a compressed section, where each plane has a Huffman table of its own.
fn packed_size(bytes: &[u8]) -> usize {
    const PIECE: usize = 1 << 13;
    let Ok(mut packer) = zstd::bulk::Compressor::new(1) else { return bytes.len() };
    let size = |piece: &[u8]| packer.compress(piece).map_or(PIECE, |it| it.len()).min(piece.len());
    bytes.chunks(PIECE).map(size).sum()
}

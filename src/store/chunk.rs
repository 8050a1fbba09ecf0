//! A chunk's events, decoded from its outline and detail.

use std::sync::Arc;

use foldhash::HashMap;

use super::{
    LogFile, Run, Shape, StoredFrame, Structure,
    bytes::{Cursor, past_limit},
    detail::Detail,
    limits, outline,
    section::{Sections, Tag},
    shape,
};
use crate::{Event, EventId, Result};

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
}

#[derive(Default)]
pub struct Chunk {
    pub runs: Vec<Run>,
    /// By run: the index of its first event.
    starts: Vec<usize>,
    /// By slot.
    shapes: Vec<Arc<Shape>>,
    /// By event. Empty if the chunk has no outline, or if the shapes that it needs are lost.
    outline: Vec<outline::Entry>,
    detail: Detail,
    /// About the memory that it takes.
    pub weight: usize,
}

impl Chunk {
    pub fn read(file: &LogFile, frame: &StoredFrame, shapes: &Shapes) -> Result<Self> {
        file.with_sections(frame, |sections| {
            let runs = Structure::get_runs(sections)?;
            let mut events = 0;
            let mut start = |run: &Run| {
                events += run.count as usize;
                events - run.count as usize
            };
            let starts = runs.iter().map(&mut start).collect();
            let mut chunk =
                Self { weight: size_of_val(&runs[..]), runs, starts, ..Self::default() };
            if sections.has(Tag::Outline) {
                if events > limits::CHUNK_EVENTS {
                    return Err(past_limit("events", limits::CHUNK_EVENTS));
                }
                chunk.describe(sections, shapes)?;
            }
            Ok(chunk)
        })
    }

    fn describe(&mut self, sections: &Sections<'_>, known: &Shapes) -> Result<()> {
        let bytes = sections.get(Tag::Outline)?.unwrap_or_default();
        let mut cursor = Cursor::new(&bytes);
        let ids = outline::get_shape_ids(&mut cursor)?;
        let Some(shapes) = ids.iter().map(|id| known.0.get(id).cloned()).collect() else {
            return Ok(());
        };
        self.shapes = shapes;
        let kinds: Vec<_> = self.shapes.iter().map(|shape| shape.kind()).collect();
        self.outline = outline::get(&mut cursor, &self.runs, &kinds)?;
        self.weight += 2 * size_of_val(&self.outline[..]);

        if self.shapes.iter().any(|shape| shape.has_detail()) {
            let bytes = sections.get(Tag::Detail)?.unwrap_or_default();
            let mut cursor = Cursor::new(&bytes);
            let shapes: Vec<&Shape> = self.shapes.iter().map(|shape| &**shape).collect();
            let slots: Vec<_> = self.outline.iter().map(|entry| entry.slot as usize).collect();
            self.detail = Detail::get(&mut cursor, &self.runs, &shapes, &slots)?;
            self.weight += cursor.reserved();
        }
        Ok(())
    }

    /// The index of the run that holds `id`.
    pub fn run_of(&self, id: EventId) -> Option<usize> {
        let run = self.runs.binary_search_by_key(&id.strand, |run| run.strand).ok()?;
        self.runs[run].seqs().contains(&id.seq).then_some(run)
    }

    /// The index, outline and shape of an event of `run`, if the chunk describes its events.
    fn described(&self, run: usize, seq: u64) -> Option<(usize, outline::Entry, &Shape)> {
        let index = self.starts[run] + (seq - self.runs[run].first) as usize;
        let entry = *self.outline.get(index)?;
        Some((index, entry, &self.shapes[entry.slot as usize]))
    }

    pub fn time(&self, run: usize, seq: u64) -> Option<i64> {
        let (index, _, shape) = self.described(run, seq)?;
        shape.timed.then(|| self.detail.times[index])
    }

    /// Event `seq` of `run`, without its causes and drops, which the structure has.
    pub fn event(&self, run: usize, seq: u64) -> Event {
        let Run { strand, name, .. } = &self.runs[run];
        let mut event = Event::bare(strand.event(seq), name.clone());
        if let Some((index, entry, shape)) = self.described(run, seq) {
            let value = |(field, (name, kind)): (usize, &(Arc<str>, _))| {
                (name.clone(), self.detail.value(index, entry.slot as usize, field, *kind))
            };
            event.site = shape.site.clone();
            event.span = entry.span;
            event.time = self.time(run, seq);
            event.values = shape.fields.as_ref().map(|f| f.iter().enumerate().map(value).collect());
        }
        event
    }
}

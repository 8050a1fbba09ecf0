//! Writes a whole log from events, for the commands that make one log out of something else.

use std::io::{self, Write};

use foldhash::HashMap;

use super::{
    Effort, Encoder, Ending, Header, Identity, NO_SPAN, Numbering, Shape, ShapeRef, Structure,
    ViaId, limits, packed::Packed,
};
use crate::event::{Build, Doubt, Event, EventId, Start};

pub struct Writer<W> {
    out: W,
    encoder: Encoder,
    shapes: HashMap<Shape, ShapeRef>,
    numbering: Numbering,
    values: Packed,
    causes: Vec<(EventId, ViaId)>,
    /// Encoded and not yet written.
    pending: Vec<u8>,
    /// Whether each next frame [follows a doubt](Structure::follows_doubt).
    is_doubted: bool,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W, header: Header, effort: Effort) -> Self {
        let (encoder, pending) = (Encoder::new(header, effort), header.encode());
        let (shapes, numbering, values, causes) = Default::default();
        Self { out, encoder, shapes, numbering, values, causes, pending, is_doubted: false }
    }

    /// States what was hooked.
    pub fn set_build(&mut self, build: Build) {
        self.encoder.set_build(build);
    }

    /// Adds an event of a strand whose start is not stated.
    #[cfg(test)]
    pub fn push(&mut self, event: &Event) -> io::Result<()> {
        self.push_started(event, Start::Unstated, false)
    }

    /// Adds an event, with whichever of its parts it has. `start` and `resumes` are those of its
    /// strand's [`Portion`](super::Portion).
    ///
    /// It must come after its causes and after the earlier events of its strand. Values past a
    /// limit are cut and marked; more fields than the limit are an error.
    pub fn push_started(&mut self, event: &Event, start: Start, resumes: bool) -> io::Result<()> {
        if self.encoder.is_full() || !self.encoder.continues(event.id) {
            self.seal(Ending::Open)?;
        }
        self.values.bytes.clear();
        let fields = event.values.as_ref().map(|values| {
            values.iter().map(|(name, value)| (name.clone(), self.values.value(value))).collect()
        });
        let shape = Shape { site: event.site.clone(), timed: event.time.is_some(), fields };
        if shape.types().count() > limits::FIELDS || shape.weight() > limits::EVENT_BYTES {
            let (id, fields, bytes) = (event.id, limits::FIELDS, limits::EVENT_BYTES);
            let message =
                format!("event {id} has more than {fields} fields or {bytes} bytes of names");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        let Self { encoder, shapes, numbering, values, causes, .. } = self;
        let shape = shapes.entry(shape).or_insert_with_key(|shape| numbering.next(shape.clone()));
        let (span, time) = (event.span.unwrap_or(NO_SPAN), event.time);
        let strand = || Identity { name: event.strand_name.clone(), resumes, start };
        causes.extend(
            event
                .causes_with_vias()
                .map(|(cause, via)| (cause, via.map_or(ViaId::UNKNOWN, |via| encoder.intern(via)))),
        );
        encoder.resume(event.id, causes.drain(..), strand).push(
            shape,
            span,
            time,
            &mut &values.bytes[..],
        );
        if event.dropped_before > 0 {
            encoder.structure.gaps.push((event.id, event.dropped_before));
        }
        Ok(())
    }

    /// Says whether the frames after the open one [follow a doubt](Structure::follows_doubt).
    pub fn set_doubted(&mut self, is_doubted: bool) {
        self.is_doubted = is_doubted;
    }

    /// See [`Encoder::push_doubt`]. Its causes may come in any later frame.
    pub fn push_doubt(&mut self, doubt: Doubt) {
        self.is_doubted = true;
        self.encoder.push_doubt(doubt);
    }

    /// The open chunk's structure, for doubts, remotes, origins and the count of dropped events.
    pub fn structure(&mut self) -> &mut Structure {
        &mut self.encoder.structure
    }

    /// Ends the open chunk. With an ending other than `Open`, that ends the file.
    pub fn seal(&mut self, ending: Ending) -> io::Result<()> {
        self.encoder.seal(ending, &mut self.pending);
        self.encoder.structure.follows_doubt = self.is_doubted;
        self.out.write_all(&self.pending)?;
        self.pending.clear();
        Ok(())
    }

    /// Ends the log as complete.
    pub fn finish(mut self) -> io::Result<W> {
        self.seal(Ending::Run)?;
        self.out.flush()?;
        Ok(self.out)
    }
}

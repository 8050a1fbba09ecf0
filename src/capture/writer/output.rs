//! Writes the journal's chunks, and marks those that may hold the unknown causes of earlier ones.

use crate::{
    capture::disk::Sink,
    error::Result,
    event::Sources,
    store::{Encoder, Ending},
};

/// An unknown cause is in an outbox by the time its effect is taken in. The sweep that is under way
/// may have passed that outbox, but the next one finds it.
const FLUSHES_TO_FIND_A_CAUSE: u8 = 2;

pub struct Output {
    sink: Sink,
    /// Until this many more flushes have ended, chunks follow a doubt.
    doubted_flushes: u8,
}

impl Output {
    pub fn new(sink: Sink) -> Self {
        Self { sink, doubted_flushes: 0 }
    }

    /// See [`Sink::write`].
    pub fn write(&mut self, encoder: &mut Encoder, ending: Ending) {
        let structure = &mut encoder.structure;
        structure.follows_doubt = self.doubted_flushes > 0 && !structure.portions.is_empty();
        if structure.doubts.iter().any(|doubt| doubt.from == Sources::Anywhere) {
            self.doubted_flushes = FLUSHES_TO_FIND_A_CAUSE;
        }
        self.sink.write(encoder, ending);
    }

    /// Ends a flush, which has swept all outboxes and written the open chunk. See [`Sink::sync`].
    pub fn sync(&mut self, encoder: &mut Encoder) -> Result<()> {
        self.doubted_flushes = self.doubted_flushes.saturating_sub(1);
        self.sink.sync(encoder)
    }

    /// See [`Sink::close`].
    pub fn close(&mut self) -> Result<()> {
        self.sink.close()
    }
}

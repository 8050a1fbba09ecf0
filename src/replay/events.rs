//! Reading events: all of them in causal order, or some by id.

use std::{fmt, ops::Range};

use foldhash::HashMap;

use super::{Log, cache::Decoded, files::ChunkIndex, order::Order};
use crate::{
    error::Result,
    event::{Event, EventId, Kind, StrandName},
    store::Vias,
};

impl Log {
    /// Every event, causes first, and otherwise by time. It holds one frame in memory at a time.
    pub fn events(&self) -> Events<'_> {
        Events { log: self, chunks: self.files.chunks(), current: None, opened: HashMap::default() }
    }

    /// The event `id`. Of one that is lost in a damaged frame, only the id and strand are known.
    pub fn event(&self, id: EventId) -> Result<Event> {
        let mut event = self.stored_event(id)?;
        if let Some(opening) = opening_of(&event).filter(|&id| self.contents.holds(id)) {
            event.set_opened(self.stored_event(opening)?.time);
        }
        Ok(event)
    }

    /// The same without a closing's duration, which may take another chunk.
    pub(super) fn stored_event(&self, id: EventId) -> Result<Event> {
        self.check(id)?;
        let decoded = self
            .contents
            .chunk_of(id)
            .map(|index| self.cache.get(&self.files, &self.contents, index))
            .transpose()?;
        let stored = decoded.as_deref().and_then(|Decoded { chunk, vias }| {
            Some(self.complete(chunk.event(chunk.portion_of(id)?, id.seq), vias))
        });
        Ok(stored.unwrap_or_else(|| {
            let name = self.strand(id.strand).map(|strand| strand.name.clone());
            self.complete(Event::bare(id, name.unwrap_or(StrandName::Lost)), &Vias::default())
        }))
    }

    /// The events `ids`, in that order. For many, this is much faster than [`event`](Self::event).
    pub fn lookup(
        &self,
        ids: impl IntoIterator<Item = EventId>,
    ) -> impl Iterator<Item = Result<Event>> {
        const BATCH: usize = 1 << 15;
        let mut ids = ids.into_iter();
        let batches = std::iter::from_fn(move || {
            let mut batch: Vec<_> = ids.by_ref().take(BATCH).enumerate().collect();
            batch.sort_by_cached_key(|&(_, id)| self.contents.chunk_of(id));
            let mut events: Vec<_> =
                batch.into_iter().map(|(at, id)| (at, self.event(id))).collect();
            events.sort_unstable_by_key(|&(at, _)| at);
            (!events.is_empty()).then_some(events)
        });
        batches.flatten().map(|(_, event)| event)
    }

    /// Decodes every frame in full. Opening checks only the checksums and the structure.
    pub fn verify(&self) -> Result<()> {
        self.files
            .chunks()
            .try_for_each(|index| Decoded::read(&self.files, &self.contents, index).map(drop))
    }

    /// Adds what the structure knows of an event.
    fn complete(&self, mut event: Event, vias: &Vias) -> Event {
        let causes = self.closure.graph().causes(event.id).collect();
        vias.attach(&mut event, causes);
        event.dropped_before = self.contents.gaps.get(&event.id).copied().unwrap_or(0);
        event
    }
}

fn opening_of(closing: &Event) -> Option<EventId> {
    closing.span.filter(|_| closing.kind() == Some(Kind::Close) && closing.time.is_some())
}

/// The iterator of [`Log::events`]. After an error it goes on with the next frame.
pub struct Events<'a> {
    log: &'a Log,
    chunks: Range<ChunkIndex>,
    current: Option<(Decoded, Order)>,
    /// When each span that is open so far was opened.
    opened: HashMap<EventId, i64>,
}

impl Iterator for Events<'_> {
    type Item = Result<Event>;

    fn next(&mut self) -> Option<Result<Event>> {
        loop {
            if let Some((Decoded { chunk, vias }, order)) = &mut self.current
                && let Some((portion, seq)) =
                    order.next(chunk, |id| self.log.closure.graph().causes(id))
            {
                let mut event = self.log.complete(chunk.event(portion, seq), vias);
                if let (Some(Kind::Open), Some(time)) = (event.kind(), event.time) {
                    self.opened.insert(event.id, time);
                } else if let Some(opening) = opening_of(&event) {
                    event.set_opened(self.opened.remove(&opening));
                }
                return Some(Ok(event));
            }
            self.current = None;
            match Decoded::read(&self.log.files, &self.log.contents, self.chunks.next()?) {
                Ok(decoded) => {
                    let order = Order::new(&decoded.chunk);
                    self.current = Some((decoded, order));
                }
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

impl fmt::Debug for Events<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Events").finish_non_exhaustive()
    }
}

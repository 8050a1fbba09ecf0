//! The spans that one thread is in.

use super::{
    exits::Handle,
    span::Span,
    table::{Slot, Spans},
};
use crate::capture::strands::span_id::SpanId;

/// The spans that this thread is in, as far as this layer sees them.
///
/// A guard that is held across an `await` may be dropped on another thread, which leaves its frame
/// here. Such frames go once their spans have closed.
#[derive(Default)]
pub struct Stack {
    frames: Vec<Frame>,
    purge_at: usize,
}

struct Frame {
    id: SpanId,
    slot: Slot,
    handle: Handle,
    /// How often it was entered again. As in the registry, that does not make it the current one.
    repeats: u64,
}

impl Frame {
    #[inline(always)]
    fn span<'a>(&self, spans: &'a Spans) -> Option<&'a Span> {
        Some(&spans[self.slot]).filter(|span| span.is(self.id))
    }
}

impl Stack {
    #[inline(always)]
    pub fn current<'a>(&self, spans: &'a Spans) -> Option<&'a Span> {
        self.frames.iter().rev().find_map(|frame| frame.span(spans))
    }

    #[inline(always)]
    pub fn push(&mut self, (id, slot): (SpanId, Slot), handle: Handle, spans: &Spans) {
        if self.frames.len() >= self.purge_at {
            self.purge(spans);
        }
        match self.frames.iter_mut().find(|frame| frame.id == id) {
            Some(frame) => frame.repeats += 1,
            None => self.frames.push(Frame { id, slot, handle, repeats: 0 }),
        }
    }

    #[cold]
    fn purge(&mut self, spans: &Spans) {
        self.frames.retain(|frame| frame.span(spans).is_some());
        self.purge_at = 16 + 2 * self.frames.len();
    }

    /// Gives the span, and the handle by which it was entered. Spans may be left in any order.
    #[inline(always)]
    pub fn pop<'a>(&mut self, id: SpanId, spans: &'a Spans) -> Option<(&'a Span, Handle)> {
        match self.frames.pop_if(|frame| frame.id == id && frame.repeats == 0) {
            Some(frame) => Some((frame.span(spans)?, frame.handle)),
            None => self.pop_any(id, spans),
        }
    }

    #[cold]
    #[inline(never)]
    fn pop_any<'a>(&mut self, id: SpanId, spans: &'a Spans) -> Option<(&'a Span, Handle)> {
        let at = self.frames.iter().rposition(|frame| frame.id == id)?;
        let frame = &mut self.frames[at];
        let found = frame.span(spans).map(|span| (span, frame.handle));
        match frame.repeats {
            0 => _ = self.frames.remove(at),
            _ => frame.repeats -= 1,
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use tracing::span::Id;

    use super::*;
    use crate::{
        capture::strands::{owner::Owner, table::Strands},
        event::{EventId, RunId},
    };

    #[test]
    fn spans_that_are_left_on_other_threads_do_not_pile_up() {
        let (spans, mut stack) = (Spans::new(), Stack::default());
        let strand = Strands::new().of(RunId(1), Owner::thread(1));
        let _subscriber = tracing::subscriber::set_default(tracing_subscriber::registry());
        let metadata = tracing::info_span!("any").metadata().unwrap();
        let mut enter = |id: SpanId| {
            if spans.find(id).is_none() {
                spans.claim(id).open((id, EventId::new(1, id)), metadata, &strand, None);
            }
            let (slot, _) = spans.find(id).unwrap();
            stack.push((id, slot), Handle::of(&Id::from_u64(id)), &spans);
            slot
        };
        for id in 2..10_000 {
            enter(1);
            spans.close(id, enter(id), EventId::new(1, id));
        }
        assert!(stack.frames.len() <= 20, "{}", stack.frames.len());
        assert_eq!(stack.current(&spans).unwrap().identity().0, 1);
    }
}

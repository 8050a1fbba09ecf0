//! The spans that one thread is in.

use super::{
    span::{Span, SpanId},
    spans::{Slot, Spans},
};

/// The spans that this thread is in, as far as this layer sees them.
#[derive(Default)]
pub struct Stack(Vec<Frame>);

struct Frame {
    id: SpanId,
    slot: Slot,
    /// Whether the span is further down too. As in the registry, that one counts.
    repeated: bool,
}

impl Frame {
    /// Only a span that was entered by its bare id can close while a thread is in it.
    #[inline(always)]
    fn span<'a>(&self, spans: &'a Spans) -> Option<&'a Span> {
        Some(&spans[self.slot]).filter(|span| span.is(self.id))
    }
}

impl Stack {
    #[inline(always)]
    pub fn current<'a>(&self, spans: &'a Spans) -> Option<&'a Span> {
        self.0.iter().rfind(|frame| !frame.repeated)?.span(spans)
    }

    #[inline(always)]
    pub fn push(&mut self, id: SpanId, slot: Slot) {
        let repeated = self.0.iter().any(|frame| frame.id == id);
        self.0.push(Frame { id, slot, repeated });
    }

    /// Spans may be left in any order.
    #[inline(always)]
    pub fn pop<'a>(&mut self, id: SpanId, spans: &'a Spans) -> Option<&'a Span> {
        let frame = match self.0.pop_if(|frame| frame.id == id) {
            Some(frame) => frame,
            None => self.0.remove(self.0.iter().rposition(|frame| frame.id == id)?),
        };
        frame.span(spans)
    }
}

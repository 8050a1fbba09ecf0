//! The spans that one thread is in, and those that it keeps at hand.

use std::sync::Arc;

use super::spans::{Span, Spans, place};

/// The spans that this thread is in, as far as this layer sees them.
#[derive(Default)]
pub struct Stack {
    /// With each, whether it is further down too. As in the registry, that one counts.
    entered: Vec<(Arc<Span>, bool)>,
}

impl Stack {
    #[inline]
    pub fn current(&self) -> Option<&Arc<Span>> {
        match self.entered.last()? {
            (span, false) => Some(span),
            _ => self.entered.iter().rfind(|(_, repeated)| !repeated).map(|(span, _)| span),
        }
    }

    #[inline]
    pub fn push(&mut self, span: Arc<Span>) {
        let repeated = self.entered.iter().any(|(other, _)| Arc::ptr_eq(other, &span));
        self.entered.push((span, repeated));
    }

    /// Spans may be left in any order.
    #[inline]
    pub fn pop(&mut self, id: u64) -> Option<Arc<Span>> {
        if let Some((span, _)) = self.entered.pop_if(|(span, _)| span.id == id) {
            return Some(span);
        }
        let at = self.entered.iter().rposition(|(span, _)| span.id == id)?;
        Some(self.entered.remove(at).0)
    }
}

/// Spans that this thread has opened or left. It will most likely enter or close them next, and
/// then needs no shared table. Once one has closed, its memory serves a new span.
pub struct Shelf {
    /// By [`place`].
    spans: Box<[Option<Arc<Span>>; 1 << Self::BITS]>,
    /// Closed spans that had to make way.
    spares: Vec<Arc<Span>>,
}

impl Shelf {
    const BITS: u32 = 8;
    const SPARES: usize = 128;

    pub fn new() -> Self {
        Self { spans: Box::new([const { None }; _]), spares: Vec::new() }
    }

    #[inline(always)]
    fn slot(&mut self, id: u64) -> &mut Option<Arc<Span>> {
        &mut self.spans[place(id, Self::BITS)]
    }

    /// The open span `id`.
    #[inline]
    pub fn take(&mut self, id: u64, spans: &Spans) -> Option<Arc<Span>> {
        self.slot(id).take_if(|span| span.is(id)).or_else(|| spans.find(id))
    }

    #[inline]
    pub fn put(&mut self, span: Arc<Span>) {
        let id = span.id;
        if let Some(old) = self.slot(id).replace(span)
            && old.is_closed()
            && self.spares.len() < Self::SPARES
        {
            self.spares.push(old);
        }
    }

    /// Keeps a span that has just opened, in the memory of its slot's last span if that is free.
    #[inline]
    pub fn open(&mut self, span: Span, spans: &Spans) {
        let slot = &mut self.spans[place(span.id, Self::BITS)];
        if !slot.as_ref().is_some_and(|old| old.is_closed()) {
            *slot = self.spares.pop();
        }
        match slot.as_mut().and_then(Arc::get_mut) {
            Some(memory) => *memory = span,
            None => *slot = Some(Arc::new(span)),
        }
        slot.iter().for_each(|span| spans.open(span.clone()));
    }
}

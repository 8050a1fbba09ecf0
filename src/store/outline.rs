//! The outline section: each event's shape and span.
//!
//! An event's span is nearly always the one that its strand opened last, so both sides keep a stack
//! of spans per strand, and only the surprises cost bits.

use super::{
    bytes::{Cursor, size},
    column::{ids, ints},
    section::Section,
    structure::Run,
};
use crate::{EventId, Kind, Result};

/// The span is the top of the stack, or there is none and the stack is empty.
const EXPECTED: u8 = 0;
/// There is no span, though the stack has one.
const NONE: u8 = 1;
/// The span is the next id in the list, and goes on the stack.
pub const LISTED: u8 = 2;

/// The top of one strand's stack: its index in a [`SpanCoder`] plus 1, or 0 if it is empty.
#[derive(Clone, Copy, Default)]
pub struct Top(usize);

/// The stacks of all strands, as linked lists in one vector.
#[derive(Default)]
pub struct SpanCoder {
    /// Each span, and what is below it.
    nodes: Vec<(EventId, Top)>,
}

impl SpanCoder {
    #[inline]
    fn peek(&self, top: Top) -> Option<&(EventId, Top)> {
        self.nodes.get(top.0.wrapping_sub(1))
    }

    #[inline]
    fn push(&mut self, top: &mut Top, span: EventId) {
        self.nodes.push((span, *top));
        *top = Top(self.nodes.len());
    }

    #[inline]
    fn after(&mut self, top: &mut Top, id: EventId, kind: Option<Kind>) {
        match (kind, self.peek(*top)) {
            (Some(Kind::Open), _) => self.push(top, id),
            (Some(Kind::Close), Some(&(_, below))) => {
                if top.0 == self.nodes.len() {
                    self.nodes.pop();
                }
                *top = below;
            }
            _ => {}
        }
    }

    /// The code for the `span` of the next event of the strand whose stack has this `top`.
    #[inline(always)]
    pub fn code(
        &mut self,
        top: &mut Top,
        id: EventId,
        kind: Option<Kind>,
        span: Option<EventId>,
    ) -> u8 {
        let code = match span {
            _ if span == self.peek(*top).map(|node| node.0) => EXPECTED,
            None => NONE,
            Some(span) => {
                self.push(top, span);
                LISTED
            }
        };
        self.after(top, id, kind);
        code
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
    }
}

/// One event's part of the outline.
#[derive(Clone, Copy)]
pub struct Entry {
    /// The index of its shape among the chunk's shapes.
    pub slot: u32,
    pub span: Option<EventId>,
}

/// `shapes` gives the id of each slot, and `events` the slot and span code of each event.
pub fn put(
    out: &mut Section,
    shapes: impl ExactSizeIterator<Item = u64>,
    events: impl Iterator<Item = (u32, u8)> + Clone,
    listed: impl Iterator<Item = EventId> + Clone,
) {
    out.count(shapes.len());
    ints::put(out, shapes);
    ints::put(out, events.clone().map(|(slot, _)| slot.into()));
    ints::put(out, events.map(|(_, code)| code.into()));
    ids::put(out, listed);
}

/// The ids of the chunk's shapes, by slot. They come first in the section.
pub fn get_shape_ids(cursor: &mut Cursor<'_>) -> Result<Vec<u64>> {
    let count = cursor.count::<[u64; 8]>()?;
    ints::get(cursor, count)
}

/// The rest of the section. `kinds` gives the kind of each slot.
pub fn get(cursor: &mut Cursor<'_>, runs: &[Run], kinds: &[Option<Kind>]) -> Result<Vec<Entry>> {
    let count = size(runs.iter().map(|run| run.count).sum());
    let (slots, codes) = (ints::get(cursor, count)?, ints::get(cursor, count)?);
    let listed = codes.iter().filter(|&&code| code == u64::from(LISTED)).count();
    let mut listed = ids::get(cursor, listed)?.into_iter();

    let mut entries = Vec::with_capacity(count);
    let (mut rows, mut stack) = (slots.into_iter().zip(codes), SpanCoder::default());
    for run in runs {
        let top = &mut Top::default();
        for (id, (slot, code)) in run.ids().zip(&mut rows) {
            let kind = *kinds.get(size(slot)).ok_or_else(ints::unknown_entry)?;
            let span = match u8::try_from(code) {
                Ok(EXPECTED) => stack.peek(*top).map(|node| node.0),
                Ok(LISTED) => listed.next().inspect(|&span| stack.push(top, span)),
                _ => None,
            };
            entries.push(Entry { slot: slot as u32, span });
            stack.after(top, id, kind);
        }
    }
    Ok(entries)
}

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

/// Stands for no span. No event has this id.
pub const NO_SPAN: EventId = EventId::new(0, 0);

/// The top of one strand's stack.
#[derive(Clone, Copy)]
pub struct Top {
    span: EventId,
    /// The index in a [`SpanCoder`] of the top before it plus 1, or 0 if the stack is empty.
    below: usize,
}

impl Top {
    pub const EMPTY: Self = Self { span: NO_SPAN, below: 0 };
}

/// The stacks of all strands, as linked lists in one vector.
#[derive(Default)]
pub struct SpanCoder {
    covered: Vec<Top>,
}

impl SpanCoder {
    #[inline(always)]
    fn push(&mut self, top: &mut Top, span: EventId) {
        self.covered.push(*top);
        *top = Top { span, below: self.covered.len() };
    }

    #[inline(always)]
    fn after(&mut self, top: &mut Top, id: EventId, kind: Option<Kind>) {
        if kind == Some(Kind::Open) {
            self.push(top, id);
        } else if kind == Some(Kind::Close)
            && let Some(&below) = self.covered.get(top.below.wrapping_sub(1))
        {
            if top.below == self.covered.len() {
                self.covered.pop();
            }
            *top = below;
        }
    }

    /// The code for the `span` of the next event of the strand whose stack has this `top`.
    #[inline(always)]
    pub fn code(&mut self, top: &mut Top, id: EventId, kind: Option<Kind>, span: EventId) -> u8 {
        let code = if span == top.span {
            EXPECTED
        } else if span == NO_SPAN {
            NONE
        } else {
            self.push(top, span);
            LISTED
        };
        self.after(top, id, kind);
        code
    }

    pub fn clear(&mut self) {
        self.covered.clear();
    }
}

/// One event's part of the outline.
#[derive(Clone, Copy)]
pub struct Entry {
    /// The index of its shape among the chunk's shapes.
    pub slot: u32,
    pub span: Option<EventId>,
}

/// `shapes` gives the id of each slot, and `slots` and `codes` have an item for each event.
pub fn put(
    out: &mut Section,
    shapes: impl ExactSizeIterator<Item = u64>,
    slots: &[u32],
    codes: &[u8],
    listed: impl Iterator<Item = EventId> + Clone,
) {
    out.count(shapes.len());
    ints::put(out, shapes);
    ints::put_slice(out, slots);
    ints::put_slice(out, codes);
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
        let top = &mut { Top::EMPTY };
        for (id, (slot, code)) in run.ids().zip(&mut rows) {
            let kind = *kinds.get(size(slot)).ok_or_else(ints::unknown_entry)?;
            let span = match u8::try_from(code) {
                Ok(EXPECTED) => Some(top.span).filter(|&span| span != NO_SPAN),
                Ok(LISTED) => listed.next().inspect(|&span| stack.push(top, span)),
                _ => None,
            };
            entries.push(Entry { slot: slot as u32, span });
            stack.after(top, id, kind);
        }
    }
    Ok(entries)
}

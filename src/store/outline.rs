//! The outline section: each event's shape and span.
//!
//! An event's span is nearly always the one that its strand opened last, so both sides keep a stack
//! of spans per strand, and only the surprises cost bits.

use foldhash::HashMap;

use super::{
    bytes::Cursor,
    column::{ids, ints},
    layout::Layout,
    section::Section,
};
use crate::{
    error::Result,
    event::{EventId, Kind},
};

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

/// Each event's slot. They come after the ids of the shapes.
pub fn get_slots(cursor: &mut Cursor<'_>, events: usize) -> Result<Vec<u32>> {
    ints::get_narrow(cursor, events)
}

/// Where the opening of an event's span is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Opening {
    /// The event is in no span.
    None,
    /// In the same chunk, at this index.
    Here(usize),
    /// In another chunk, if anywhere. This is its index among the [`Spans::outer`].
    Outer(usize),
}

/// The span of each event of a chunk.
#[derive(Default)]
pub struct Spans {
    /// By event: the index of an event, or the number of events plus an index into `outer`.
    places: Vec<u32>,
    /// The spans that events are directly in, and that other chunks open.
    pub outer: Vec<EventId>,
}

impl Spans {
    const NOWHERE: u32 = u32::MAX;

    /// Reads the rest of the section, after the slots.
    pub fn get(cursor: &mut Cursor<'_>, layout: &Layout) -> Result<Self> {
        let count = layout.slots.len();
        let codes = ints::get_narrow::<u8>(cursor, count)?;
        let listed = codes.iter().map(|&code| u32::from(code == LISTED)).sum::<u32>();
        let (mut outer, mut numbers) = (Vec::new(), HashMap::default());
        let mut place = |span| match layout.index_of(span) {
            Some(index) => index as u32,
            None => *numbers.entry(span).or_insert_with(|| {
                outer.push(span);
                (count + outer.len() - 1) as u32
            }),
        };
        let mut listed = ids::get(cursor, listed as usize)?.into_iter();

        let depth_change = |kind| match kind {
            Some(Kind::Open) => 1,
            Some(Kind::Close) => -1,
            _ => 0,
        };
        let changes: Vec<isize> = layout.shapes.iter().map(|it| depth_change(it.kind())).collect();
        let mut places = vec![Self::NOWHERE; count];
        let mut stack = vec![Self::NOWHERE; 16];
        for portion in 0..layout.portions.len() {
            let (range, mut depth) = (layout.range(portion), 0);
            let events = layout.slots[range.clone()].iter().zip(&codes[range.clone()]);
            for (((&slot, &code), own), index) in events.zip(&mut places[range.clone()]).zip(range)
            {
                if stack.len() < depth + 3 {
                    stack.resize(2 * stack.len(), Self::NOWHERE);
                }
                if code == EXPECTED {
                    *own = stack[depth];
                } else if code == LISTED {
                    depth += 1;
                    stack[depth] = listed.next().map_or(Self::NOWHERE, &mut place);
                    *own = stack[depth];
                }
                // Only an opening moves the top up to this entry.
                stack[depth + 1] = index as u32;
                depth = depth.saturating_add_signed(changes[slot as usize]);
            }
        }
        Ok(Self { places, outer })
    }

    /// The span of the event at `index`.
    #[inline]
    pub fn of(&self, index: usize) -> Opening {
        match self.places.get(index) {
            None | Some(&Self::NOWHERE) => Opening::None,
            Some(&place) => match (place as usize).checked_sub(self.places.len()) {
                Some(outer) => Opening::Outer(outer),
                None => Opening::Here(place as usize),
            },
        }
    }
}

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
const EXPECTED: u64 = 0;
/// There is no span, though the stack has one.
const NONE: u64 = 1;
/// The span is the next id in the list, and goes on the stack.
const LISTED: u64 = 2;

/// Follows a strand's spans, in the same way when writing and when reading.
#[derive(Default)]
struct Stack(Vec<EventId>);

impl Stack {
    fn top(&self) -> Option<EventId> {
        self.0.last().copied()
    }

    fn after(&mut self, id: EventId, kind: Option<Kind>) {
        match kind {
            Some(Kind::Open) => self.0.push(id),
            Some(Kind::Close) => drop(self.0.pop()),
            _ => {}
        }
    }
}

/// One event's part of the outline.
#[derive(Clone, Copy)]
pub struct Entry {
    /// The index of its shape among the chunk's shapes.
    pub slot: u32,
    pub span: Option<EventId>,
}

/// `entries` follow `runs`. `shapes` gives the id and kind of each slot.
pub fn put(
    out: &mut Section,
    runs: &[Run],
    shapes: &[(u64, Option<Kind>)],
    entries: impl ExactSizeIterator<Item = Entry> + Clone,
) {
    out.count(shapes.len());
    ints::put(out, shapes.iter().map(|&(id, _)| id));
    ints::put(out, entries.clone().map(|entry| u64::from(entry.slot)));

    let (mut codes, mut listed) = (Vec::with_capacity(entries.len()), Vec::new());
    let (mut entries, mut stack) = (entries, Stack::default());
    for run in runs {
        stack.0.clear();
        for (id, Entry { slot, span }) in run.ids().zip(&mut entries) {
            codes.push(match span {
                _ if span == stack.top() => EXPECTED,
                None => NONE,
                Some(span) => {
                    listed.push(span);
                    stack.0.push(span);
                    LISTED
                }
            });
            stack.after(id, shapes[slot as usize].1);
        }
    }
    ints::put(out, codes);
    ids::put(out, listed.iter().copied());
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
    let listed = codes.iter().filter(|&&code| code == LISTED).count();
    let mut listed = ids::get(cursor, listed)?.into_iter();

    let mut entries = Vec::with_capacity(count);
    let (mut rows, mut stack) = (slots.into_iter().zip(codes), Stack::default());
    for run in runs {
        stack.0.clear();
        for (id, (slot, code)) in run.ids().zip(&mut rows) {
            let kind = *kinds.get(size(slot)).ok_or_else(ints::unknown_entry)?;
            let span = match code {
                EXPECTED => stack.top(),
                LISTED => listed.next().inspect(|&span| stack.0.push(span)),
                _ => None,
            };
            entries.push(Entry { slot: slot as u32, span });
            stack.after(id, kind);
        }
    }
    Ok(entries)
}

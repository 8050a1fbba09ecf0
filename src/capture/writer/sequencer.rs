//! Merges the threads' batches into one order in which every event comes after its causes.
//!
//! A batch is taken in up to an event whose cause has not come yet, and then waits for that cause.
//! Batches need no order among themselves, since program order is a cause like any other.

use std::{cmp::Reverse, collections::BinaryHeap};

use foldhash::HashMap;

use super::{
    group::GroupRef,
    journal::{Journal, Progress},
};
use crate::{
    capture::{
        queue::{
            batch::{Batch, Note},
            stamp::{Cause, LOST},
        },
        record::shared::Shared,
        strands::owner::Owner,
    },
    event::{EventId, StrandId},
    graph::Window,
    store::ShapeRef,
};

/// A batch, and how far it is taken in.
struct Cursor {
    batch: Batch,
    shapes: Vec<ShapeRef>,
    group: usize,
    /// How many notes of the next group need no more checking, since what they wait for has
    /// arrived.
    cleared: usize,
}

/// The batches that wait for one strand: the `seq` that each needs, and its key in `waiting`.
type Waiters = BinaryHeap<Reverse<(u64, u64)>>;

/// What an event waits for.
enum Need {
    Event(EventId),
    Ticket(u64),
}

#[derive(Default)]
pub struct Sequencer {
    /// The progress of each strand up to number `newest`, unless it is retired: it records no more,
    /// and all its events have arrived. Boxed, since a table with much turnover has up to five
    /// places for each entry.
    strands: HashMap<StrandId, Box<Progress>>,
    newest: u64,
    /// Strands that will record no more, each with its last event, until that event arrives.
    retiring: Vec<(Owner, EventId)>,
    /// How many events had arrived when the last event of any retired strand did. A strand that
    /// resumes a retired one depends on one of those first events, but only the reader finds which.
    retired_at: u64,
    next_ticket: u64,

    /// The waiting batches, by a number of their own.
    waiting: HashMap<u64, Cursor>,
    waiting_bytes: usize,
    numbered: u64,
    for_event: HashMap<StrandId, Waiters>,
    spare_waiters: Vec<Waiters>,
    for_ticket: HashMap<u64, u64>,
    woken: Vec<u64>,
}

impl Sequencer {
    pub fn waiting_bytes(&self) -> usize {
        self.waiting_bytes
    }

    /// Takes in as much of `batch`, and of the batches that wait for it, as can be.
    pub fn take(
        &mut self,
        mut batch: Batch,
        shared: &Shared,
        journal: &mut Journal,
        window: &mut Window,
    ) {
        // A strand is retired before its owner can start another, so this sees it in time.
        self.retiring.append(&mut shared.strands.retired.lock());
        self.retire();
        self.waiting_bytes += batch.weight;
        let shapes = journal.shapes(&mut batch);
        let mut next = Some(Cursor { batch, shapes, group: 0, cleared: 0 });
        while let Some(mut cursor) = next {
            match self.advance(&mut cursor, journal, window) {
                Some(need) => self.park(cursor, need),
                None => {
                    self.waiting_bytes -= cursor.batch.weight;
                    shared.queue.recycle(cursor.batch);
                }
            }
            next = self.woken.pop().and_then(|number| self.waiting.remove(&number));
        }
    }

    fn retire(&mut self) {
        let Self { retiring, strands, retired_at, .. } = self;
        retiring.retain(|&(_, last)| match strands.get(&last.strand) {
            Some(strand) if strand.seq == last.seq => {
                *retired_at = strand.arrived.max(*retired_at);
                strands.remove(&last.strand);
                false
            }
            _ => true,
        });
    }

    fn advance(
        &mut self,
        cursor: &mut Cursor,
        journal: &mut Journal,
        window: &mut Window,
    ) -> Option<Need> {
        let Cursor { batch, shapes, .. } = cursor;
        while let Some(group) = GroupRef::of(batch, shapes, cursor.group) {
            let GroupRef { first, notes, .. } = group;
            for note in &notes[cursor.cleared..] {
                if let Some(need) = self.obstacle(first, note) {
                    return Some(need);
                }
                cursor.cleared += 1;
            }
            while self.newest < first.strand.0 {
                self.newest += 1;
                self.strands.insert(StrandId(self.newest), Box::default());
            }
            let strand = self.strands.entry(first.strand).or_default();
            if strand.seq + 1 < first.seq {
                return Some(Need::Event(first.strand.event(first.seq - 1)));
            }

            journal.take(group, self.retired_at, strand, window);
            let last = first.strand.event(strand.seq);
            if notes.iter().any(|note| matches!(note, Note::Ticket { .. })) {
                self.next_ticket += 1;
                self.woken.extend(self.for_ticket.remove(&self.next_ticket));
            }
            cursor.group += 1;
            cursor.cleared = 0;
            if !self.for_event.is_empty() {
                self.wake(last);
            }
        }
        None
    }

    fn obstacle(&mut self, id: EventId, note: &Note) -> Option<Need> {
        match note {
            &Note::Cause(Cause { event, .. }) => {
                (!self.has_come(event)).then_some(Need::Event(event))
            }
            &Note::Ticket { number, .. } => {
                (number > self.next_ticket).then_some(Need::Ticket(number))
            }
            // The reader will put this strand after its owner's previous one.
            Note::Start(name, true) => {
                self.retire();
                let previous = |&&(owner, last): &&(Owner, EventId)| {
                    owner.is_named(name) && last.strand < id.strand
                };
                self.retiring.iter().find(previous).map(|&(_, last)| Need::Event(last))
            }
            _ => None,
        }
    }

    fn has_come(&self, id: EventId) -> bool {
        let retired = || id.strand.0 <= self.newest;
        id == LOST
            || self.strands.get(&id.strand).map_or_else(retired, |strand| strand.seq >= id.seq)
    }

    fn park(&mut self, cursor: Cursor, need: Need) {
        self.numbered += 1;
        match need {
            Need::Event(id) => {
                let spare = || self.spare_waiters.pop().unwrap_or_default();
                self.for_event
                    .entry(id.strand)
                    .or_insert_with(spare)
                    .push(Reverse((id.seq, self.numbered)));
            }
            Need::Ticket(number) => _ = self.for_ticket.insert(number, self.numbered),
        }
        self.waiting.insert(self.numbered, cursor);
    }

    fn wake(&mut self, id: EventId) {
        let Some(waiting) = self.for_event.get_mut(&id.strand) else { return };
        while let Some(&Reverse((seq, number))) = waiting.peek()
            && seq <= id.seq
        {
            waiting.pop();
            self.woken.push(number);
        }
        if waiting.is_empty() {
            self.spare_waiters.extend(self.for_event.remove(&id.strand));
        }
    }
}

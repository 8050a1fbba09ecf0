//! Breakpoints and watches, and running until one of them matches.

use std::{
    hash::{BuildHasher, RandomState},
    ops::RangeInclusive,
};

use tracing::Level;

use super::{
    Change, Debugger, Direction, Stop,
    state::Side,
    values::{WRITE, place},
};
use crate::{Event, EventId, Log, Result, StrandId, graph::Cut};

/// Which events a [`Breakpoint`] stops at.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// This event.
    At(EventId),
    /// Those with this text in their name or in a value.
    Text(String),
    /// Those of this level or a more severe one.
    Level(Level),
    /// Those in which a field, given first, has a value that prints as the second text.
    Field(String, String),
    /// Those that change the value of the field of this name, or write the key of this name.
    Watch(String),
}

/// A condition that stops [`Debugger::run`].
#[derive(Clone, Debug)]
pub struct Breakpoint {
    number: u32,
    condition: Condition,
    /// In the debugger's order. They do not depend on the state, so a run decodes nothing.
    hits: Vec<EventId>,
    unreadable: u64,
}

impl Breakpoint {
    /// Its number, from 1.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// What it stops at.
    pub fn condition(&self) -> &Condition {
        &self.condition
    }

    /// The events that it stops at, present or not, causes first.
    pub fn events(&self) -> &[EventId] {
        &self.hits
    }

    /// How many events have given up what the condition looks at, and so cannot match.
    pub fn unreadable(&self) -> u64 {
        self.unreadable
    }
}

impl<'log> Debugger<'log> {
    /// Adds a breakpoint. It reads the whole log once.
    pub fn add_breakpoint(&mut self, condition: Condition) -> Result<&Breakpoint> {
        let (hits, unreadable) = match condition {
            Condition::At(event) => self.log.check(event).map(|()| (vec![event], 0))?,
            _ => search(self.log, &condition)?,
        };
        self.numbered += 1;
        Ok(self.breakpoints.push_mut(Breakpoint {
            number: self.numbered,
            condition,
            hits,
            unreadable,
        }))
    }

    /// Removes a breakpoint, and says whether there was one of this number.
    pub fn remove_breakpoint(&mut self, number: u32) -> bool {
        self.breakpoints.extract_if(.., |breakpoint| breakpoint.number == number).count() > 0
    }

    /// The breakpoints, by number.
    pub fn breakpoints(&self) -> &[Breakpoint] {
        &self.breakpoints
    }

    /// Undoes or redoes the events of all strands in order, until a breakpoint matches one.
    ///
    /// In both directions that event is left present, so that its values can be looked at. The next
    /// run passes it.
    pub fn run(&mut self, direction: Direction) -> Change<'log> {
        self.run_within(&self.log.closure().graph().all(), direction, Stop::End)
    }

    /// The same among `events`, which must hold all that they take with them. It ends with `stop`
    /// if no breakpoint matches.
    pub(super) fn run_within(
        &mut self,
        events: &Cut,
        direction: Direction,
        stop: Stop,
    ) -> Change<'log> {
        let side = self.state.side(direction);
        let hit = self.next_hit(events, direction);
        let goal = hit.map(|(event, _)| place(self.log, event));
        let moves = |event: EventId| {
            goal.is_none_or(|goal| match place(self.log, event) {
                here if here == goal => direction == Direction::Redo,
                here => (here < goal) == (side == Side::Causes),
            })
        };
        let passed = Cut::new(events.iter().filter_map(|(strand, _)| {
            let seqs = self.state.movable(strand, direction)?;
            Some((strand, leading(strand, &seqs, side, |it| events.contains(it) && moves(it))?))
        }));
        let events = self.state.move_all(&passed, direction);
        let stop = hit.map_or(stop, |(event, number)| Stop::Breakpoint { number, event });
        self.record(direction, events, stop, None)
    }

    fn next_hit(&self, events: &Cut, direction: Direction) -> Option<(EventId, u32)> {
        let side = self.state.side(direction);
        let ahead = |event: &&EventId| {
            events.contains(**event)
                && self.state.can_move(**event, direction)
                && Some(**event) != self.stopped_at
        };
        let hits = self.breakpoints.iter().filter_map(|breakpoint| {
            let event = match side {
                Side::Effects => breakpoint.hits.iter().rfind(ahead),
                Side::Causes => breakpoint.hits.iter().find(ahead),
            };
            Some((*event?, breakpoint.number))
        });
        let key = |&(event, _): &(EventId, u32)| place(self.log, event);
        match side {
            Side::Effects => hits.rev().max_by_key(key),
            Side::Causes => hits.min_by_key(key),
        }
    }
}

/// The seqs that `moves` accepts, given that it accepts those that move first.
fn leading(
    strand: StrandId,
    seqs: &RangeInclusive<u64>,
    side: Side,
    moves: impl Fn(EventId) -> bool,
) -> Option<RangeInclusive<u64>> {
    let nth = |n: u64| if side == Side::Causes { seqs.start() + n } else { seqs.end() - n };
    let (mut low, mut high) = (0, seqs.end() - seqs.start() + 1);
    while low < high {
        let middle = low.midpoint(high);
        if moves(strand.event(nth(middle))) { low = middle + 1 } else { high = middle }
    }
    let (first, last) = (nth(0), nth(low.checked_sub(1)?));
    Some(first.min(last)..=first.max(last))
}

/// The events that meet `condition`, in order, and how many could not be judged.
fn search(log: &Log, condition: &Condition) -> Result<(Vec<EventId>, u64)> {
    let hasher = RandomState::new();
    // With a value, an event is a hit only if the value before it was another.
    let mut found: Vec<(EventId, bool, Option<u64>)> = Vec::new();
    let mut readable = 0;
    for event in log.events() {
        let event = event?;
        let value = match condition {
            Condition::Watch(name) => event.field(name).map(|it| hasher.hash_one(it.to_string())),
            _ => None,
        };
        let certain = meets(&event, condition);
        if certain || value.is_some() {
            found.push((event.id, certain, value));
        }
        readable += u64::from(match condition {
            Condition::Level(_) => event.site.is_some(),
            _ => certain || event.values.is_some(),
        });
    }
    found.sort_by_cached_key(|&(event, ..)| place(log, event));
    let mut current = None;
    found.retain(|&(_, certain, value)| {
        let changed = value.is_some_and(|value| current.replace(value) != Some(value));
        certain || changed
    });
    let hits = found.into_iter().map(|(event, ..)| event).collect();
    Ok((hits, log.closure().graph().len().saturating_sub(readable)))
}

/// Whether `event` meets `condition`, whatever came before it.
fn meets(event: &Event, condition: &Condition) -> bool {
    match condition {
        Condition::At(id) => event.id == *id,
        Condition::Text(text) => event.mentions(text),
        // `tracing` counts a more verbose level as greater.
        Condition::Level(least) => event.level().is_some_and(|level| level <= *least),
        Condition::Field(name, value) => event.has_field(name, value),
        Condition::Watch(key) => event.has_field(WRITE, key),
    }
}

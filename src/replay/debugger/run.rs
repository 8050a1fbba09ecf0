//! Running until a breakpoint matches.

use std::ops::RangeInclusive;

use super::{
    Breakpoint, Change, Condition, Debugger, Direction, Stop, breakpoint::search, keys::place,
    state::Side,
};
use crate::{
    error::Result,
    event::{EventId, StrandId},
    graph::Cut,
};

impl<'log> Debugger<'log> {
    /// Adds a breakpoint. It reads the whole log once.
    pub fn add_breakpoint(&mut self, condition: Condition) -> Result<&Breakpoint> {
        let (hits, unreadable) = search(self.log, &condition)?;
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

//! Steps, rollbacks and replays.

use super::{Change, Debugger, Direction, Stop, state::Side};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{EventId, StrandId},
    graph::Cut,
};

impl<'log> Debugger<'log> {
    /// Undoes or redoes up to `count` events of `strand`, and none of any other.
    ///
    /// It stops before the first illegal step, and [`Change::stop`] then names what blocks it.
    pub fn step(
        &mut self,
        direction: Direction,
        strand: StrandId,
        count: u64,
    ) -> Result<Change<'log>> {
        if self.log.strand(strand).is_none() {
            return Err(no_strand(strand));
        }
        let (mut stop, mut moved) = (Stop::Done, None);
        for _ in 0..count {
            let Some(event) = self.state.next(strand, direction) else {
                stop = Stop::End;
                break;
            };
            if let Some(by) = self.state.obstacle(event, direction) {
                stop = Stop::Blocked { event, by };
                break;
            }
            self.state.move_through(event, direction);
            let (low, high) = moved.unwrap_or((event.seq, event.seq));
            moved = Some((low.min(event.seq), high.max(event.seq)));
        }
        let events = Cut::new(moved.map(|(low, high)| (strand, low..=high)));
        Ok(self.record(direction, events, stop, None))
    }

    /// Undoes `event` and exactly what the discipline requires: the present part of its
    /// [plan](crate::Log::plan). If it is undone already, nothing changes.
    pub fn rollback(&mut self, event: EventId) -> Result<Change<'log>> {
        self.reach(event, Direction::Undo)
    }

    /// Undoes `event` and all that may have to be undone with it: the present part of its
    /// [safe plan](crate::Log::safe_plan). That plan says which of the events are certain.
    pub fn safe_rollback(&mut self, event: EventId) -> Result<Change<'log>> {
        let plan = self.log.safe_plan(event)?;
        let events = self.state.move_all(plan.cut(), Direction::Undo);
        let change = self.record(Direction::Undo, events, Stop::Done, Some(plan.is_exact()));
        Ok(Change { safe_plan: (!plan.is_exact()).then_some(plan), ..change })
    }

    /// Redoes `event` with exactly its undone causes; under inv, with its undone effects. If it is
    /// present already, nothing changes.
    pub fn replay(&mut self, event: EventId) -> Result<Change<'log>> {
        self.reach(event, Direction::Redo)
    }

    /// Moves the events of `change` back, with whatever they now require. Straight after `change`,
    /// that restores the state.
    pub fn revert(&mut self, change: &Change<'log>) -> Change<'log> {
        let direction = change.direction.opposite();
        let (graph, side) = (self.log.closure().graph(), self.state.side(direction));
        let seeds = last_to_move(&change.events, side);
        let required = match side {
            Side::Effects => graph.descendants(seeds),
            Side::Causes => graph.ancestors(seeds),
        };
        let events = self.state.move_all(&required, direction);
        self.record(direction, events, Stop::Done, None)
    }

    /// The events that one legal step can undo, or redo, by strand.
    pub fn frontier(&self, direction: Direction) -> impl Iterator<Item = EventId> {
        (self.log.strands().iter())
            .filter_map(move |strand| self.state.next(strand.id, direction))
            .filter(move |&event| self.state.obstacle(event, direction).is_none())
    }

    fn reach(&mut self, event: EventId, direction: Direction) -> Result<Change<'log>> {
        self.log.check(event)?;
        let plan = self.log.closure().plan(event, self.state.side(direction).discipline());
        let events = self.state.move_all(plan.cut(), direction);
        Ok(self.record(direction, events, Stop::Done, Some(plan.is_exact())))
    }

    /// Ends a move. `exact` is given where a plan has settled it.
    pub(super) fn record(
        &mut self,
        direction: Direction,
        events: Cut,
        stop: Stop,
        exact: Option<bool>,
    ) -> Change<'log> {
        match stop {
            Stop::Breakpoint { event, .. } => self.stopped_at = Some(event),
            _ if events.len() > 0 => self.stopped_at = None,
            _ => {}
        }
        let side = self.state.side(direction);
        let exact = exact.unwrap_or_else(|| self.is_surely_whole(&events, side));
        Change { log: self.log, direction, side, events, stop, exact, safe_plan: None }
    }

    /// Whether the log shows all that `events` take with them.
    fn is_surely_whole(&self, events: &Cut, side: Side) -> bool {
        /// Each strand costs a walk of the graph, and calling a move inexact is never wrong.
        const MOST_STRANDS: usize = 32;
        let exact = |event| self.log.closure().plan(event, side.discipline()).is_exact();
        self.log.is_exact()
            || (events.iter().len() <= MOST_STRANDS && last_to_move(events, side).all(exact))
    }
}

/// The event of each strand that takes the strand's other `events` with it.
fn last_to_move(events: &Cut, side: Side) -> impl Iterator<Item = EventId> {
    events.iter().map(move |(strand, seqs)| strand.event(side.ends(&seqs).1))
}

pub(super) fn no_strand(strand: StrandId) -> Error {
    Error::new(ErrorKind::Invalid, format!("the log has no strand {strand}"))
        .with_hint("`rewind info` lists the strands")
}

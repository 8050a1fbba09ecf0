//! Moves over and out of spans, as gdb's `next` and `finish` are over and out of calls.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::{Change, Debugger, Direction, Stop, moves::no_strand, state::Side};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Event, EventId, Kind, StrandId},
    graph::Cut,
};

impl<'log> Debugger<'log> {
    /// Takes `count` steps on `strand`, where a whole span counts as one.
    ///
    /// Unlike [`step`](Self::step), it is never blocked: it takes along what those events require
    /// of other strands. It stops early at a breakpoint, as [`run`](Self::run) does.
    pub fn step_over(
        &mut self,
        direction: Direction,
        strand: StrandId,
        count: u64,
    ) -> Result<Change<'log>> {
        let side = self.state.side(direction);
        let (mut goal, mut stop) = (None, Stop::Done);
        let mut ahead = self.ahead(strand, direction)?.peekable();
        for _ in 0..count {
            let Some(id) = ahead.next() else {
                stop = Stop::End;
                break;
            };
            let event = self.with_detail(id)?;
            let entered = match (event.kind(), side) {
                (Some(Kind::Open), Side::Causes) => Some(id),
                (Some(Kind::Close), Side::Effects) => event.span,
                _ => None,
            };
            let end = entered.map(|span| self.far_end(span, ahead.clone())).transpose()?.flatten();
            if let Some(end) = end {
                ahead.find(|&id| id == end);
            }
            goal = end.or(Some(id));
        }
        Ok(self.run_to(goal, direction, stop))
    }

    /// Moves the rest of the innermost span that `strand` stands in, in the manner of
    /// [`step_over`](Self::step_over). It fails if no span around it has events left to move.
    pub fn step_out(&mut self, direction: Direction, strand: StrandId) -> Result<Change<'log>> {
        let ahead = self.ahead(strand, direction)?;
        for span in self.spans_at_cut(strand)? {
            if let Some(end) = self.far_end(span, ahead.clone())? {
                return Ok(self.run_to(Some(end), direction, Stop::Done));
            }
        }
        let verb = if direction == Direction::Undo { "undo" } else { "redo" };
        let cause = format!("strand {strand} stands in no span that has more to {verb}");
        Err(Error::new(ErrorKind::Invalid, cause).with_hint("`where` shows each strand's spans"))
    }

    /// The events of `strand` that have yet to move, in the order in which they would.
    fn ahead(
        &self,
        strand: StrandId,
        direction: Direction,
    ) -> Result<impl Iterator<Item = EventId> + Clone + use<>> {
        self.log.strand(strand).ok_or_else(|| no_strand(strand))?;
        let side = self.state.side(direction);
        Ok(self.state.movable(strand, direction).into_iter().flat_map(move |seqs| {
            let (first, last) = seqs.clone().into_inner();
            seqs.map(move |seq| if side == Side::Causes { seq } else { last - (seq - first) })
                .map(move |seq| strand.event(seq))
        }))
    }

    /// The spans that are open where the present part of `strand` meets the undone, innermost first.
    fn spans_at_cut(&self, strand: StrandId) -> Result<Vec<EventId>> {
        let mut neighbours = [Direction::Undo, Direction::Redo].into_iter();
        let neighbour = neighbours.find_map(|it| Some((self.state.next(strand, it)?, it)));
        let Some((id, direction)) = neighbour else { return Ok(Vec::new()) };
        let event = self.with_detail(id)?;
        let own = match (event.kind(), self.state.side(direction)) {
            (Some(Kind::Open), Side::Effects) => Some(id),
            (Some(Kind::Close), Side::Causes) => event.span,
            _ => None,
        };
        Ok(own.into_iter().chain(self.span_stack(&event)?.iter().map(Event::id)).collect())
    }

    /// The last of `events` that is in `span`, or in a span inside it.
    fn far_end(
        &self,
        span: EventId,
        events: impl Iterator<Item = EventId>,
    ) -> Result<Option<EventId>> {
        let (mut is_within, mut end) = (HashMap::from_iter([(span, true)]), None);
        for id in events {
            let event = self.log.stored_event(id)?;
            if id == span || event.kind() == Some(Kind::Close) && event.span == Some(span) {
                return Ok(Some(id));
            }
            let Some(inner) = event.span else { continue };
            if let Entry::Vacant(entry) = is_within.entry(inner) {
                entry.insert(self.span_stack(&event)?.iter().any(|it| it.id == span));
            }
            end = is_within[&inner].then_some(id).or(end);
        }
        Ok(end)
    }

    fn with_detail(&self, id: EventId) -> Result<Event> {
        let event = self.log.stored_event(id)?;
        if event.kind().is_none() {
            let cause = format!("the log has no detail of {id}, so its spans are not known");
            return Err(Error::new(ErrorKind::Invalid, cause).with_hint("move by single steps"));
        }
        Ok(event)
    }

    fn run_to(&mut self, goal: Option<EventId>, direction: Direction, stop: Stop) -> Change<'log> {
        let discipline = self.state.side(direction).discipline();
        let plan = goal.map(|goal| self.log.closure().plan(goal, discipline));
        self.run_within(plan.as_ref().map_or(&Cut::default(), |it| it.cut()), direction, stop)
    }
}

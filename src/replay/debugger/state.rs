//! The set of present events: one cut point per strand.

use std::ops::RangeInclusive;

use super::direction::Direction;
use crate::{
    event::{Discipline, EventId, StrandId},
    graph::Cut,
    replay::Log,
};

/// Which events a move takes with it. Undoing takes one side and redoing the other, so each move is
/// written once for all disciplines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    /// An event moves after all that depends on it, so the latest moves first.
    Effects,
    /// An event moves after all that it depends on, so the earliest moves first.
    Causes,
}

impl Side {
    /// The discipline whose plans take this side.
    pub fn discipline(self) -> Discipline {
        match self {
            Self::Effects => Discipline::Causal,
            Self::Causes => Discipline::InverseCausal,
        }
    }

    /// The seq of `seqs` that moves first, and the one that moves last.
    pub fn ends(self, seqs: &RangeInclusive<u64>) -> (u64, u64) {
        match self {
            Self::Effects => (*seqs.end(), *seqs.start()),
            Self::Causes => (*seqs.start(), *seqs.end()),
        }
    }
}

/// Each strand is cut into an early and a late part. One is present, and the other undone.
///
/// Invariant: no event of an early part is known to depend on an event of a late part.
#[derive(Clone, Debug)]
pub(super) struct State<'log> {
    log: &'log Log,
    /// The length of each early part, in the order of [`Log::strands`].
    early: Vec<u64>,
    undone: u64,
}

impl<'log> State<'log> {
    pub fn new(log: &'log Log) -> Self {
        let mut state = Self { log, early: vec![0; log.strands().len()], undone: 0 };
        if state.side(Direction::Undo) == Side::Effects {
            state.early = log.strands().iter().map(|it| it.last - it.first + 1).collect();
        }
        state
    }

    pub fn side(&self, direction: Direction) -> Side {
        match (self.log.discipline() == Discipline::InverseCausal, direction) {
            (false, Direction::Undo) | (true, Direction::Redo) => Side::Effects,
            (false, Direction::Redo) | (true, Direction::Undo) => Side::Causes,
        }
    }

    pub fn undone(&self) -> u64 {
        self.undone
    }

    fn slot(&self, strand: StrandId) -> Option<usize> {
        self.log.strands().binary_search_by_key(&strand, |strand| strand.id).ok()
    }

    /// The events of `strand` that have yet to move in `direction`, if there are any.
    pub fn movable(&self, strand: StrandId, direction: Direction) -> Option<RangeInclusive<u64>> {
        let slot = self.slot(strand)?;
        let (strand, early) = (&self.log.strands()[slot], self.early[slot]);
        let seqs = match self.side(direction) {
            Side::Effects => strand.first..=strand.first + early.checked_sub(1)?,
            Side::Causes => strand.first.checked_add(early)?..=strand.last,
        };
        (!seqs.is_empty()).then_some(seqs)
    }

    /// Whether `event` has yet to move in `direction`. One that the log lacks never moves.
    pub fn can_move(&self, event: EventId, direction: Direction) -> bool {
        self.movable(event.strand, direction).is_some_and(|seqs| seqs.contains(&event.seq))
    }

    pub fn is_present(&self, event: EventId) -> bool {
        self.can_move(event, Direction::Undo)
    }

    pub fn is_undone(&self, event: EventId) -> bool {
        self.can_move(event, Direction::Redo)
    }

    /// The event of `strand` that would move first.
    pub fn next(&self, strand: StrandId, direction: Direction) -> Option<EventId> {
        Some(strand.event(self.side(direction).ends(&self.movable(strand, direction)?).0))
    }

    /// A neighbour of `event` that must move before it can. By the invariant, if any event must,
    /// then a neighbour must.
    pub fn obstacle(&self, event: EventId, direction: Direction) -> Option<EventId> {
        let graph = self.log.closure().graph();
        let waits = |other: &EventId| self.can_move(*other, direction);
        let along = |seq: Option<u64>| seq.map(|seq| event.strand.event(seq)).into_iter();
        match self.side(direction) {
            Side::Effects => {
                along(event.seq.checked_add(1)).chain(graph.effects(event)).find(waits)
            }
            Side::Causes => along(event.seq.checked_sub(1)).chain(graph.causes(event)).find(waits),
        }
    }

    /// Moves `event` and what lies between it and the cut point. The caller keeps the invariant.
    /// Gives the seqs that moved.
    pub fn move_through(
        &mut self,
        event: EventId,
        direction: Direction,
    ) -> Option<RangeInclusive<u64>> {
        let slot = self.slot(event.strand)?;
        let seqs = self.movable(event.strand, direction).filter(|it| it.contains(&event.seq))?;
        let offset = event.seq - self.log.strands()[slot].first;
        let (moved, early) = match self.side(direction) {
            Side::Effects => (event.seq..=*seqs.end(), offset),
            Side::Causes => (*seqs.start()..=event.seq, offset + 1),
        };
        let count = std::mem::replace(&mut self.early[slot], early).abs_diff(early);
        match direction {
            Direction::Undo => self.undone += count,
            Direction::Redo => self.undone -= count,
        }
        Some(moved)
    }

    /// Moves `events`, which must hold all that they take with them. Gives those that moved.
    pub fn move_all(&mut self, events: &Cut, direction: Direction) -> Cut {
        let side = self.side(direction);
        Cut::new(events.iter().filter_map(|(strand, seqs)| {
            Some((strand, self.move_through(strand.event(side.ends(&seqs).1), direction)?))
        }))
    }
}

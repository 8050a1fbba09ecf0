//! What a move did.

use super::{direction::Direction, state::Side};
use crate::{
    event::EventId,
    graph::{Cut, Plan},
    replay::Log,
};

/// Why a move ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It did all that was asked.
    Done,
    /// No event was left to move.
    End,
    /// The next step was illegal.
    Blocked {
        /// The event that could not move.
        event: EventId,
        /// An event of another strand that must move first.
        by: EventId,
    },
    /// It came to an event that a breakpoint matches.
    Breakpoint {
        /// The breakpoint's [number](super::Breakpoint::number).
        number: u32,
        /// The event, which is present.
        event: EventId,
    },
}

/// The events that one move undid or redid. It takes memory per strand, and none per event.
#[derive(Clone, Debug)]
pub struct Change<'log> {
    pub(super) log: &'log Log,
    pub(super) direction: Direction,
    pub(super) side: Side,
    pub(super) events: Cut,
    pub(super) stop: Stop,
    pub(super) exact: bool,
    /// The safe plan that gives the events their order, if one does.
    pub(super) safe_plan: Option<Plan>,
}

impl Change<'_> {
    /// Whether the events were undone or redone.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// How many events moved.
    pub fn len(&self) -> u64 {
        self.events.len()
    }

    /// Whether the state is as it was.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The events in the order in which they moved, each step of which is legal. Those of a safe
    /// rollback come in the [order of its plan](Log::safe_plan).
    pub fn events(&self) -> impl Iterator<Item = EventId> + use<> {
        let graph = self.log.closure().graph();
        let events: Box<dyn Iterator<Item = EventId> + Send> = match (&self.safe_plan, self.side) {
            (Some(plan), _) => {
                let moved = plan.undo().filter(|&event| self.events.contains(event));
                Box::new(Vec::from_iter(moved).into_iter())
            }
            (None, Side::Effects) => Box::new(graph.in_reverse(&self.events)),
            (None, Side::Causes) => Box::new(graph.in_order(&self.events)),
        };
        events
    }

    /// Why the move ended.
    pub fn stop(&self) -> Stop {
        self.stop
    }

    /// Whether it is known that nothing else had to move with these events.
    ///
    /// Moves go by the order that the log shows. Where packing, dropped events or damage may hide
    /// more of it, they are not refused, but they are not exact.
    pub fn is_exact(&self) -> bool {
        self.exact
    }
}

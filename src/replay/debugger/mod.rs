//! A reversible debugger that walks a recorded run. It never runs the program again.
//!
//! The state of a [`Debugger`] is the set of events present. It starts as the whole run, and every
//! move leaves a set that the log's [`Discipline`] allows.
//!
//! ```no_run
//! use tracing_rewind::{Log, debugger::Debugger};
//!
//! let log = Log::open("app.rwd")?;
//! let mut debugger = Debugger::new(&log);
//! let rollback = debugger.rollback(log.find("order=7")?)?;
//! for id in rollback.events() {
//!     println!("undid {id}");
//! }
//! if let Some(event) = debugger.latest("stock", None)?.events().first() {
//!     println!("before that: {event}");
//! }
//! debugger.revert(&rollback);
//! assert_eq!(debugger.undone(), 0);
//! # Ok::<(), tracing_rewind::Error>(())
//! ```
//!
//! Under causal and cr an event is undone after its effects and redone after its causes, so the
//! start of each strand is present. Under inv it is the other way round, and the end of each strand
//! is present. Redoing is always the exact opposite of undoing.

mod breakpoint;
mod change;
mod direction;
mod facts;
mod keys;
mod moves;
mod races;
mod run;
mod spans;
mod state;
mod target;
#[cfg(test)]
mod tests;
mod values;

use std::ops::RangeInclusive;

pub use breakpoint::{Breakpoint, Condition};
pub use change::{Change, Stop};
pub use direction::Direction;
pub use races::Race;
use state::State;
pub use target::Target;
pub use values::Latest;

#[cfg(doc)]
use crate::event::Discipline;
use crate::{
    event::{EventId, StrandId},
    replay::Log,
};

/// A set of present events in a [`Log`], and the moves that change it.
///
/// The set takes one number per strand, whatever the number of events. Where moves need one order
/// of all events, it is that of [`Plan`](crate::Plan): by the longest chain of causes that leads to
/// an event, then by strand. Clocks play no part.
#[derive(Clone, Debug)]
pub struct Debugger<'log> {
    log: &'log Log,
    state: State<'log>,
    breakpoints: Vec<Breakpoint>,
    /// How many breakpoints have been added, so that no number is used twice.
    numbered: u32,
    /// The event at which a breakpoint stopped the latest move.
    stopped_at: Option<EventId>,
}

impl<'log> Debugger<'log> {
    /// A debugger in which every event of `log` is present.
    pub fn new(log: &'log Log) -> Self {
        Self { log, state: State::new(log), breakpoints: Vec::new(), numbered: 0, stopped_at: None }
    }

    /// The log that it walks.
    pub fn log(&self) -> &'log Log {
        self.log
    }

    /// Whether the log has `event` and it is not undone.
    pub fn is_present(&self, event: EventId) -> bool {
        self.state.is_present(event)
    }

    /// The first and the last present event of `strand`. All between them are present too.
    pub fn present(&self, strand: StrandId) -> Option<RangeInclusive<EventId>> {
        let seqs = self.state.movable(strand, Direction::Undo)?;
        Some(strand.event(*seqs.start())..=strand.event(*seqs.end()))
    }

    /// How many events are undone.
    pub fn undone(&self) -> u64 {
        self.state.undone()
    }
}

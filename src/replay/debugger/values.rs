//! What the present events say: the latest value of a field, and span stacks.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::{
    Debugger,
    keys::{place, sets},
};
use crate::{
    error::Result,
    event::{Event, EventId, Kind, StrandId},
};

/// The present events that set a field last. [`Debugger::latest`] finds them.
#[derive(Clone, Debug)]
pub struct Latest {
    events: Vec<Event>,
    exact: bool,
}

impl Latest {
    const MOST: usize = 8;

    /// The last such event in the debugger's order, then up to seven that no other is known to
    /// follow. So there are several only if nothing orders them, and none if nothing set the field.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// Whether it is known that no lost event, edge or field would change the result.
    pub fn is_exact(&self) -> bool {
        self.exact
    }
}

impl Debugger<'_> {
    /// The present events that last set the field `name` or wrote the key `name`, on `strand` or on
    /// any. It reads the whole log once.
    pub fn latest(&self, name: &str, strand: Option<StrandId>) -> Result<Latest> {
        let mut by_strand = HashMap::default();
        let mut exact = self.log.is_exact();
        for event in self.present_events() {
            let event = event?;
            if strand.is_none_or(|strand| strand == event.id.strand) {
                exact &= event.values.is_some();
                if sets(&event, name) {
                    by_strand.insert(event.id.strand, event.id);
                }
            }
        }
        let mut candidates: Vec<_> = by_strand.into_values().collect();
        candidates.sort_by_cached_key(|&event| Reverse(place(self.log, event)));
        let graph = self.log.closure().graph();
        let mut last: Vec<EventId> = Vec::new();
        for event in candidates {
            if last.len() < Latest::MOST && !last.iter().any(|&later| graph.precedes(event, later))
            {
                last.push(event);
            }
        }
        Ok(Latest { events: self.log.lookup(last).collect::<Result<_>>()?, exact })
    }

    /// The openings of the spans around `event`, from the innermost, as far as the log has them.
    pub fn span_stack(&self, event: &Event) -> Result<Vec<Event>> {
        let graph = self.log.closure().graph();
        let mut stack: Vec<Event> = Vec::new();
        let mut seen = foldhash::HashSet::default();
        let mut span = event.span;
        // Spans from a faulty writer could enclose each other.
        while let Some(opening) = span.filter(|&id| graph.contains(id) && seen.insert(id)) {
            span = stack.push_mut(self.log.event(opening)?).span;
        }
        if event.kind() == Some(Kind::Close) && !stack.is_empty() {
            stack.remove(0);
        }
        Ok(stack)
    }

    pub(super) fn present_events(&self) -> impl Iterator<Item = Result<Event>> {
        self.log.events().filter(|event| event.as_ref().map_or(true, |it| self.is_present(it.id)))
    }
}

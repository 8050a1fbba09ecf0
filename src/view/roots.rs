//! The outermost span of each event on a page, whose opening may lie outside it.

use foldhash::HashMap;
use serde::Serialize;

use super::graph::Deltas;
use crate::{
    error::Result,
    event::{Event, EventId, Kind},
    replay::Log,
    text::Escaped,
};

#[derive(Serialize, Default)]
pub(super) struct Roots {
    /// For each event, 0 or one more than an index of `names`.
    numbers: Deltas,
    /// For each outermost span. It is empty if the log has lost the opening.
    names: Vec<String>,
    /// The number that stands for each span's outermost one.
    #[serde(skip)]
    known: HashMap<EventId, u64>,
}

impl Roots {
    pub fn push(&mut self, log: &Log, event: &Event) -> Result<()> {
        let mut path = Vec::from_iter((event.kind() == Some(Kind::Open)).then_some(event.id));
        let (mut next, mut name) = (event.span, event.name().map(String::from));
        // Spans from a faulty writer could enclose each other.
        while let Some(span) = next.filter(|it| !self.known.contains_key(it) && !path.contains(it))
        {
            let opening =
                log.closure().graph().contains(span).then(|| log.event(span)).transpose()?;
            name = opening.as_ref().and_then(Event::name).map(String::from);
            next = opening.and_then(|opening| opening.span);
            path.push(span);
        }
        let number = match next.or(path.last().copied()).map(|span| self.known.get(&span)) {
            None => 0,
            Some(Some(&number)) => number,
            Some(None) => {
                self.names.push(Escaped(name.unwrap_or_default()).to_string());
                self.names.len() as u64
            }
        };
        self.known.extend(path.into_iter().map(|span| (span, number)));
        self.numbers.push(number);
        Ok(())
    }
}

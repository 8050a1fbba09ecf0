//! Following the links from one event.

use std::time::Duration;

use foldhash::HashSet;

use super::{
    links::{Links, Passage},
    steps::{self, Step},
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{EdgeKind, EventId, Tier},
    replay::log::Log,
};

/// The events of one piece of work, across threads, tasks, actors and sockets.
///
/// Where one piece ends and the next begins is a guess from messages, spans and loops. So a flow
/// is no [`Plan`](crate::Plan), and says nothing of what must be undone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Flow {
    start: EventId,
    steps: Vec<Step>,
    events: HashSet<EventId>,
    passed: Vec<EdgeKind>,
    is_whole: bool,
}

#[expect(clippy::len_without_is_empty, reason = "a flow always holds its start")]
impl Flow {
    /// The event that it was asked for.
    pub fn start(&self) -> EventId {
        self.start
    }

    /// How many events it has, the start included.
    pub fn len(&self) -> u64 {
        self.steps.len() as u64
    }

    /// Its events, causes first and otherwise by time.
    pub fn events(&self) -> impl Iterator<Item = EventId> {
        self.steps.iter().map(Step::event)
    }

    /// The same, each with how the flow came to it.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Whether `event` is in it.
    pub fn contains(&self, event: EventId) -> bool {
        self.events.contains(&event)
    }

    /// The time spent on a strand, along the path that ends last. That includes what the log does
    /// not see, such as a sleep or a read of a file.
    pub fn working(&self) -> Option<Duration> {
        Some(steps::critical_path(&self.steps)?.0)
    }

    /// The rest of the time from its first event to its last: between strands, and behind locks.
    pub fn waiting(&self) -> Option<Duration> {
        Some(steps::critical_path(&self.steps)?.1)
    }

    /// The kinds of edge that it did not go through, and that lead to other work.
    pub fn not_followed(&self) -> &[EdgeKind] {
        &self.passed
    }

    /// False if packing, dropped events or damage may have cut it short.
    pub fn is_whole(&self) -> bool {
        self.is_whole
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Forwards,
    Backwards,
}

impl Log {
    /// Where the work of `start` went from there. It costs time for the events that it holds.
    ///
    /// Edges of locks and of data lead to other work, and are followed only if they are in `through`.
    pub fn flow(&self, start: EventId, through: &[EdgeKind]) -> Result<Flow> {
        self.follow(start, Way::Forwards, through)
    }

    /// What led to `start`: its [`flow`](Self::flow), backwards.
    pub fn flow_back(&self, start: EventId, through: &[EdgeKind]) -> Result<Flow> {
        self.follow(start, Way::Backwards, through)
    }

    fn follow(&self, start: EventId, way: Way, through: &[EdgeKind]) -> Result<Flow> {
        if self.event(start)?.kind().is_none() {
            let cause = format!("the log has no detail of {start}, so its flow is not known");
            return Err(Error::new(ErrorKind::Invalid, cause).with_hint(
                "a flow needs the full or the outline tier; `rewind plan` needs neither",
            ));
        }
        let mut links = Links::new(self, through.contains(&EdgeKind::Data));
        let first_unit = links.kinship(start);
        let (mut events, mut pending) = (HashSet::from_iter([start]), vec![start]);
        let mut passed = Vec::new();
        while let Some(id) = pending.pop() {
            let neighbours =
                if way == Way::Forwards { links.targets(id) } else { links.sources(id) };
            for (next, passage) in neighbours {
                let is_taken = match passage {
                    Passage::Unit => true,
                    Passage::Turn if way == Way::Backwards => false,
                    Passage::Hop | Passage::Turn if next.strand != start.strand => true,
                    Passage::Hop | Passage::Turn => {
                        let unit = links.kinship(next);
                        unit == first_unit || unit.1 != first_unit.1
                    }
                    Passage::Through(kind) => {
                        passed.push((kind, next));
                        through.contains(&kind)
                    }
                };
                if is_taken && events.insert(next) {
                    pending.push(next);
                }
            }
        }

        passed.retain(|(_, next)| !events.contains(next));
        let mut passed: Vec<_> = passed.into_iter().map(|(kind, _)| kind).collect();
        passed.sort_unstable();
        passed.dedup();
        let steps = steps::in_order(&mut links, events.iter().copied().collect());
        let is_whole = self.dropped() == 0
            && self.is_complete()
            && events.iter().all(|&id| self.is_in_full(id, way));
        links.check()?;
        Ok(Flow { start, steps, events, passed, is_whole })
    }

    /// Whether the log holds all of `id`, and of the event next to it on its strand.
    fn is_in_full(&self, id: EventId, way: Way) -> bool {
        let previous = (way == Way::Backwards && id.seq > 1).then(|| id.strand.event(id.seq - 1));
        [id].into_iter().chain(previous).all(|id| {
            self.contents.chunk_of(id).is_some_and(|chunk| self.files.tier(chunk) == Tier::Full)
        })
    }
}

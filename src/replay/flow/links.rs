//! Which events a flow passes between.

use smallvec::SmallVec;

use super::{
    loops::Loop,
    nodes::Callsite,
    readers::OwnData,
    units::{NEARBY, Units},
};
use crate::{
    error::Result,
    event::{EdgeKind, EventId, Kind, MANY},
    replay::log::Log,
};

/// When a flow takes a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passage {
    /// Always: the two events are neighbours in a unit.
    Unit,
    /// Unless it leads [round again](Links::kinship) to where the flow began.
    Hop,
    /// The same, but only forwards. It leads from what started a loop to one of its later turns.
    Turn,
    /// Only when it is asked to go through edges of this kind.
    Through(EdgeKind),
}

pub type Neighbours = SmallVec<[(EventId, Passage); 2]>;

/// A flow is what can be reached over these links.
pub struct Links<'a> {
    pub(super) units: Units<'a>,
    /// `None` if nobody asks for those links, which cost a pass over a strand.
    own_data: Option<OwnData>,
}

impl<'a> Links<'a> {
    /// The links of `log`. Those through data are complete only `with_data`.
    pub fn new(log: &'a Log, with_data: bool) -> Self {
        Self { units: Units::new(log), own_data: with_data.then(OwnData::default) }
    }

    /// Fails if an event that was needed so far could not be read.
    pub fn check(&mut self) -> Result<()> {
        self.units.nodes.check()
    }

    /// The turn of its strand that `id` is in, and the callsite at which its unit starts. On the
    /// strand where it began, a flow hops into no unit that has the start's callsite and another
    /// turn: that is the next piece of work, or the previous one.
    pub fn kinship(&mut self, id: EventId) -> (EventId, Callsite) {
        let start = self.units.start(id);
        let is_in_span = self.units.work_span(id).is_some();
        let turn = if is_in_span { start } else { self.units.turn(start) };
        (turn, self.units.nodes.get(start).callsite)
    }

    /// `ids` in the order that is cheapest to ask about: that of the file.
    #[cfg(feature = "cli")]
    pub fn in_reading_order(&self, ids: impl Iterator<Item = EventId>) -> Vec<EventId> {
        let mut ids = Vec::from_iter(ids);
        ids.sort_by_cached_key(|&id| self.units.nodes.log.contents.chunk_of(id));
        ids
    }

    /// The links into `id`.
    pub fn sources(&mut self, id: EventId) -> Neighbours {
        let mut sources = self.plain_sources(id);
        sources.extend(self.shared_sources(id));
        let writes = self.own_writes(id).into_iter();
        sources.extend(writes.map(|it| (it, Passage::Through(EdgeKind::Data))));
        sources
    }

    /// The events of its own strand whose writes `id` read or replaced.
    pub(super) fn own_writes(&mut self, id: EventId) -> Vec<EventId> {
        self.own_data.as_mut().map(|it| it.writes(&mut self.units.nodes, id)).unwrap_or_default()
    }

    /// The links out of `id`.
    pub fn targets(&mut self, id: EventId) -> Neighbours {
        let mut targets: Neighbours = self.units.after(id).map(|it| (it, Passage::Unit)).collect();
        for (effect, kind) in self.units.nodes.effects(id) {
            targets.extend(self.passage(id, kind, effect).map(|passage| (effect, passage)));
        }
        let mut candidates = Vec::new();
        for &(first, _) in targets.iter().filter(|it| !matches!(it.1, Passage::Through(_))) {
            self.add_later_turns(first, &mut candidates);
        }
        candidates.sort_unstable();
        candidates.dedup();
        for candidate in candidates {
            let links = self.shared_sources(candidate).into_iter().filter(|source| source.0 == id);
            targets.extend(links.map(|(_, passage)| (candidate, passage)));
        }
        if let Some(own_data) = &mut self.own_data {
            let uses = own_data.uses(&mut self.units.nodes, id);
            targets.extend(uses.into_iter().map(|it| (it, Passage::Through(EdgeKind::Data))));
        }
        targets
    }

    /// The links into the later turns of a loop, from whatever set the loop going.
    fn shared_sources(&mut self, id: EventId) -> Neighbours {
        let mut sources = Neighbours::new();
        if let Some(found) = self.units.repeated_loop(id) {
            let passage = if found.is_for_another { Passage::Hop } else { Passage::Turn };
            sources.extend(self.starters(found.first).map(|it| (it, passage)));
        }
        for &(cause, kind) in &self.units.nodes.get(id).causes {
            if let Some(found) = self.leaves_between_turns(cause, kind) {
                sources.extend(self.starters(found.first).map(|it| (it, Passage::Turn)));
            }
        }
        sources
    }

    /// The links into `id` from its own unit and over its own edges.
    fn plain_sources(&mut self, id: EventId) -> Neighbours {
        let mut sources: Neighbours =
            self.units.before(id).map(|it| (it, Passage::Unit)).into_iter().collect();
        for &(cause, kind) in &self.units.nodes.get(id).causes {
            sources.extend(self.passage(cause, kind, id).map(|passage| (cause, passage)));
        }
        sources
    }

    fn passage(&mut self, cause: EventId, kind: EdgeKind, effect: EventId) -> Option<Passage> {
        let (source, target) = (self.units.nodes.get(cause), self.units.nodes.get(effect));
        let is_gathering = |id: EventId| {
            let strand = self.units.nodes.log.strand(id.strand);
            strand.is_some_and(|strand| strand.name.text() == Some(MANY))
        };
        let is_followed = match kind {
            // A write comes after the reads before it, but takes nothing from them.
            EdgeKind::Data if source.reads && !source.writes => false,
            EdgeKind::Lock | EdgeKind::Data => return Some(Passage::Through(kind)),
            // It stands for hundreds of pieces of work, and belongs to none.
            _ if is_gathering(cause) || is_gathering(effect) => false,
            // Strands that take turns in a span that loops share no piece of work by that.
            EdgeKind::Span
                if !matches!(source.kind, Some(Kind::Open | Kind::Record | Kind::Link)) =>
            {
                self.units.work_span(cause).and(self.units.work_span(effect)).is_some()
            }
            // What arrives as a turn starts is the end of the turn before.
            EdgeKind::Message | EdgeKind::Join if self.units.repeated_loop(effect).is_some() => {
                false
            }
            EdgeKind::Join if target.spawns_after_join() => self.units.loop_of(effect).is_none(),
            // A task that waits for a message first does the sender's work.
            EdgeKind::Spawn if target.receives() && target.span.is_none() => false,
            _ => self.leaves_between_turns(cause, kind).is_none(),
        };
        is_followed.then_some(Passage::Hop)
    }

    /// The events that lead straight to `id`.
    fn starters(&mut self, id: EventId) -> impl Iterator<Item = EventId> + use<> {
        let sources = self.plain_sources(id).into_iter();
        sources.filter(|it| !matches!(it.1, Passage::Through(_))).map(|source| source.0)
    }

    /// The loop, if the edge leaves a turn that has had its answer and logs no more. A hook's edge
    /// starts at the strand's latest event, so this one may be the next turn's first step.
    fn leaves_between_turns(&mut self, cause: EventId, kind: EdgeKind) -> Option<Loop> {
        let units = &mut self.units;
        if !matches!(kind, EdgeKind::Message | EdgeKind::Spawn) || units.nodes.get(cause).hands_on()
        {
            return None;
        }
        let next = units.nodes.later(cause).take(NEARBY).find(|&it| {
            let node = units.nodes.get(it);
            node.is_logged() || node.hands_on() || node.receives()
        });
        let found = units.repeated_loop(next?)?;
        for id in [cause].into_iter().chain(units.nodes.earlier(cause)).take(NEARBY) {
            let node = units.nodes.get(id);
            if node.callsite == found.head {
                break;
            } else if node.receives() || node.has_cause(EdgeKind::Join) {
                return Some(found);
            }
        }
        None
    }

    /// Adds the events that may have the same starters as `first`.
    fn add_later_turns(&mut self, first: EventId, candidates: &mut Vec<EventId>) {
        let Some(found) = self.units.loop_of(first).filter(|it| it.first == first) else { return };
        let span = self.units.nodes.get(first).span;
        for id in self.units.nodes.onwards(first) {
            let node = self.units.nodes.get(id);
            if node.kind == Some(Kind::Close) && node.span == span {
                break;
            }
            candidates.extend((node.callsite == found.head && id != first).then_some(id));
            candidates.extend(self.units.nodes.effects(id).iter().map(|effect| effect.0));
        }
    }
}

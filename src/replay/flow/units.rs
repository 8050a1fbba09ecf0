//! Cuts each strand into units of work. docs/flows.md gives the rules in words.

use foldhash::HashMap;

use super::{
    loops::{Levels, Loop},
    nodes::Nodes,
};
use crate::{
    event::{EdgeKind, EventId, Kind, StrandId},
    replay::log::Log,
};

/// The most events that one judgment looks back or ahead.
pub const NEARBY: usize = 256;
/// The same, for the next event of a span that stays on its strand while other work takes turns.
const FAR: usize = 1 << 16;

pub struct Units<'a> {
    pub nodes: Nodes<'a>,
    levels: Levels,
    /// By strand and span: what [`work_span`](Self::work_span) gives for an event directly in it.
    work_spans: HashMap<(StrandId, EventId), Option<EventId>>,
    starts: HashMap<EventId, EventId>,
}

impl<'a> Units<'a> {
    pub fn new(log: &'a Log) -> Self {
        let (levels, work_spans, starts) = Default::default();
        Self { nodes: Nodes::new(log), levels, work_spans, starts }
    }

    /// The span that stands for the event's piece of work on its strand: the outermost one that
    /// does not loop, or the innermost one that another strand opened.
    pub fn work_span(&mut self, id: EventId) -> Option<EventId> {
        let node = self.nodes.get(id);
        let innermost = if node.kind == Some(Kind::Open) { Some(id) } else { node.span };
        let (mut inner, mut next, mut outer) = (Vec::new(), innermost, None);
        while let Some(span) = next {
            if let Some(&known) = self.work_spans.get(&(id.strand, span)) {
                outer = known;
                break;
            }
            // This also ends a circle of parents, which only a damaged log has.
            self.work_spans.insert((id.strand, span), None);
            if self.levels.get(&mut self.nodes, id.strand, Some(span)).repeats {
                break;
            }
            inner.push(span);
            next = self.nodes.get(span).span.filter(|_| span.strand == id.strand);
        }
        let work = outer.or(inner.last().copied());
        self.work_spans.extend(inner.into_iter().map(|span| ((id.strand, span), work)));
        work
    }

    /// The loop of which `id` starts a turn.
    pub fn loop_of(&mut self, id: EventId) -> Option<Loop> {
        let node = self.nodes.get(id);
        let level = self.levels.get(&mut self.nodes, id.strand, node.span);
        level.loops.iter().copied().find(|it| it.head == node.callsite && it.first <= id)
    }

    /// The same, unless that is the first turn.
    pub fn repeated_loop(&mut self, id: EventId) -> Option<Loop> {
        self.loop_of(id).filter(|it| it.first != id)
    }

    /// The event before `id` in its unit.
    pub fn before(&mut self, id: EventId) -> Option<EventId> {
        let (node, work) = (self.nodes.get(id), self.work_span(id));
        let previous = self.nodes.earlier(id).next()?;
        node.kind.and(self.nodes.get(previous).kind)?;
        if let Some(work) = work.filter(|&work| work != id) {
            // A worker enters its callers' spans, and may enter one for many jobs.
            let is_borrowed = work.strand != id.strand && !self.starts_in(id.strand, work);
            if is_borrowed && node.receives() {
                return None;
            }
            let mut found = self.nearest_in(work, id, self.nodes.earlier(id));
            found.take_if(|found| {
                let mut between = self.nodes.earlier(id).take_while(|it| it > found);
                is_borrowed && between.any(|it| self.nodes.get(it).receives())
            });
            if found.is_some() || node.kind == Some(Kind::Close) {
                return found;
            }
        }
        let is_cut = self.starts_anew(id)
            || node.has_cause(EdgeKind::Join)
                && self.nodes.get(previous).kind != Some(Kind::Join)
                && !self.joins_own_child(id)
            || work.is_some() && self.has_had_span(previous) && !self.is_next_stage(id)
            || work.is_none() && self.is_idle(id);
        (!is_cut).then_some(previous)
    }

    /// The events of which `id` is the one [`before`](Self::before).
    pub fn after(&mut self, id: EventId) -> impl Iterator<Item = EventId> + use<> {
        let (node, next) = (self.nodes.get(id), self.nodes.later(id).next());
        let is_open = |&work: &_| node.kind != Some(Kind::Close) || node.span != Some(work);
        let work = self.work_span(id).filter(is_open);
        let resumed = work.and_then(|work| self.nearest_in(work, id, self.nodes.later(id)));
        let candidates = [next, resumed.filter(|_| resumed != next)];
        candidates.map(|it| it.filter(|&it| self.before(it) == Some(id))).into_iter().flatten()
    }

    /// The first event of the unit that `id` is in.
    pub fn start(&mut self, id: EventId) -> EventId {
        let (mut path, mut at) = (Vec::new(), id);
        let start = loop {
            if let Some(&start) = self.starts.get(&at) {
                break start;
            }
            path.push(at);
            let opening = self.work_span(at).filter(|work| work.strand == at.strand && *work < at);
            match opening.or_else(|| self.before(at)) {
                Some(earlier) if path.len() < FAR => at = earlier,
                _ => break at,
            }
        };
        self.starts.extend(path.into_iter().map(|at| (at, start)));
        start
    }

    fn starts_anew(&mut self, id: EventId) -> bool {
        self.nodes.get(id).receives() || self.repeated_loop(id).is_some()
    }

    /// Where the turn starts that the unit from `start` is part of, outside any span.
    pub fn turn(&mut self, start: EventId) -> EventId {
        let span = self.nodes.get(start).span;
        let served = self.levels.get(&mut self.nodes, start.strand, span).first_served;
        let mut earlier = [start].into_iter().chain(self.nodes.earlier(start)).take(NEARBY);
        let is_head = |&id: &EventId| {
            id.seq == 1 || Some(self.nodes.get(id).callsite) == served || self.loop_of(id).is_some()
        };
        earlier.find(is_head).unwrap_or(start)
    }

    /// Whether `id` opens a span of a new kind in a turn that no span starts, or on a strand that
    /// was spawned for one piece of work. Such work calls one instrumented function after another.
    fn is_next_stage(&mut self, id: EventId) -> bool {
        let node = self.nodes.get(id);
        if node.kind != Some(Kind::Open) {
            return false;
        }
        for earlier in self.nodes.earlier(id).take(NEARBY) {
            let other = self.nodes.get(earlier);
            if other.callsite == node.callsite {
                return false;
            } else if other.kind == Some(Kind::Event)
                && other.span == node.span
                && self.loop_of(earlier).is_some()
            {
                return true;
            }
        }
        id.seq <= NEARBY as u64 && self.nodes.is_spawned_for_work(id.strand)
    }

    /// Whether a hook recorded `id` between units, only to pass on the order of a lock.
    fn is_idle(&mut self, id: EventId) -> bool {
        let node = self.nodes.get(id);
        let is_shared = |kind| matches!(kind, EdgeKind::Lock | EdgeKind::Data);
        matches!(node.kind, Some(Kind::Send | Kind::Unlock))
            && node.causes.iter().any(|cause| is_shared(cause.1))
            && self.nodes.later(id).next().is_none_or(|next| self.starts_anew(next))
            && self.nodes.effects(id).iter().all(|effect| is_shared(effect.1))
    }

    fn starts_in(&mut self, strand: StrandId, span: EventId) -> bool {
        let beginning = self.nodes.beginning(strand);
        self.work_span(beginning) == Some(span)
    }

    /// The first of `events`, which lead away from `from`, that belongs to the span `work`.
    fn nearest_in(
        &mut self,
        work: EventId,
        from: EventId,
        events: impl Iterator<Item = EventId>,
    ) -> Option<EventId> {
        for (distance, id) in events.take(FAR).enumerate() {
            if self.nodes.may_be_in(id, work) && self.work_span(id) == Some(work) {
                return Some(id);
            }
            // A strand's first event in a span has an edge from its opening.
            let is_first = |nodes: &mut Nodes| nodes.get(from).edge_from(work).is_some();
            if distance == 0 && id < from && is_first(&mut self.nodes)
                || distance == NEARBY && !self.stays(work, from.strand)
            {
                break;
            }
        }
        None
    }

    /// Whether `strand` opened `span` and did not hand it to another.
    fn stays(&mut self, span: EventId, strand: StrandId) -> bool {
        let is_inside = |nodes: &mut Nodes, id| nodes.get(id).span == Some(span);
        span.strand == strand
            && !self.nodes.effects(span).iter().any(|it| is_inside(&mut self.nodes, it.0))
    }

    /// Whether the unit that ends at `last` has been in a span.
    fn has_had_span(&mut self, last: EventId) -> bool {
        for id in [last].into_iter().chain(self.nodes.earlier(last)).take(NEARBY) {
            if self.work_span(id).is_some() {
                return true;
            } else if self.starts_anew(id) {
                break;
            }
        }
        false
    }

    /// Whether what `id` joins was spawned in the unit that comes just before it.
    fn joins_own_child(&mut self, id: EventId) -> bool {
        let node = self.nodes.get(id);
        let children = node.causes.iter().filter(|cause| cause.1 == EdgeKind::Join);
        let firsts: Vec<_> = children.map(|it| self.nodes.get(it.0.strand.event(1))).collect();
        let mut causes = firsts.iter().flat_map(|first| &first.causes);
        let spawn = causes.find(|it| it.1 == EdgeKind::Spawn && it.0.strand == id.strand);
        let Some(&(spawn, _)) = spawn else { return false };
        let mut between = self.nodes.earlier(id).take_while(|&it| it > spawn);
        id.seq.saturating_sub(spawn.seq) <= NEARBY as u64
            && !between
                .any(|it| self.starts_anew(it) || self.nodes.get(it).callsite == node.callsite)
    }
}

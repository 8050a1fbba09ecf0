//! The closure of a running program's latest events, in bounded memory.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::{Closure, Graph};
use crate::event::{Doubt, Edge, EventId, Sources, StrandId};

/// Twice this, and one more run of this length, stay within the limits of a graph.
const MAX_CAPACITY: u64 = 1 << 28;

/// A graph that forgets its oldest events.
///
/// Events arrive in a topological order and leave in the same order, so no path between two events
/// of the window passes through a forgotten one.
#[derive(Debug)]
pub(crate) struct Window {
    closure: Closure,
    capacity: u64,
    /// The order of arrival: a strand's slot, and a number of its events.
    arrivals: VecDeque<(u32, u64)>,
    appended: u64,
    /// The events appended before this count must be gone before the next query.
    horizon: u64,
    /// Events that may have causes anywhere.
    doubted: Suspects,
    /// Edges that the run may have had.
    possible: Vec<Edge>,
    /// Events that may have forgotten causes.
    orphaned: Suspects,
    /// Whether any event is known to lie before the window.
    has_past: bool,
    /// Whether one of `doubted` was forgotten. Its unknown causes may have arrived after it.
    past_is_doubted: bool,
    dropped: bool,
    /// Whether the closure's doubts describe the window as it is.
    fresh: bool,
}

impl Window {
    /// Keeps at least the last `capacity_events` events, and at most twice as many.
    pub fn new(capacity_events: usize) -> Self {
        Self {
            closure: Closure::default(),
            capacity: (capacity_events as u64).min(MAX_CAPACITY),
            arrivals: VecDeque::new(),
            appended: 0,
            horizon: 0,
            doubted: Suspects::default(),
            possible: Vec::new(),
            orphaned: Suspects::default(),
            has_past: false,
            past_is_doubted: false,
            dropped: false,
            fresh: true,
        }
    }

    /// As [`Graph::append`], but `causes` may have been forgotten.
    #[inline]
    pub fn append(&mut self, first: EventId, count: u64, causes: &[EventId]) {
        self.fresh = false;
        if count > self.capacity {
            return self.replace(first, count);
        }
        let graph = &mut self.closure.graph;
        let before = graph.len();
        let Some(effect) = graph.grow(first, count).filter(|_| graph.len() - before == count)
        else {
            return self.misplaced(first, count, before);
        };
        if !causes.is_empty()
            && let Some(cause) = graph.link(effect, causes)
        {
            self.has_past = true;
            let start = graph.strand(effect.strand).first;
            sever(&mut self.closure.severed, Edge { effect: first, cause }, start);
        }
        self.has_past |= effect.pos == 0 && first.seq > 1;
        self.appended = self.appended.saturating_add(count);
        match self.arrivals.back_mut() {
            Some((strand, len)) if *strand == effect.strand => *len += count,
            _ => self.arrivals.push_back((effect.strand, count)),
        }
        // Forgetting costs a pass over strands and edges, so it waits as long as memory allows.
        let graph = &self.closure.graph;
        let crowded = (graph.strands.len() + graph.edge_count()) as u64 > self.capacity;
        if graph.len() > self.capacity + if crowded { self.capacity / 8 } else { self.capacity } {
            self.keep_last(self.capacity);
        }
    }

    /// Appends a run that fills the window alone.
    #[cold]
    fn replace(&mut self, first: EventId, count: u64) {
        let skipped = count - self.capacity;
        self.keep_last(0);
        self.has_past = true;
        self.appended = self.appended.saturating_add(skipped);
        if let Some(seq) = first.seq.checked_add(skipped) {
            self.append(first.strand.event(seq), self.capacity, &[]);
        }
    }

    /// A run skipped or repeated events, so the order of arrival is lost: starts afresh after it.
    #[cold]
    fn misplaced(&mut self, first: EventId, count: u64, before: u64) {
        if count == 0 {
            return;
        }
        let graph = &self.closure.graph;
        let added = graph.len() - before;
        let slot = graph.slots.get(first.strand).filter(|_| added > 0);
        self.arrivals.extend(slot.map(|slot| (slot, added)));
        self.appended = self.appended.saturating_add(count);
        self.keep_last(0);
        (self.past_is_doubted, self.dropped) = (true, true);
    }

    /// `id` may have unknown causes anywhere.
    pub fn doubt(&mut self, id: EventId) {
        self.doubted.add(id, self.capacity);
        self.fresh = false;
    }

    /// The run may have had this edge, whose effect has just been appended.
    pub fn doubt_edge(&mut self, edge: Edge) {
        self.possible.push(edge);
        self.fresh = false;
    }

    /// `id` may have causes among the forgotten events.
    pub fn lost_cause(&mut self, id: EventId) {
        self.orphaned.add(id, self.capacity);
        (self.has_past, self.fresh) = (true, false);
    }

    /// The run has lost events, which may depend on any other.
    pub fn events_dropped(&mut self) {
        (self.dropped, self.fresh) = (true, false);
    }

    /// How many events were ever appended.
    pub fn appended(&self) -> u64 {
        self.appended
    }

    /// The events appended while [`Self::appended`] was below `count` leave the window.
    pub fn forget_before(&mut self, count: u64) {
        self.horizon = self.horizon.max(count.min(self.appended));
    }

    pub fn update_core(&mut self) {
        self.closure.graph.update_core();
    }

    pub fn closure(&mut self) -> &Closure {
        self.keep_last(self.appended - self.horizon);
        if !self.fresh {
            self.closure.severed.sort_unstable();
            self.closure.set_doubts(self.doubts());
            self.fresh = true;
        }
        &self.closure
    }

    fn keep_last(&mut self, count: u64) {
        let Closure { graph, severed, .. } = &mut self.closure;
        let mut excess = graph.len().saturating_sub(count);
        if excess == 0 {
            return;
        }
        let mut gone = vec![0; graph.strands.len()];
        while let Some((strand, len)) = self.arrivals.front_mut().filter(|_| excess > 0) {
            let taken = excess.min(*len);
            gone[*strand as usize] += taken;
            excess -= taken;
            *len -= taken;
            if *len == 0 {
                self.arrivals.pop_front();
            }
        }
        let leaves = |id: EventId| {
            graph.slots.get(id.strand).is_some_and(|slot| {
                id.seq < graph.strand(slot).first.saturating_add(gone[slot as usize])
            })
        };
        self.past_is_doubted |= self.doubted.remove(leaves);
        self.orphaned.remove(leaves);
        self.possible.retain(|edge| !leaves(edge.effect));
        severed.retain(|edge| !leaves(edge.effect));
        let slots = graph.forget(&gone, |edge, start| sever(severed, edge, start));
        self.arrivals.iter_mut().for_each(|(strand, _)| *strand = slots[*strand as usize]);
        (self.has_past, self.fresh) = (true, false);
    }

    fn doubts(&self) -> Vec<Doubt> {
        let graph = &self.closure.graph;
        let (inside, past): (Vec<Edge>, Vec<Edge>) =
            self.possible.iter().partition(|edge| graph.contains(edge.cause));
        let between = |Edge { effect, cause }| Doubt {
            from: Sources::UpTo(vec![cause]),
            to: vec![effect],
            hides_events: false,
        };
        let mut doubts: Vec<_> = inside.into_iter().map(between).collect();
        let mut doubted = self.doubted.events(graph);
        if self.has_past {
            let mut to = self.orphaned.events(graph);
            to.extend(self.closure.severed.iter().chain(&past).map(|edge| edge.effect));
            to.extend(first_events(graph).filter(|first| first.seq > 1));
            if self.past_is_doubted || doubted.iter().any(|&id| !graph.contains(id)) {
                doubted.extend(&to);
            }
            doubts.push(Doubt { from: Sources::UpTo(Vec::new()), to, hides_events: true });
        }
        if self.dropped || !doubted.is_empty() {
            doubts.push(Doubt { from: Sources::Anywhere, to: doubted, hides_events: self.dropped });
        }
        doubts
    }
}

/// Notes an edge from a forgotten event, unless its effect is already known to have a forgotten
/// cause: by another such edge, or because the window holds its strand from seq `start` only.
fn sever(severed: &mut Vec<Edge>, edge: Edge, start: u64) {
    if start <= 1 && severed.last().is_none_or(|last| last.effect != edge.effect) {
        severed.push(edge);
    }
}

fn first_events(graph: &Graph) -> impl Iterator<Item = EventId> {
    graph.strands.iter().map(|strand| strand.event(0))
}

/// Events under suspicion, and with each the rest of its strand.
#[derive(Debug, Default)]
struct Suspects {
    earliest: HashMap<StrandId, u64>,
    /// There were more strands than a window holds, so every event is suspect.
    overflowed: bool,
}

impl Suspects {
    fn add(&mut self, id: EventId, capacity: u64) {
        if self.earliest.len() as u64 > 2 * capacity + 1024 {
            *self = Self { overflowed: true, ..Self::default() };
        }
        if !self.overflowed {
            let seq = self.earliest.entry(id.strand).or_insert(id.seq);
            *seq = id.seq.min(*seq);
        }
    }

    /// Says whether a suspect may have left.
    fn remove(&mut self, leaves: impl Fn(EventId) -> bool) -> bool {
        let before = self.earliest.len();
        self.earliest.retain(|strand, seq| !leaves(strand.event(*seq)));
        self.overflowed || self.earliest.len() < before
    }

    fn events(&self, graph: &Graph) -> Vec<EventId> {
        if self.overflowed {
            return first_events(graph).collect();
        }
        self.earliest.iter().map(|(strand, &seq)| strand.event(seq)).collect()
    }
}

//! Puts the events of a flow in order, and says where its time went.

use std::time::Duration;

use foldhash::HashMap;

use super::links::Links;
use crate::event::{EdgeKind, EventId};

/// One event of a [`Flow`](super::Flow), and how the flow came to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    event: EventId,
    hop: Option<(EventId, EdgeKind)>,
    /// The index of the step that it had to wait for longest.
    latest: Option<usize>,
    /// Nanoseconds since the Unix epoch, but never before an earlier step that leads to it.
    time: Option<i64>,
    waited: Option<Duration>,
}

impl Step {
    /// The event.
    pub fn event(&self) -> EventId {
        self.event
    }

    /// Its latest cause in the flow that is on another strand or wrote its data, and the kind of edge.
    pub fn hop(&self) -> Option<(EventId, EdgeKind)> {
        self.hop
    }

    /// How long the hop took. Without one, how long the event waited for a lock that other work held.
    pub fn waited(&self) -> Option<Duration> {
        self.waited
    }
}

/// Causes first, and otherwise by time.
pub fn in_order(links: &mut Links, mut events: Vec<EventId>) -> Vec<Step> {
    let graph = links.units.nodes.log.closure.graph();
    events.sort_by_cached_key(|&id| graph.order_key(id));
    let (mut steps, mut places) = (Vec::<Step>::new(), HashMap::<EventId, usize>::default());
    let mut on_strand = HashMap::default();
    for event in events {
        let writes = links.own_writes(event).into_iter().map(|write| (write, EdgeKind::Data));
        let units = &mut links.units;
        let node = units.nodes.get(event);
        let place = |id: &EventId| places.get(id).copied();
        let hops = node
            .causes
            .iter()
            .copied()
            .chain(writes)
            .filter_map(|cause| Some((place(&cause.0)?, cause.1)));
        let hop = hops.max_by_key(|&(at, kind)| (steps[at].time, kind != EdgeKind::Span));
        let sources = [hop.map(|hop| hop.0), units.before(event).as_ref().and_then(place)];
        let latest = sources.into_iter().flatten().max_by_key(|&at| steps[at].time);

        let earlier = [latest, on_strand.insert(event.strand, steps.len())];
        let time = earlier.into_iter().flatten().map(|at| steps[at].time).fold(node.time, Ord::max);
        let locks = node.causes.iter().filter(|cause| cause.1 == EdgeKind::Lock);
        let freed = locks.filter_map(|lock| units.nodes.get(lock.0).time).max().min(time);
        let waited = match hop {
            // A span may have been open for long before another strand comes into it.
            Some((_, EdgeKind::Span)) => None,
            Some((at, _)) => between(steps[at].time, time),
            None => latest.and_then(|at| between(steps[at].time, freed)).filter(|it| !it.is_zero()),
        };
        places.insert(event, steps.len());
        let hop = hop.map(|(at, kind)| (steps[at].event, kind));
        steps.push(Step { event, hop, latest, time, waited });
    }
    by_time(steps)
}

fn by_time(steps: Vec<Step>) -> Vec<Step> {
    let mut order: Vec<_> = (0..steps.len()).collect();
    order.sort_by_key(|&at| steps[at].time);
    let mut places = vec![0; steps.len()];
    order.iter().enumerate().for_each(|(place, &at)| places[at] = place);
    order
        .iter()
        .map(|&at| Step { latest: steps[at].latest.map(|it| places[it]), ..steps[at] })
        .collect()
}

/// The time spent working along the path that ends last, and the rest of the flow's time.
pub fn critical_path(steps: &[Step]) -> Option<(Duration, Duration)> {
    let mut step = steps.last()?;
    let (end, mut waiting) = (step.time, Duration::ZERO);
    while let Some(source) = step.latest.map(|at| &steps[at]).filter(|it| it.time.is_some()) {
        if step.hop.is_none_or(|hop| hop.0 == source.event) {
            waiting += step.waited.unwrap_or_default();
        }
        step = source;
    }
    let working = between(step.time, end)?.saturating_sub(waiting);
    Some((working, between(steps.iter().find_map(|it| it.time), end)?.saturating_sub(working)))
}

fn between(start: Option<i64>, end: Option<i64>) -> Option<Duration> {
    Some(Duration::from_nanos(end?.saturating_sub(start?).max(0) as u64))
}

//! What to undo, and in which order.

use std::fmt;

use super::{
    Closure, Cut, Graph,
    doubts::DoubtIndex,
    order::{Direction, Order},
    strand::Point,
};
use crate::event::{Discipline, EventId};

/// The events that must be undone to undo one event, in an order that the discipline allows.
///
/// Under causal and cr these are the events that depend on the target, latest first. Under inv
/// they are the events that it depends on, earliest first. A plan takes memory for each strand and
/// edge that it spans, and none for each event.
///
/// Where a log has doubts, the true plan lies between two: that of [`Log::plan`](crate::Log::plan),
/// which may miss events, and that of [`Log::safe_plan`](crate::Log::safe_plan), which may have extra.
#[derive(Clone, PartialEq, Eq)]
pub struct Plan {
    target: EventId,
    events: Cut,
    /// Those of `events` that must be undone, unless all must.
    certain: Option<Cut>,
    order: Order,
    exact: bool,
    ordered: bool,
    safe: bool,
}

#[expect(clippy::len_without_is_empty, reason = "a plan always holds its target")]
impl Plan {
    /// The event that the plan is for.
    pub fn target(&self) -> EventId {
        self.target
    }

    /// How many events the plan undoes, the target included.
    pub fn len(&self) -> u64 {
        self.events.len()
    }

    /// The events in the order in which to undo them. The target is the last.
    pub fn undo(&self) -> impl Iterator<Item = EventId> {
        Order::events(&self.order).filter(|&event| event != self.target).chain([self.target])
    }

    /// Whether the plan undoes `event`.
    pub fn contains(&self, event: EventId) -> bool {
        self.events.contains(event)
    }

    /// How many of its events are known to need undoing, the target included. Only a safe plan has
    /// others.
    pub fn certain(&self) -> u64 {
        self.certain.as_ref().unwrap_or(&self.events).len()
    }

    /// Whether `event` is known to need undoing.
    pub fn is_certain(&self, event: EventId) -> bool {
        self.certain.as_ref().unwrap_or(&self.events).contains(event)
    }

    /// Whether the plan is known to hold all that must be undone, and nothing else.
    ///
    /// Where an unexplained wake, packing, dropped events or damage may hide more than its
    /// [certain](Self::certain) events, the plan is not exact.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// Whether the plan is exact, and its order is known to be legal.
    ///
    /// Any plan's order respects every dependency that the log holds. A doubt may hide another
    /// between two events of even an exact plan. A safe plan's order respects those too, where one
    /// order can.
    pub fn is_ordered(&self) -> bool {
        self.ordered
    }

    /// Whether the plan is known to hold all that must be undone, though perhaps more.
    ///
    /// A plan of [`Log::plan`](crate::Log::plan) is safe only if it is exact. One of
    /// [`Log::safe_plan`](crate::Log::safe_plan) is safe unless events that the log has lost may have
    /// to be undone too.
    pub fn is_safe(&self) -> bool {
        self.safe
    }

    pub(crate) fn cut(&self) -> &Cut {
        &self.events
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Plan").field("target", &self.target))
            .field("events", &self.events.iter().collect::<Vec<_>>())
            .field("certain", &self.certain())
            .field("exact", &self.exact)
            .field("ordered", &self.ordered)
            .field("safe", &self.safe)
            .finish()
    }
}

impl Closure {
    /// For a target that the graph lacks, the plan holds it alone and is not exact.
    pub fn plan(&self, target: EventId, discipline: Discipline) -> Plan {
        let graph = &self.graph;
        let (events, direction, exact) = match (graph.point(target), discipline) {
            (None, _) => (Cut::of(target), Direction::LatestFirst, false),
            (Some(point), Discipline::Causal | Discipline::CauseRespecting) => {
                let events = graph.descendants([target]);
                let exact = !self.may_add_effects(point, &events);
                (events, Direction::LatestFirst, exact)
            }
            (Some(point), Discipline::InverseCausal) => {
                let events = graph.ancestors([target]);
                let exact = !self.may_add_causes(point, &events);
                (events, Direction::EarliestFirst, exact)
            }
        };
        let order = Order::new(graph, &events, direction);
        let is_legal = |index| is_legal(graph, index, (target, &events), |_| 0);
        let ordered = exact && self.doubt_index().is_none_or(is_legal);
        Plan { target, events, certain: None, order, exact, ordered, safe: exact }
    }

    /// The plan with every event that may have to be undone: those that the upper bound puts on
    /// the target's one side, less those that the graph puts on its other.
    pub fn safe_plan(&self, target: EventId, discipline: Discipline) -> Plan {
        let (graph, plan) = (&self.graph, self.plan(target, discipline));
        let Some((index, point)) = self.doubt_index().zip(graph.point(target)) else { return plan };
        let is_inverse = discipline == Discipline::InverseCausal;
        let events = if plan.exact {
            plan.events.clone()
        } else {
            let [before, after] = index.around(graph, point);
            let others = match is_inverse {
                true => before.without(&graph.descendants([target])),
                false => after.without(&graph.ancestors([target])),
            };
            let own = plan.events.range(target.strand).map(|seqs| (target.strand, seqs));
            Cut::new(others.iter().filter(|(strand, _)| *strand != target.strand).chain(own))
        };
        let (direction, may_add) = match is_inverse {
            true => (Direction::EarliestFirst, self.may_add_causes(point, &events)),
            false => (Direction::LatestFirst, self.may_add_effects(point, &events)),
        };
        let order = Order::in_layers(graph, index.layers(graph, &events).into_iter(), direction);
        let layer = |point| index.layer(graph, point);
        let ordered = plan.exact && is_legal(graph, index, (target, &events), layer);
        Plan {
            target,
            events,
            ordered,
            certain: Some(plan.events),
            order,
            exact: plan.exact,
            safe: !may_add,
        }
    }
}

/// Whether no doubt speaks against the order, by `layer` and then the canonical one, of an exact
/// plan's `events`. The place of its `target` is never in doubt.
fn is_legal(
    graph: &Graph,
    index: &DoubtIndex,
    (target, events): (EventId, &Cut),
    layer: impl Fn(Point) -> u64,
) -> bool {
    let key = |point| (layer(point), graph.depth(point), graph.id(point).strand);
    index.respects(graph, &events.without(&Cut::of(target)), key)
}

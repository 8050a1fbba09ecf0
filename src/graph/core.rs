//! The facts of a log that no others imply.

use super::{Closure, Cut, cut::events};
use crate::event::{Discipline, Edge, Fact, Predicate};

/// The smallest set of a log's facts from which all the others follow.
///
/// It holds `In(e)` for each event that nothing depends on (under inv, for every event), and
/// `CauseStar(a, b)` for each edge between strands that no other path implies. The order within a
/// strand takes no facts, because ids imply it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Core {
    present: Cut,
    /// Sorted by cause, as their facts are.
    edges: Vec<Edge>,
    exact: bool,
}

impl Core {
    /// The facts, sorted: first `In`, then `CauseStar`.
    pub fn facts(&self) -> impl Iterator<Item = Fact> {
        let present = self.present.iter().flat_map(events).map(|id| Fact::unary(Predicate::In, id));
        present.chain(self.edges.iter().map(|edge| Fact::cause_star(edge.cause, edge.effect)))
    }

    /// How many facts there are.
    pub fn len(&self) -> u64 {
        self.present.len() + self.edges.len() as u64
    }

    /// Whether there are no facts, as in a log without events.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether this is the core of the whole run. If events or edges may be missing, it is only
    /// the core of what is left.
    pub fn is_exact(&self) -> bool {
        self.exact
    }
}

impl Closure {
    pub fn core(&self, discipline: Discipline) -> Core {
        let graph = &self.graph;
        let present = match discipline {
            // CC1 derives every other In from the frontier.
            Discipline::Causal | Discipline::CauseRespecting => {
                Cut::new(graph.frontier().map(|id| (id.strand, id.seq..=id.seq)))
            }
            // Without CC1, no rule derives In.
            Discipline::InverseCausal => graph.all(),
        };
        let mut edges = graph.core_edges();
        edges.sort_unstable_by_key(|edge| (edge.cause, edge.effect));
        Core { present, edges, exact: self.doubts().is_empty() }
    }
}

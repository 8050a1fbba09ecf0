//! The benchmark's way in.

use super::{Closure, Graph, Window};
use crate::{
    error::Result,
    event::{Answer, Discipline, Doubt, Edge, EventId, Fact, Sources},
};

/// A closure without a log around it. It is not part of the library's API and may change.
pub struct Probe(Closure);

/// How many events the recorder's background thread might take in one batch.
const BATCH: usize = 1024;

impl Probe {
    /// Appends each event with its causes, as the recorder does.
    pub fn append(run: &[(EventId, Vec<EventId>)]) -> Self {
        let mut graph = Graph::default();
        for batch in run.chunks(BATCH) {
            batch.iter().for_each(|(event, causes)| graph.append(*event, 1, causes));
            graph.update_core();
        }
        Self(Closure::new(graph, Vec::new(), false))
    }

    /// Passes a run through a window of this capacity, and then judges `fact`.
    pub fn live(run: &[(EventId, Vec<EventId>)], capacity: usize, fact: Fact) -> Answer {
        let mut window = Window::new(capacity);
        for batch in run.chunks(BATCH) {
            batch.iter().for_each(|(event, causes)| window.append(*event, 1, causes));
            window.update_core();
        }
        window.closure().answer(fact, Discipline::Causal)
    }

    /// Takes the graph apart, and gives the work of opening a log: building it from those parts.
    /// A doubt replaces each edge that `lose` picks.
    pub fn reopen(&self, mut lose: impl FnMut() -> bool) -> impl FnOnce() -> Result<Self> {
        let strands = self.0.graph().strands().collect();
        let (lost, edges): (Vec<_>, Vec<_>) = self.0.graph().edges().partition(|_| lose());
        let doubt = |Edge { effect, cause }| Doubt {
            from: Sources::UpTo(vec![cause]),
            to: vec![effect],
            hides_events: false,
        };
        let doubts = lost.into_iter().map(doubt).collect();
        move || Ok(Self(Closure::new(Graph::build(strands, edges)?, doubts, false)))
    }

    /// Builds the index now, as enough queries would.
    pub fn warm(&self) {
        self.0.graph().index();
    }

    /// Judges a fact under the causal discipline, as a log does.
    pub fn answer(&self, fact: Fact) -> Answer {
        self.0.answer(fact, Discipline::Causal)
    }

    /// The number of edges, and of those in the core.
    pub fn edges(&self) -> (usize, usize) {
        (self.0.graph().edge_count(), self.0.graph().core_edges().len())
    }
}

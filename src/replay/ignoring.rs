//! Answers without some edges.

use super::{ignore::Ignore, log::Log};
use crate::{
    error::Result,
    event::{Doubt, Edge, EdgeKind, Sources, Tier, Via},
    graph::{Closure, Graph},
};

/// What becomes of one edge.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Kept,
    LeftOut,
    /// It may or may not be one to leave out.
    InDoubt,
}

impl Log {
    /// The same log, answering as if the run had none of the edges that `rules` name.
    ///
    /// Its answers are no longer about the whole run. They are unknown where the log does not
    /// know an edge's kind, or where packing dropped edges that the ignored ones implied.
    pub fn ignoring(mut self, rules: impl IntoIterator<Item = Ignore>) -> Result<Self> {
        let mut rules: Vec<_> = rules.into_iter().map(|rule| (rule, 0)).collect();
        if rules.is_empty() {
            return Ok(self);
        }
        let graph = self.closure.graph();
        let chunk_of = |edge: &Edge| self.contents.chunk_of(edge.effect);
        let mut edges: Vec<_> = graph.edges().map(|edge| (chunk_of(&edge), edge)).collect();
        edges.sort_unstable();

        // A path that implied a dropped edge ends no later than the chunk that dropped it.
        let last_reduced = self.files.chunks().rfind(|&chunk| self.files.tier(chunk) != Tier::Full);
        let (mut kept, mut doubts) = (Vec::new(), self.closure.doubts().to_vec());
        for edges in edges.chunk_by(|a, b| a.0 == b.0) {
            let chunk = edges[0].0;
            let read = |chunk| self.files.vias(chunk, &self.contents.keyed[chunk]);
            let vias = chunk.map(read).transpose()?.unwrap_or_default();
            let may_imply = self.contents.has_weaker_edges || chunk <= last_reduced;
            for &(_, edge) in edges {
                match self.fate(edge, vias.of(edge), &mut rules)? {
                    Fate::Kept => kept.push(edge),
                    Fate::LeftOut if !may_imply => {}
                    Fate::LeftOut | Fate::InDoubt => doubts.push(Doubt {
                        from: Sources::UpTo(vec![edge.cause]),
                        to: vec![edge.effect],
                        hides_events: false,
                    }),
                }
            }
        }
        drop(edges);
        let graph = Graph::build(graph.strands().collect(), kept)?;
        self.closure = Closure::new(graph, doubts, self.is_reduced);
        self.ignored.extend(rules);
        Ok(self)
    }

    /// What [`ignoring`](Self::ignoring) was given, each with the number of edges that it left out.
    pub fn ignored(&self) -> &[(Ignore, u64)] {
        &self.ignored
    }

    /// Counts the edge for each of `rules` that covers it.
    fn fate(&self, edge: Edge, via: Option<Via>, rules: &mut [(Ignore, u64)]) -> Result<Fate> {
        let via = match via {
            None if self.is_program_order(edge) => return Ok(Fate::Kept),
            None => self.infer_via(edge.cause, &self.stored_event(edge.effect)?)?,
            via => via,
        };
        // A spawn from a span's opening, of a child inside that span, is the span's edge too.
        let ignores = |kind: EdgeKind| rules.iter().any(|(rule, _)| *rule == kind.into());
        if via == Some(EdgeKind::Spawn.into())
            && ignores(EdgeKind::Spawn)
            && !ignores(EdgeKind::Span)
            && self.stored_event(edge.effect)?.span == Some(edge.cause)
        {
            return Ok(Fate::Kept);
        }
        let mut fate = Fate::Kept;
        for (rule, count) in rules {
            match rule.covers(via.as_ref()) {
                Some(true) => (fate, *count) = (Fate::LeftOut, *count + 1),
                None if fate == Fate::Kept => fate = Fate::InDoubt,
                _ => {}
            }
        }
        Ok(fate)
    }
}

//! Answers without some edges.

use std::{fmt, str::FromStr};

use super::log::Log;
use crate::{
    EdgeKind, Error, ErrorKind, Result, Tier, Via,
    event::{Doubt, Edge, Sources},
    graph::{Closure, Graph},
    text::Escaped,
};

/// Edges to leave out of a log's answers: all of one kind, or those of the locks at one place.
///
/// It parses from a kind such as `data`, from `lock@FILE` or from `lock@FILE:LINE`. FILE is any
/// run of whole names in a lock's path, such as `pool.rs`, `src/pool` or `deadpool-0.12.1`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ignore {
    kind: EdgeKind,
    file: Option<String>,
    line: Option<u32>,
}

impl Ignore {
    /// Whether it is about the edge that `via` made. `None` if the log cannot tell.
    fn covers(&self, via: Option<&Via>) -> Option<bool> {
        let (via, Some(wanted)) = (via?, &self.file) else { return Some(via?.kind() == self.kind) };
        // A lock without a place stands for locks in several files, which no one rule covers.
        let Some((file, line)) = via.location() else {
            return (via.kind() != EdgeKind::Lock).then_some(false);
        };
        let enclosed = |path: &str| format!("/{}/", path.replace('\\', "/").trim_matches('/'));
        let is_in_file = enclosed(file).contains(&enclosed(wanted));
        Some(is_in_file && self.line.is_none_or(|wanted| wanted == line))
    }
}

impl From<EdgeKind> for Ignore {
    fn from(kind: EdgeKind) -> Self {
        Self { kind, file: None, line: None }
    }
}

impl FromStr for Ignore {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Some((kind, place)) = text.split_once('@') else {
            return text.parse::<EdgeKind>().map(Self::from);
        };
        let numbered = place.rsplit_once(':').and_then(|(f, line)| Some((f, line.parse().ok()?)));
        let (file, line) = numbered.map_or((place, None), |(file, line)| (file, Some(line)));
        let file = file.strip_prefix("./").unwrap_or(file);
        if kind.parse::<EdgeKind>()? != EdgeKind::Lock || file.is_empty() {
            return Err(Error::new(ErrorKind::Syntax, format!("`{text}` names no lock"))
                .with_hint("only a lock has a place, as in lock@src/pool.rs"));
        }
        Ok(Self { kind: EdgeKind::Lock, file: Some(file.to_owned()), line })
    }
}

/// As it is parsed, and safe for a terminal.
impl fmt::Display for Ignore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)?;
        self.file.iter().try_for_each(|file| write!(f, "@{}", Escaped(file)))?;
        self.line.iter().try_for_each(|line| write!(f, ":{line}"))
    }
}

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
        let last_reduced = self.tiers.iter().rposition(|&tier| tier != Tier::Full);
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

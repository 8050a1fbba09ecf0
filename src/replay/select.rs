//! Events and facts, from the texts that name them.

use super::{
    Log, Stream,
    files::{ChunkIndex, Files},
    search::{Chunks, name::resolve},
};
use crate::{
    error::{ErrorKind, Result},
    event::{Edge, EventId, Fact, Predicate, Via, split_fact},
    store::{PartialChunk, Portion},
    text::unquoted,
};

/// A fact in which variables, such as `?x`, may stand for events. [`Log::pattern`] makes one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    pub(super) predicate: Predicate,
    pub(super) events: [Option<EventId>; 2],
    pub(super) repeats_variable: bool,
}

impl Pattern {
    /// The fact, if the pattern has no variables.
    pub fn fact(&self) -> Option<Fact> {
        match self.events {
            [Some(event), _] if self.predicate.arity() == 1 => {
                Some(Fact::unary(self.predicate, event))
            }
            [Some(a), Some(b)] => Some(Fact::binary(self.predicate, a, b)),
            _ => None,
        }
    }

    /// What it asks.
    pub fn predicate(&self) -> Predicate {
        self.predicate
    }
}

impl Log {
    /// The one event that `text` names.
    ///
    /// It is read as an id, else as `field=value`, else as a piece of a name, else as a piece of a
    /// value. A span's name stands for its opening. Failing all those, it is read as several
    /// conditions, such as `accepted order=4000`, where a field may be that of an enclosing span.
    ///
    /// Several matches are an error that lists them, unless `text` starts with `first:` or `last:`.
    ///
    /// A packed, faded or damaged log may have given up other matches. The error then says how many
    /// events could not be judged, and so does a warning through the `log` crate if one matches.
    pub fn find(&self, text: &str) -> Result<EventId> {
        let id = resolve(self, text)?;
        self.check(id).map(|()| id)
    }

    /// Parses a fact whose arguments are variables (`?x`) or anything that [`find`](Self::find)
    /// takes. Double quotes protect an argument that has a comma.
    pub fn pattern(&self, text: &str) -> Result<Pattern> {
        let (predicate, arguments) = split_fact(text)?;
        let mut events = [None; 2];
        for (event, argument) in events.iter_mut().zip(&arguments) {
            if !argument.starts_with('?') {
                let inside = unquoted(argument);
                *event = Some(resolve(self, inside).or_else(|error| match error.kind() {
                    // The outer quotes may not be a pair, as in `"sold out" item="lamp"`.
                    ErrorKind::UnknownEvent
                        if inside != *argument && inside.contains(['"', '\'']) =>
                    {
                        resolve(self, argument)
                    }
                    _ => Err(error),
                })?);
            }
        }
        if predicate != Predicate::In {
            events.iter().flatten().try_for_each(|&id| self.check_could_exist(id))?;
        }
        let repeats_variable =
            matches!(arguments[..], [a, b] if a == b && a.starts_with('?') && a != "?");
        Ok(Pattern { predicate, events, repeats_variable })
    }
}

impl Stream {
    /// Like [`Log::find`], but any id will do.
    pub fn find(&self, text: &str) -> Result<EventId> {
        resolve(self, text)
    }
}

impl Chunks for Log {
    fn files(&self) -> &Files {
        &self.files
    }

    fn dropped(&self) -> u64 {
        self.dropped()
    }

    /// Names need only the order, so it leaves out the vias.
    fn edges(&self, _: ChunkIndex, chunk: &PartialChunk<'_>) -> Result<Vec<(Edge, Option<Via>)>> {
        let into = |effect| {
            self.closure.graph().causes(effect).map(move |cause| (Edge { effect, cause }, None))
        };
        Ok(chunk.layout.portions.iter().flat_map(Portion::ids).flat_map(into).collect())
    }
}

//! Listing the facts that fit a pattern.

use std::iter;

use super::{Closure, Cut, closure::Meaning};
use crate::event::{Answer, Discipline, EventId, Fact, Predicate};

type Facts<'a> = Box<dyn Iterator<Item = Fact> + Send + 'a>;

/// Which argument of a binary fact is sought.
#[derive(Clone, Copy)]
enum Sought {
    First,
    Second,
}

impl Closure {
    /// Every fact that fits `pattern` and is yes, sorted. `None` stands for any event, and a
    /// predicate of one event ignores the second entry.
    pub fn matches(
        &self,
        predicate: Predicate,
        pattern: [Option<EventId>; 2],
        discipline: Discipline,
    ) -> impl Iterator<Item = Fact> + Send {
        let holds = move |fact: &Fact| self.answer(*fact, discipline) == Answer::Yes;
        let given =
            |event: Option<EventId>| event.map_or_else(|| self.graph.all(), Cut::of).into_events();
        let Some(meaning) = Meaning::of(predicate, discipline) else {
            return Box::new(iter::empty()) as Facts;
        };
        let fact = move |a, b| Fact::binary(predicate, a, b);
        let facts: Facts = match pattern {
            [event, _] if predicate.arity() == 1 => {
                let facts = given(event).map(move |event| Fact::unary(predicate, event));
                return Box::new(facts.filter(holds));
            }
            [Some(a), Some(b)] => return Box::new(iter::once(fact(a, b)).filter(holds)),
            [None, Some(b)] => {
                Box::new(self.partners(meaning, b, Sought::First).map(move |a| fact(a, b)))
            }
            [first, None] => Box::new(given(first).flat_map(move |a| {
                self.partners(meaning, a, Sought::Second).map(move |b| fact(a, b))
            })),
        };
        match meaning {
            // An edge of a packed log may be in doubt itself.
            Meaning::Direct => Box::new(facts.filter(holds)),
            _ => facts,
        }
    }

    /// The events that make a binary fact with `event`, sorted.
    fn partners(
        &self,
        meaning: Meaning,
        event: EventId,
        sought: Sought,
    ) -> Box<dyn Iterator<Item = EventId> + Send> {
        let graph = &self.graph;
        let cut = match (meaning, sought) {
            _ if !graph.contains(event) => Cut::default(),
            (Meaning::Direct, _) => return Box::new(self.neighbours(event, sought).into_iter()),
            (Meaning::Concurrent, _) => self.concurrent_with(event),
            (_, Sought::First) => graph.ancestors([event]),
            (_, Sought::Second) => graph.descendants([event]),
        };
        Box::new(cut.into_events().filter(move |&other| other != event))
    }

    fn neighbours(&self, event: EventId, sought: Sought) -> Vec<EventId> {
        let (mut found, seq): (Vec<_>, _) = match sought {
            Sought::First => (self.graph.causes(event).collect(), event.seq.checked_sub(1)),
            Sought::Second => (self.graph.effects(event).collect(), event.seq.checked_add(1)),
        };
        found.extend(seq.map(|seq| event.strand.event(seq)).filter(|&id| self.graph.contains(id)));
        found.sort_unstable();
        found
    }

    /// On each strand, what lies between the possible ancestors and the possible descendants.
    fn concurrent_with(&self, event: EventId) -> Cut {
        let graph = &self.graph;
        let [before, after] = match self.doubt_index().zip(graph.point(event)) {
            Some((index, point)) => index.around(graph, point),
            None => [graph.ancestors([event]), graph.descendants([event])],
        };
        Cut::new(graph.strands.iter().filter_map(|strand| {
            let first = before.range(strand.id).map(|seqs| seqs.end().checked_add(1));
            let last = after.range(strand.id).map(|seqs| seqs.start().checked_sub(1));
            let (first, last) =
                (first.unwrap_or(Some(strand.first))?, last.unwrap_or(Some(strand.last().seq))?);
            Some((strand.id, first..=last))
        }))
    }
}

//! The graph against a naive closure, on seeded random runs.

mod doubts;
mod exact;
mod large;
mod window;

use std::{collections::BTreeMap, ops::RangeInclusive};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use super::{Closure, Graph, Plan};
use crate::event::{Answer, Discipline, Edge, EventId, Fact, Predicate, StrandId};

type Rng = Xoshiro256PlusPlus;

const fn id(strand: u64, seq: u64) -> EventId {
    EventId::new(strand, seq)
}

/// The arguments of one `append`.
#[derive(Clone, Debug)]
struct Step {
    first: EventId,
    count: u64,
    causes: Vec<EventId>,
}

impl Step {
    fn events(&self) -> impl Iterator<Item = EventId> {
        (0..self.count).map(|offset| self.first.strand.event(self.first.seq + offset))
    }
}

/// A run of about `size` events. The seed also picks the number of strands, the density of edges,
/// and how far back they reach.
fn random_run(seed: u64, size: usize) -> (Vec<Step>, Rng) {
    let mut rng = Rng::seed_from_u64(seed);
    let mut next = vec![1; rng.random_range(1..=[3, 6, size][seed as usize % 3])];
    let (most_causes, reach) = (rng.random_range(1..4), rng.random_range(2..=size));
    let (mut steps, mut events) = (Vec::new(), Vec::<EventId>::new());
    while events.len() < size {
        let strand = rng.random_range(0..next.len());
        let recent = &events[events.len().saturating_sub(reach)..];
        let causes = (0..rng.random_range(0..=most_causes).min(recent.len()))
            .map(|_| recent[rng.random_range(0..recent.len())])
            .collect();
        let first = id((strand as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15), next[strand]);
        let step = Step { first, count: rng.random_range(1..=2), causes };
        next[strand] += step.count;
        events.extend(step.events());
        steps.push(step);
    }
    (steps, rng)
}

fn appended(steps: &[Step], rng: &mut Rng) -> Graph {
    let mut graph = Graph::default();
    for step in steps {
        graph.append(step.first, step.count, &step.causes);
        if rng.random_bool(0.3) {
            graph.update_core();
        }
        if rng.random_bool(0.1) {
            // An index built now must not outlive the next append.
            assert_eq!(graph.descendants([step.first]).len(), step.count);
            graph.index();
        }
    }
    graph
}

/// A relation as a matrix, closed by Warshall's algorithm.
#[derive(Clone)]
struct Naive {
    /// Sorted.
    events: Vec<EventId>,
    /// Sorted.
    edges: Vec<Edge>,
    before: Vec<Vec<bool>>,
}

impl Naive {
    fn of(steps: &[Step]) -> Self {
        let edges = steps
            .iter()
            .flat_map(|step| step.causes.iter().map(|&cause| Edge { effect: step.first, cause }));
        Self::new(
            steps.iter().flat_map(Step::events).collect(),
            edges.filter(|edge| edge.cause.strand != edge.effect.strand).collect(),
        )
    }

    fn new(mut events: Vec<EventId>, mut edges: Vec<Edge>) -> Self {
        events.sort();
        edges.sort();
        edges.dedup();
        let mut naive = Self { events, edges, before: Vec::new() };
        let row = |&a| naive.events.iter().map(|&b| naive.direct(a, b)).collect();
        let mut before: Vec<Vec<bool>> = naive.events.iter().map(row).collect();
        for via in 0..before.len() {
            let onward = before[via].clone();
            for row in before.iter_mut().filter(|row| row[via]) {
                row.iter_mut().zip(&onward).for_each(|(cell, &more)| *cell |= more);
            }
        }
        naive.before = before;
        naive
    }

    fn direct(&self, cause: EventId, effect: EventId) -> bool {
        effect == cause.strand.event(cause.seq + 1)
            || self.edges.binary_search(&Edge { effect, cause }).is_ok()
    }

    fn precedes(&self, a: EventId, b: EventId) -> bool {
        let index = |id| self.events.binary_search(&id).unwrap();
        self.before[index(a)][index(b)]
    }

    fn select(&self, keep: impl Fn(EventId) -> bool) -> Vec<EventId> {
        self.events.iter().copied().filter(|&event| keep(event)).collect()
    }

    fn pairs(&self) -> impl Iterator<Item = (EventId, EventId)> {
        self.events.iter().flat_map(|&a| self.events.iter().map(move |&b| (a, b)))
    }

    /// Every fact of this predicate about these events, true or not, sorted.
    fn facts(&self, predicate: Predicate) -> Vec<Fact> {
        let pairs = self.pairs().filter(|(a, b)| predicate.arity() == 2 || a == b);
        pairs.map(|(a, b)| Fact::binary(predicate, a, b)).collect()
    }

    fn holds(&self, fact: Fact, discipline: Discipline) -> bool {
        use {Discipline::*, Predicate::*};
        let [a, b] = fact.events;
        let has_effect = || self.events.iter().any(|&other| self.precedes(a, other));
        match fact.predicate {
            In => true,
            Pre | Inhib | Conf => false,
            Cause => self.direct(a, b),
            CauseStar | Sust => self.precedes(a, b),
            Conc | Summ => a != b && !self.precedes(a, b) && !self.precedes(b, a),
            NonMax => discipline == Causal && has_effect(),
            NonMaxSust => discipline == CauseRespecting && has_effect(),
            MustUndoBefore => discipline == Causal && self.precedes(a, b),
            CausePresent => discipline == InverseCausal && self.precedes(a, b),
            Blocked => self.plan(a, discipline).len() > 1,
        }
    }

    /// Sorted.
    fn plan(&self, target: EventId, discipline: Discipline) -> Vec<EventId> {
        self.select(|event| event == target || self.undone_first(event, target, discipline))
    }

    fn allows(&self, plan: &Plan, discipline: Discipline) -> bool {
        let undo: Vec<_> = plan.undo().collect();
        undo.iter().enumerate().all(|(index, &event)| {
            undo[index + 1..].iter().all(|&later| !self.undone_first(later, event, discipline))
        })
    }

    fn undone_first(&self, a: EventId, b: EventId, discipline: Discipline) -> bool {
        match discipline {
            Discipline::InverseCausal => self.precedes(a, b),
            _ => self.precedes(b, a),
        }
    }

    fn core_edges(&self) -> Vec<Edge> {
        let implied = |edge: &Edge| {
            let between = |&via| self.precedes(edge.cause, via) && self.precedes(via, edge.effect);
            self.events.iter().any(between)
        };
        self.edges.iter().copied().filter(|edge| !implied(edge)).collect()
    }

    fn strands(&self) -> Vec<(StrandId, RangeInclusive<u64>)> {
        let strands = self.events.chunk_by(|a, b| a.strand == b.strand);
        strands.map(|ids| (ids[0].strand, ids[0].seq..=ids[ids.len() - 1].seq)).collect()
    }

    /// The graph from shuffled parts, each edge given twice.
    fn build(&self, rng: &mut Rng) -> Graph {
        let (mut strands, mut edges) = (self.strands(), self.edges.repeat(2));
        strands.shuffle(rng);
        edges.shuffle(rng);
        Graph::build(strands, edges).unwrap()
    }

    /// The least value over all paths from `start` to each event, where a step costs `cost`.
    fn cheapest(
        &self,
        start: &[EventId],
        cost: fn(EventId, EventId) -> i64,
    ) -> BTreeMap<EventId, i64> {
        let steps: Vec<_> = self.pairs().filter(|&(a, b)| self.direct(a, b)).collect();
        let mut best: BTreeMap<_, _> = start.iter().map(|&event| (event, 0)).collect();
        loop {
            let before = best.clone();
            for &(a, b) in &steps {
                if let Some(value) = best.get(&a).map(|value| value + cost(a, b)) {
                    best.entry(b).and_modify(|old| *old = value.min(*old)).or_insert(value);
                }
            }
            if best == before {
                return best;
            }
        }
    }
}

/// Checks that `closure` says nothing false of `truth`, and that its lists agree with its answers.
fn assert_sound(closure: &Closure, truth: &Naive) {
    for &discipline in Discipline::ALL {
        for &predicate in Predicate::ALL {
            let mut yes = Vec::new();
            for fact in truth.facts(predicate) {
                let answer = closure.answer(fact, discipline);
                let wrong = Answer::from(!truth.holds(fact, discipline));
                assert_ne!(answer, wrong, "{fact} under {discipline}: {closure:?}");
                yes.extend((answer == Answer::Yes).then_some(fact));
            }
            assert_eq!(closure.matches(predicate, [None; 2], discipline).collect::<Vec<_>>(), yes);
            let last = truth.events[truth.events.len() / 2];
            if predicate.arity() == 2 {
                yes.retain(|fact| fact.events[1] == last);
                assert!(closure.matches(predicate, [None, Some(last)], discipline).eq(yes));
            }
        }
        truth.events.iter().for_each(|&event| assert_plan_sound(closure, truth, event, discipline));
    }
}

fn assert_plan_sound(closure: &Closure, truth: &Naive, target: EventId, discipline: Discipline) {
    let (plan, needed) = (closure.plan(target, discipline), truth.plan(target, discipline));
    let mut undo: Vec<_> = plan.undo().collect();
    assert_eq!((undo.last(), undo.len() as u64), (Some(&target), plan.len()));
    assert!(undo.iter().all(|event| needed.contains(event)));
    assert!(plan.is_ordered() || !closure.doubts().is_empty());
    undo.sort();
    assert_eq!(undo, truth.select(|event| plan.contains(event)));
    assert!(!plan.is_exact() || undo == needed, "{plan:?} under {discipline}: {closure:?}");

    assert_eq!((plan.certain(), plan.is_safe()), (plan.len(), plan.is_exact()));

    let safe = closure.safe_plan(target, discipline);
    for plan in [&plan, &safe].into_iter().filter(|plan| plan.is_ordered()) {
        assert!(truth.allows(plan, discipline), "{plan:?} under {discipline}: {closure:?}");
    }
    let all: Vec<_> = safe.undo().collect();
    assert_eq!((all.last(), all.len() as u64), (Some(&target), safe.len()));
    assert_eq!(undo, truth.select(|event| safe.is_certain(event)));
    assert_eq!((safe.certain(), safe.is_exact()), (plan.len(), plan.is_exact()));
    assert!(!safe.is_exact() || safe.len() == plan.len());
    let held = |event: &EventId| closure.graph.contains(*event);
    let mut due = needed.iter().filter(|id| safe.is_safe() || (held(&target) && held(id)));
    assert!(due.all(|id| all.contains(id)), "{safe:?} under {discipline}: {closure:?}");
    let loses_events = closure.doubts().iter().any(|doubt| doubt.hides_events);
    assert!(safe.is_safe() || loses_events || !held(&target), "{safe:?}: {closure:?}");
    for (index, &event) in all.iter().enumerate() {
        for &later in &all[index + 1..] {
            let (a, b) = match discipline {
                Discipline::InverseCausal => (later, event),
                _ => (event, later),
            };
            assert!(!closure.graph.precedes(a, b), "{a} {b} {safe:?}: {closure:?}");
        }
    }

    let blocker = closure.blocker(target, discipline);
    assert_eq!(blocker.is_some(), closure.answer(Fact::blocked(target), discipline) == Answer::Yes);
    if let Some(blocker) = blocker {
        assert!(truth.undone_first(blocker, target, discipline));
        assert!(truth.direct(blocker, target) || truth.direct(target, blocker));
    }
}

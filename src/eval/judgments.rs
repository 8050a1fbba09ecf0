//! Counts the rollback judgments of a reconstructed log in one pass over the graph.
//!
//! The trials need hundreds of thousands of closures, but only their sizes: a reconstruction is
//! admissible, so its judgments are a subset of the original's. A test holds this equal to the engine.

use super::instance::Instance;
use crate::event::Discipline;

pub(super) struct Judgments<'a> {
    parents: &'a [Vec<usize>],
    discipline: Discipline,
    /// For each event, the number of events before it and after it by `CauseStar`.
    causes: Vec<u64>,
    effects: Vec<u64>,
}

impl<'a> Judgments<'a> {
    pub fn new(instance: &'a Instance, discipline: Discipline) -> Self {
        let (parents, events) = (&instance.parents[..], instance.parents.len());
        let mut pasts: Vec<Vec<u64>> = Vec::new();
        let (mut causes, mut effects) = (vec![0; events], vec![0; events]);
        for (event, direct) in parents.iter().enumerate() {
            let mut past = vec![0; event.div_ceil(64)];
            for &parent in direct {
                past.iter_mut().zip(&pasts[parent]).for_each(|(word, more)| *word |= more);
                past[parent / 64] |= 1 << (parent % 64);
            }
            for cause in (0..event).filter(|cause| past[cause / 64] >> (cause % 64) & 1 == 1) {
                causes[event] += 1;
                effects[cause] += 1;
            }
            pasts.push(past);
        }
        Self { parents, discipline, causes, effects }
    }

    /// The size of the rollback observable of the log that states `In(t)` where `stated[t]`.
    pub fn count(&self, stated: &[bool]) -> u64 {
        let (mut blocked, mut count) = (vec![false; stated.len()], 0);
        let events = self.parents.iter().enumerate();
        if self.discipline == Discipline::InverseCausal {
            for (t, parents) in events {
                // Blocked(t) :- In(u), CauseStar(u, t).  CausePresent(t, v) :- In(t), CauseStar(t, v).
                blocked[t] = parents.iter().any(|&u| stated[u] || blocked[u]);
                count += u64::from(blocked[t]) + u64::from(stated[t]) * self.effects[t];
            }
            return count;
        }
        let ordered = u64::from(self.discipline == Discipline::Causal);
        for (u, parents) in events.rev() {
            // In(t) :- In(u), CauseStar(t, u). So a present event's causes are all present, and
            // each has Blocked, NonMax or NonMaxSust, and under causal MustUndoBefore(t, u).
            if stated[u] || blocked[u] {
                parents.iter().for_each(|&t| blocked[t] = true);
                count += 2 * u64::from(blocked[u]) + ordered * self.causes[u];
            }
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::{
        eval::{measurement::events_of, random::generator},
        logic::Options,
    };

    #[test]
    fn the_count_equals_the_engines_loss() {
        for seed in 0..25 {
            let rng = &mut generator(&[seed]);
            // The first is wider than one word of a bitset.
            let (width, depth) =
                if seed == 0 { (7, 10) } else { (rng.random_range(1..5), rng.random_range(1..6)) };
            let instance = Instance::generate(width, depth, rng);
            for &discipline in Discipline::ALL {
                let options =
                    Options { discipline: Some(discipline), summaries: true, ..Options::default() };
                let closure = instance.model().unwrap().closure(&options).unwrap();
                let judgments = Judgments::new(&instance, discipline);
                let all = judgments.count(&vec![true; width * depth]);
                assert_eq!(all, closure.rollback_observable().len() as u64);
                for share in [0.0, 0.02, 0.1, 0.4] {
                    let symbols =
                        closure.facts().filter(|atom| matches!(atom.predicate(), "In" | "Summ"));
                    let log: Vec<_> = symbols.filter(|_| rng.random_bool(share)).collect();
                    let mut stated = vec![false; width * depth];
                    log.iter().flat_map(events_of).for_each(|event| stated[event] = true);
                    let loss = closure.with_log(&log).unwrap().rollback_loss(&closure);
                    assert_eq!(
                        all - judgments.count(&stated),
                        loss as u64,
                        "{discipline}, seed {seed}"
                    );
                }
            }
        }
    }
}

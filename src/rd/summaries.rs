//! Which pair summaries join the reconstruction alphabet.

use foldhash::{HashMap, HashSet};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use crate::{
    event::Predicate,
    logic::{Closure, Constant, FactId},
};

/// A choice among the pair summaries that a closure holds. Start from the default, which is the
/// first 200 in the canonical order, and set what differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summaries {
    /// At most this many.
    pub cap: usize,
    /// Only events that at most this many direct causes link, followed in either direction.
    pub max_distance: Option<usize>,
    /// Only pairs with an event whose `In` fact is in the core.
    pub core_only: bool,
    /// At most this many for each event.
    pub per_event: Option<usize>,
    /// Takes them in a random order from this seed, so the cap leaves a random sample.
    pub shuffle: Option<u64>,
}

impl Default for Summaries {
    fn default() -> Self {
        Self { cap: 200, max_distance: None, core_only: false, per_event: None, shuffle: None }
    }
}

impl Summaries {
    /// The chosen summaries, in the canonical order. Logged ones are in the alphabet anyway.
    pub(super) fn choose(&self, closure: &Closure, core: &[FactId]) -> Vec<FactId> {
        let unlogged = closure.pairs(Predicate::Summ).filter(|&(fact, _)| !closure.is_logged(fact));
        let mut pairs: Vec<_> = unlogged.collect();
        pairs.sort_unstable_by_key(|&(_, pair)| pair);
        if self.core_only {
            let present = core.iter().filter(|&&fact| closure.is(fact, Predicate::In));
            let events: HashSet<_> = present.map(|&fact| closure.arguments(fact)[0]).collect();
            pairs.retain(|(_, pair)| pair.iter().any(|event| events.contains(event)));
        }
        if let Some(distance) = self.max_distance {
            let neighbours = neighbours(closure);
            let near = pairs.chunk_by(|a, b| a.1[0] == b.1[0]).flat_map(|group| {
                let near = within(&neighbours, group[0].1[0], distance);
                group.iter().copied().filter(move |(_, [_, u])| near.contains(u))
            });
            pairs = near.collect();
        }
        if let Some(seed) = self.shuffle {
            pairs.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
        }
        if let Some(budget) = self.per_event {
            let mut used = HashMap::<Constant, usize>::default();
            pairs.retain(|(_, pair)| {
                let fits = pair.iter().all(|event| used.get(event).unwrap_or(&0) < &budget);
                pair.iter().for_each(|&event| *used.entry(event).or_default() += usize::from(fits));
                fits
            });
        }
        pairs.truncate(self.cap);
        pairs.sort_unstable_by_key(|&(_, pair)| pair);
        pairs.into_iter().map(|(fact, _)| fact).collect()
    }
}

type Neighbours = HashMap<Constant, Vec<Constant>>;

/// The dependency graph, undirected: `Cause`, and the `CauseStar` facts that are stated.
fn neighbours(closure: &Closure) -> Neighbours {
    let stated = closure.pairs(Predicate::CauseStar).filter(|&(fact, _)| closure.is_given(fact));
    let mut neighbours = Neighbours::default();
    for (_, [t, u]) in closure.pairs(Predicate::Cause).chain(stated) {
        neighbours.entry(t).or_default().push(u);
        neighbours.entry(u).or_default().push(t);
    }
    neighbours
}

fn within(neighbours: &Neighbours, start: Constant, distance: usize) -> HashSet<Constant> {
    let (mut seen, mut ring) = (HashSet::from_iter([start]), vec![start]);
    for _ in 0..distance.min(neighbours.len()) {
        let next = ring.iter().filter_map(|event| neighbours.get(event)).flatten();
        ring = next.copied().filter(|&event| seen.insert(event)).collect();
    }
    seen
}

//! The doubts that stand for the edges which a frame gives up.
//!
//! One doubt for each edge would cost as much as the edges. So they share doubts, by stretch of
//! time and by who talks to whom, and each doubt lets all its causes reach all its effects.

use std::{collections::hash_map::Entry, hash::Hash};

use foldhash::HashMap;

use super::scope::Scope;
use crate::{
    budget::links::{Link, Strands},
    event::{Doubt, EventId, Sources},
};

/// A frame, as far as its doubts depend on it.
#[derive(Clone, Copy)]
pub struct Uncovered<'a> {
    pub strands: &'a Strands,
    pub core: &'a [Link],
    /// Those that it had already.
    pub doubts: &'a [Doubt],
}

/// Which edges of one stretch share a doubt. A later choice is tighter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    /// All, and the doubt does not even list their causes.
    Anywhere,
    All,
    /// Those among strands that exchange messages, however indirectly.
    Component,
    /// Those that enter one strand. This keeps the direction of a one-way flow.
    Receiver,
}

#[derive(Clone, Copy)]
pub struct Cover {
    pub sharing: Sharing,
    /// Into how many stretches of time the edges are divided.
    pub stretches: usize,
    /// How many of the doubts that the frame had already are merged into one.
    pub merged: usize,
}

impl Cover {
    pub fn loosest(scope: Scope) -> Self {
        let sharing = if scope == Scope::Log { Sharing::Anywhere } else { Sharing::All };
        Self { sharing, stretches: 1, merged: usize::MAX }
    }

    /// The same cover with ever more stretches, until each of `edges` has its own.
    pub fn finer(self, edges: usize) -> impl Iterator<Item = Self> {
        let halve = move |cover: &Self| {
            (cover.stretches < edges).then_some(Self { stretches: 2 * cover.stretches, ..*cover })
        };
        std::iter::successors(halve(&self), halve)
    }

    /// All doubts of a frame that has given up these sorted links.
    pub fn doubts(self, frame: Uncovered<'_>, given_up: &[Link]) -> Vec<Doubt> {
        let mut doubts = self.earlier_doubts(frame.doubts);
        doubts.extend(self.new_doubts(frame, given_up));
        doubts
    }

    /// The doubts that cover these sorted links.
    pub fn new_doubts(self, frame: Uncovered<'_>, given_up: &[Link]) -> Vec<Doubt> {
        let mut doubts = Vec::new();
        let components =
            if self.sharing == Sharing::Component { components(frame) } else { Vec::new() };
        let group = |link: &Link| match self.sharing {
            Sharing::Anywhere | Sharing::All => 0,
            Sharing::Component => components[link.effect.strand as usize],
            Sharing::Receiver => link.effect.strand,
        };
        // Stretches follow depth, so no doubt leads into an earlier one and on into the past.
        for stretch in given_up.chunks(given_up.len().div_ceil(self.stretches).max(1)) {
            let ends = stretch.iter().map(|link| (group(link), frame.strands.edge(*link)));
            let from = outermost(ends.clone().map(|(group, edge)| (group, edge.cause)), u64::max);
            let to = outermost(ends.map(|(group, edge)| (group, edge.effect)), u64::min);
            let [from, to] = [&from, &to].map(|ends| ends.chunk_by(|a, b| a.0 == b.0).map(ids));
            doubts.extend(from.zip(to).map(|(from, to)| Doubt {
                from: if self.sharing == Sharing::Anywhere {
                    Sources::Anywhere
                } else {
                    Sources::UpTo(from)
                },
                to,
                hides_events: false,
            }));
        }
        doubts
    }

    /// Merges neighbours of one kind.
    pub fn earlier_doubts(self, doubts: &[Doubt]) -> Vec<Doubt> {
        if self.merged == 1 {
            return doubts.to_vec();
        }
        // One without effects says that events are missing at the end, which orders nothing.
        let kind = |doubt: &Doubt| {
            (doubt.hides_events, doubt.from == Sources::Anywhere, doubt.to.is_empty())
        };
        let mut doubts: Vec<_> = doubts.iter().collect();
        doubts.sort_by_key(|doubt| kind(doubt));
        let merge = |some: &[&Doubt]| {
            let from = some.iter().flat_map(|doubt| doubt.listed_sources()).map(|&id| ((), id));
            let to = some.iter().flat_map(|doubt| &doubt.to).map(|&id| ((), id));
            Doubt {
                from: match some[0].from {
                    Sources::Anywhere => Sources::Anywhere,
                    Sources::UpTo(_) => Sources::UpTo(ids(&outermost(from, u64::max))),
                },
                to: ids(&outermost(to, u64::min)),
                hides_events: some[0].hides_events,
            }
        };
        let kinds = doubts.chunk_by(|a, b| kind(a) == kind(b));
        kinds.flat_map(|alike| alike.chunks(self.merged)).map(merge).collect()
    }
}

/// For each group and strand, the event that `pick` prefers. Sorted.
fn outermost<G: Copy + Ord + Hash>(
    events: impl Iterator<Item = (G, EventId)>,
    pick: fn(u64, u64) -> u64,
) -> Vec<(G, EventId)> {
    let mut seqs = HashMap::default();
    for (group, id) in events {
        match seqs.entry((group, id.strand)) {
            Entry::Vacant(place) => drop(place.insert(id.seq)),
            Entry::Occupied(mut seq) => drop(seq.insert(pick(*seq.get(), id.seq))),
        }
    }
    let mut events: Vec<_> =
        seqs.into_iter().map(|((group, strand), seq)| (group, strand.event(seq))).collect();
    events.sort_unstable();
    events
}

fn ids<G>(events: &[(G, EventId)]) -> Vec<EventId> {
    events.iter().map(|event| event.1).collect()
}

/// By strand: the lowest strand that the core's edges connect it with.
fn components(frame: Uncovered<'_>) -> Vec<u32> {
    fn root(parents: &mut [u32], mut strand: u32) -> u32 {
        while parents[strand as usize] != strand {
            let above = parents[parents[strand as usize] as usize];
            (parents[strand as usize], strand) = (above, above);
        }
        strand
    }
    let mut parents: Vec<_> = (0..frame.strands.lens.len() as u32).collect();
    for link in frame.core {
        let [a, b] = [link.cause, link.effect].map(|spot| root(&mut parents, spot.strand));
        parents[a.max(b) as usize] = a.min(b);
    }
    (0..parents.len() as u32).map(|strand| root(&mut parents, strand)).collect()
}

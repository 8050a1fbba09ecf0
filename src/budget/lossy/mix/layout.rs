//! Turns a choice of barriers and whole stretches into edges, doubts and barriers to store.
//!
//! This alone keeps a mix sound: whatever the doubts turn out not to cover is kept.

use std::{convert::Infallible, ops::RangeInclusive};

use super::{
    chain::Chain,
    net::{Net, spot},
};
use crate::{
    budget::{
        links::Link,
        lossy::{
            cover::{Cover, Sharing},
            fit::Room,
            scope::Scope,
        },
    },
    event::{Doubt, Edge},
    store::{Structure, barriers::Barriers},
};

/// Barriers may stand for this many entries of doubts. A reader takes two million.
const MOST_ENTRIES: usize = 1_500_000;
/// About the bytes of one barrier.
const BARRIER_BYTES: f64 = 8.0;

/// How to store a frame, in places of a chain.
#[derive(Clone, Default)]
pub struct Layout {
    pub barriers: Vec<u32>,
    /// Between the barriers at these places, and beside them, every edge is kept. A place of -1 is
    /// the frame's start, and the chain's length is its end.
    pub whole: Vec<RangeInclusive<i64>>,
}

impl Layout {
    pub fn with(mut self, other: &Self) -> Self {
        self.barriers.extend(&other.barriers);
        self.whole.extend(other.whole.iter().cloned());
        self
    }

    pub fn is_whole(&self, place: u32) -> bool {
        self.whole.iter().any(|range| range.contains(&place.into()))
    }

    /// The places of all barriers, and for each stretch whether it is whole. A barrier among whole
    /// stretches would say nothing.
    fn settle(&self, chain: &Chain) -> (Vec<u32>, Vec<bool>) {
        let mut ranges = self.whole.clone();
        ranges.sort_by_key(|range| *range.start());
        ranges.dedup_by(|next, last| {
            let joins = next.start() <= last.end();
            *last = *last.start()..=*last.end().max(if joins { next.end() } else { last.end() });
            joins
        });
        let holds = |from: i64, to: i64| {
            let range = ranges[..ranges.partition_point(|range| *range.start() <= from)].last();
            range.is_some_and(|range| to <= *range.end())
        };
        let ends = ranges.iter().flat_map(|range| [*range.start(), *range.end()]);
        let ends = ends.filter_map(|end| u32::try_from(end).ok()).filter(|&end| end < chain.len());
        let apart = self.barriers.iter().copied().filter(|&it| !holds(it.into(), it.into()));
        let mut places: Vec<_> = apart.chain(ends).collect();
        places.sort_unstable();
        places.dedup();
        let (mut whole, mut last) = (Vec::new(), -1);
        for place in places.iter().map(|&place| place.into()) {
            whole.extend([holds(std::mem::replace(&mut last, place), place), holds(place, place)]);
        }
        whole.push(holds(last, chain.len().into()));
        (places, whole)
    }
}

/// What all layouts of one frame share.
pub struct Builder<'a> {
    pub net: &'a Net<'a>,
    pub room: &'a Room,
    /// The earlier doubts that stay as they are, and then `split` doubts that cover all ties.
    doubts: Vec<Doubt>,
    split: usize,
    /// What those take.
    doubt_bytes: u64,
}

impl<'a> Builder<'a> {
    /// With `lists_causes`, an event after the last cause of its strand is in no doubt.
    pub fn new(net: &'a Net<'a>, room: &'a Room, lists_causes: bool) -> Self {
        let piece = net.piece;
        let link = |&(Edge { effect, cause }, _): &(Edge, _)| Link {
            depth: 0,
            effect: piece.strands.spot(effect),
            cause: piece.strands.spot(cause),
        };
        let links: Vec<_> = net.ties.iter().map(link).collect();
        let cover = |sharing| {
            Cover { sharing, ..Cover::loosest(piece.scope) }.new_doubts(piece.uncovered(), &links)
        };
        let [loose, tight] = [Sharing::Anywhere, Sharing::Component].map(cover);
        let bytes = |doubts: &[Doubt]| {
            Structure { doubts: doubts.to_vec(), ..Structure::default() }.order_bytes(net.portions)
                as f64
        };
        // An event that is wrongly taken for a cause has half of all events in its safe plan.
        let (spare, events) = (room.spare().max(1) as f64, net.events() as f64);
        let causes = tight.iter().flat_map(Doubt::listed_sources);
        let causes: f64 =
            causes.filter_map(|&id| spot(net.portions, id)).map(|it| f64::from(it.pos + 1)).sum();
        let gain = if tight.len() > 1 { events } else { (events - causes) / 2.0 };
        let share = (bytes(&tight) - bytes(&loose)) / spare;
        let pays = share < 0.7 && gain > share * BARRIER_BYTES * events / spare;
        let split =
            if lists_causes || pays || piece.scope == Scope::Segments { tight } else { loose };
        let mut doubts = room.earlier_doubts(piece, &net.others);
        let count = split.len();
        doubts.extend(split);
        Self { net, room, doubt_bytes: bytes(&doubts) as u64, doubts, split: count }
    }

    /// The edges, doubts and barriers of `layout`, and the size of their frame. That is `u64::MAX`
    /// if a reader would refuse it.
    pub fn build(&self, chain: &Chain, layout: &Layout) -> (u64, Structure) {
        let (places, whole) = layout.settle(chain);
        let mut barriers = chain.barriers(&places);
        let (mut order, mut entries) = (Structure::default(), barriers.entries());
        if chain.closed {
            (barriers.split, barriers.whole) = (self.split, whole);
            let split = &self.doubts[self.doubts.len() - self.split..];
            let Ok(parts) = barriers.parts(self.net.portions, split, |more| {
                entries += more;
                Ok::<_, Infallible>(())
            });
            self.keep_uncovered(&barriers, &parts, &mut order);
        }
        order.barriers = Some(barriers.into());
        let shared = order.doubts.is_empty().then(|| order.order_bytes(self.net.portions));
        order.doubts.extend_from_slice(&self.doubts);
        let bytes =
            shared.map_or_else(|| order.order_bytes(self.net.portions), |it| it + self.doubt_bytes);
        (if entries <= MOST_ENTRIES { self.room.bare + bytes } else { u64::MAX }, order)
    }

    /// Gives `order` each edge and earlier doubt that is in a whole stretch, or that `parts` miss.
    fn keep_uncovered(&self, barriers: &Barriers, parts: &[Doubt], order: &mut Structure) {
        let Net { piece, portions, ties, .. } = self.net;
        let targets = parts.iter().flat_map(|part| part.to.iter().map(move |&to| (to, part)));
        let mut targets: Vec<_> = targets.collect();
        targets.sort_unstable_by_key(|target| target.0);
        let has_whole = barriers.whole.contains(&true);
        let stretches = if has_whole { barriers.stretches(portions) } else { Vec::new() };
        let is_whole = |effect| {
            spot(portions, effect).is_some_and(|spot| {
                let at = stretches
                    .partition_point(|it| (it.portion, it.count) <= (spot.strand, spot.pos));
                barriers.whole[stretches[at].cut as usize]
            })
        };
        let (mut passed, mut kept) = (0, Vec::new());
        for &(Edge { effect, cause }, doubt) in ties {
            passed += targets[passed..].iter().take_while(|target| target.0 <= effect).count();
            let target = targets[..passed].last().filter(|target| target.0.strand == effect.strand);
            let is_covered = target.is_some_and(|(_, part)| {
                let from = part.listed_sources();
                from.get(from.partition_point(|&id| id < cause))
                    .is_some_and(|id| id.strand == cause.strand)
            });
            match doubt {
                _ if is_covered && !(has_whole && is_whole(effect)) => {}
                Some(doubt) => kept.push(doubt),
                None => order.edges.push(Edge { effect, cause }),
            }
        }
        kept.sort_unstable();
        kept.dedup();
        order.doubts.extend(kept.into_iter().map(|at| piece.doubts[at as usize].clone()));
    }
}

//! The events that barriers are chosen from, each with its two cuts.

use super::net::Net;
use crate::{
    budget::links::Spot,
    event::Discipline,
    store::barriers::{Barriers, Grid, Mark},
};

/// A chain has at most this many events.
const MOST_HUBS: usize = 1 << 17;
/// Barriers are chosen from the narrowest one in each of this many parts of their spacing.
const PARTS: f64 = 8.0;
/// Two barriers have at most this many such others between them.
const WINDOW: usize = 18;

/// Events that each depend on the one before. An index of them is a place.
pub struct Chain {
    pub hubs: Vec<Spot>,
    grids: Vec<Grid>,
    /// Whether no edge or doubt leads into a cut from outside it.
    pub closed: bool,
    pasts: Vec<Mark>,
    rests: Vec<Mark>,
    /// By place: how many events the past holds, and how many the rest.
    sizes: Vec<[f64; 2]>,
    events: f64,
}

/// The events of `portion` that border on its grid. A barrier there takes the fewest bits.
pub fn hubs_on(net: &Net<'_>, portion: u32, grid: Grid) -> Vec<Spot> {
    let len = net.lens[portion as usize];
    let before = u32::from(net.piece.discipline() == Discipline::InverseCausal);
    let cells = (1..grid.cells(len)).step_by((grid.cells(len) as usize).div_ceil(MOST_HUBS));
    cells.map(|cells| Spot { strand: portion, pos: grid.count(cells, len) - before }).collect()
}

/// Some of `hubs`, if they are too many.
pub fn thinned(hubs: &[Spot]) -> Vec<Spot> {
    hubs.iter().step_by(hubs.len().div_ceil(MOST_HUBS).max(1)).copied().collect()
}

impl Chain {
    pub fn new(net: &Net<'_>, hubs: Vec<Spot>, grids: Vec<Grid>, closed: bool) -> Self {
        let [pasts, rests] =
            if hubs.is_empty() { Default::default() } else { net.cuts(&hubs, &grids, closed) };
        let mut sizes = vec![[0.0; 2]; hubs.len()];
        for (side, marks) in [&pasts, &rests].into_iter().enumerate() {
            for own in marks.chunk_by(|a, b| a.portion == b.portion) {
                let befores = [0].into_iter().chain(own.iter().map(|mark| mark.count));
                for (mark, before) in own.iter().zip(befores) {
                    sizes[mark.cut as usize][side] += f64::from(mark.count - before);
                }
            }
            (1..sizes.len()).for_each(|place| sizes[place][side] += sizes[place - 1][side]);
        }
        Self { hubs, grids, closed, pasts, rests, sizes, events: net.events() as f64 }
    }

    pub fn len(&self) -> u32 {
        self.hubs.len() as u32
    }

    /// The first place whose past holds `spot`, and the first whose rest does. Either is the length
    /// of the chain if there is none.
    pub fn places(&self, spot: Spot) -> [u32; 2] {
        [&self.pasts, &self.rests].map(|marks| {
            let at = marks.partition_point(|it| (it.portion, it.count) <= (spot.strand, spot.pos));
            marks.get(at).filter(|it| it.portion == spot.strand).map_or(self.len(), |it| it.cut)
        })
    }

    /// By place: the first place whose past holds every cause in its rest.
    pub fn absorbed(&self, net: &Net<'_>) -> Vec<u32> {
        let mut places = vec![0; self.hubs.len()];
        for own in self.rests.chunk_by(|a, b| a.portion == b.portion) {
            let [exits, _] = net.ends(own[0].portion);
            for mark in own {
                let last = exits[..exits.partition_point(|&pos| pos < mark.count)].last();
                let past =
                    last.map_or(0, |&pos| self.places(Spot { strand: mark.portion, pos })[0]);
                places[mark.cut as usize] = past.max(places[mark.cut as usize]);
            }
        }
        (1..places.len()).for_each(|place| places[place] = places[place].max(places[place - 1]));
        places
    }

    /// The places of about `count` barriers that leave the fewest pairs of events out of order.
    /// The pairs that their widths leave count `narrowness` times.
    pub fn choose(&self, count: f64, narrowness: f64) -> Vec<u32> {
        let spacing = self.events / (count + 1.0);
        let width = |place: &u32| self.sizes[*place as usize][1] - self.sizes[*place as usize][0];
        let part = |place: &u32| {
            let [past, rest] = self.sizes[*place as usize];
            (past.midpoint(rest) * PARTS / spacing) as u64
        };
        let all: Vec<_> = (0..self.len()).collect();
        let parts = all.chunk_by(|a, b| part(a) == part(b));
        let narrowest = |part: &[u32]| part.iter().copied().min_by_key(|it| width(it) as u64);
        let places: Vec<_> = parts.filter_map(narrowest).collect();

        // The shortest path from the frame's start to its end, where a barrier costs `toll`.
        let end = [self.sizes.last().map_or(0.0, |last| last[0]), self.events];
        let stops = places.iter().map(|&place| self.sizes[place as usize]);
        let stops: Vec<_> = [[0.0; 2]].into_iter().chain(stops).chain([end]).collect();
        let (toll, mut best) = (spacing * spacing, vec![(0.0, 0)]);
        for (at, [past, rest]) in stops.iter().enumerate().skip(1) {
            let cost = |from: usize| {
                let [last_past, last_rest] = stops[from];
                let (pasts, rests) = (past - last_past, rest - last_rest);
                let unordered = |step: f64, width: f64| {
                    // Closed barriers put only their own width in doubt, unless they overlap.
                    let beside = if self.closed && width < step { width } else { 2.0 * step };
                    let overlap = if self.closed && width >= step { step * step } else { 0.0 };
                    (step * step + narrowness * (beside * width - overlap)) / 2.0
                };
                let unordered =
                    unordered(pasts, rest - past) + unordered(rests, last_rest - last_past);
                let so_far: (f64, usize) = best[from];
                (so_far.0 + unordered + toll, from)
            };
            let costs = (at.saturating_sub(WINDOW)..at).map(cost);
            best.push(costs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default());
        }
        let last = best[places.len() + 1].1;
        let back = std::iter::successors(Some(last), |&at| Some(best[at].1));
        let mut chosen: Vec<_> = back.take_while(|&at| at > 0).map(|at| places[at - 1]).collect();
        chosen.reverse();
        chosen
    }

    /// The barriers at these places, which ascend.
    pub fn barriers(&self, places: &[u32]) -> Barriers {
        let mut ranks = Vec::with_capacity(self.hubs.len());
        places.iter().zip(0..).for_each(|(&place, rank)| ranks.resize(place as usize + 1, rank));
        let chosen = |marks: &[Mark]| {
            let mut chosen: Vec<Mark> = Vec::new();
            for mark in marks {
                let Some(&cut) = ranks.get(mark.cut as usize) else { continue };
                chosen.pop_if(|last| (last.portion, last.cut) == (mark.portion, cut));
                chosen.push(Mark { cut, ..*mark });
            }
            chosen
        };
        let hubs = places.iter().map(|&place| self.hubs[place as usize]);
        Barriers {
            hubs: hubs.map(|hub| (hub.strand, hub.pos)).collect(),
            grids: self.grids.clone(),
            pasts: chosen(&self.pasts),
            rests: chosen(&self.rests),
            ..Barriers::default()
        }
    }
}

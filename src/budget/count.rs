//! Counts ordered pairs of events, by the strand of the earlier one, without listing them.
//!
//! One pass over the edges serves [`LANES`] strands. Where there are too many strands, events are
//! drawn evenly and each stands for the mean of its strand (the Hansen-Hurwitz estimator).

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::links::{Lanes, Link, Step, Strands};

const LANES: usize = 8;
type Clock = [u32; LANES];

/// The strands to count from.
pub struct Sample {
    /// Ascending.
    pub strands: Vec<u32>,
    /// If they are not all: for each draw, its index in `strands` and the weight of that strand.
    draws: Vec<(usize, f64)>,
}

impl Sample {
    /// Every strand, or those of `draws` events if that is fewer. The draws never vary.
    pub fn new(strands: &Strands, draws: usize) -> Self {
        if strands.lens.len() <= draws {
            return Self { strands: (0..strands.lens.len() as u32).collect(), draws: Vec::new() };
        }
        let (mut events, mut rng) = (0, Xoshiro256PlusPlus::seed_from_u64(0));
        let ends: Vec<u64> =
            strands.lens.iter().map(|&len| (events += u64::from(len), events).1).collect();
        let draw = |_| {
            let event = rng.random_range(0..events);
            ends.partition_point(|&end| end <= event) as u32
        };
        let mut drawn: Vec<_> = (0..draws).map(draw).collect();
        drawn.sort_unstable();
        let mut sample = Self { strands: Vec::new(), draws: Vec::new() };
        for strand in drawn {
            if sample.strands.last() != Some(&strand) {
                sample.strands.push(strand);
            }
            let weight = events as f64 / f64::from(strands.lens[strand as usize]);
            sample.draws.push((sample.strands.len() - 1, weight));
        }
        sample
    }

    /// For each of `self.strands`, how many strands like it it stands for.
    pub fn weights(&self) -> Vec<f64> {
        let mut weights = vec![f64::from(self.is_all()); self.strands.len()];
        self.draws.iter().for_each(|&(at, weight)| weights[at] += weight / self.draws.len() as f64);
        weights
    }

    pub fn is_all(&self) -> bool {
        self.draws.is_empty()
    }

    /// The total over all strands of what `count` gives for each of `self.strands`, by index.
    pub fn total(&self, count: impl Fn(usize) -> u64) -> u64 {
        if self.is_all() {
            return (0..self.strands.len()).map(count).sum();
        }
        self.mean(|at, weight| weight * count(at) as f64).round() as u64
    }

    /// Half the width of a 95% interval round an estimated total.
    pub fn margin(&self, value: impl Fn(usize) -> f64) -> f64 {
        let mean = self.mean(|at, weight| weight * value(at));
        let variance = self.mean(|at, weight| (weight * value(at) - mean).powi(2));
        1.96 * (variance / (self.draws.len() as f64 - 1.0)).sqrt()
    }

    fn mean(&self, term: impl Fn(usize, f64) -> f64) -> f64 {
        let sum: f64 = self.draws.iter().map(|&(at, weight)| term(at, weight)).sum();
        sum / self.draws.len() as f64
    }
}

/// Fills `clocks` with the rows of the order that the steps which `counts` accepts give.
fn pass(steps: &[Step], lanes: &Lanes, counts: impl Fn(usize) -> bool, clocks: &mut Vec<Clock>) {
    clocks.clear();
    clocks.push([0; LANES]);
    for (at, step) in steps.iter().enumerate() {
        let mut clock = clocks[step.previous as usize];
        if counts(at) {
            lanes.receive(&mut clock, step.link, &clocks[step.source as usize]);
        }
        clocks.push(clock);
    }
}

/// By lane: the pairs that end on another strand.
fn pairs(steps: &[Step], clocks: &[Clock]) -> [u64; LANES] {
    let mut sums = [0; LANES];
    for (step, clock) in steps.iter().zip(&clocks[1..]) {
        for (sum, &entry) in sums.iter_mut().zip(clock) {
            *sum += u64::from(entry) * u64::from(step.events);
        }
    }
    sums
}

/// How many pairs of events on different strands the sorted `links` put in order.
pub fn ordered_pairs(strands: &Strands, links: &[Link], sample: &Sample) -> u64 {
    let steps = strands.steps(links.iter().copied());
    let (mut lanes, mut clocks, mut sums) = (Lanes::new(strands), Vec::new(), Vec::new());
    for followed in sample.strands.chunks(LANES) {
        lanes.follow(followed);
        pass(&steps, &lanes, |_| true, &mut clocks);
        sums.extend(pairs(&steps, &clocks));
    }
    sample.total(|at| sums[at])
}

/// What becomes of the descendants of one strand's events, on other strands.
#[derive(Clone, Copy)]
pub struct Tally {
    pub pairs: u64,
    pub lost_pairs: u64,
    /// Its events that lose a descendant.
    pub losers: u64,
}

/// A tally for each strand of `sample`. `links` are sorted, and each says whether it is kept.
pub fn tallies(strands: &Strands, links: &[(Link, bool)], sample: &Sample) -> Vec<Tally> {
    let steps = strands.steps(links.iter().map(|link| link.0));
    let (mut lanes, mut tallies) = (Lanes::new(strands), Vec::new());
    let (mut all, mut kept) = (Vec::new(), Vec::new());
    for followed in sample.strands.chunks(LANES) {
        lanes.follow(followed);
        pass(&steps, &lanes, |_| true, &mut all);
        pass(&steps, &lanes, |at| links[at].1, &mut kept);
        let mut unseen: [Ranges; LANES] = Default::default();
        for (step, (all, kept)) in steps.iter().zip(all.iter().zip(&kept).skip(1)) {
            if step.events > 0 && all != kept {
                (0..followed.len()).for_each(|lane| unseen[lane].add(kept[lane], all[lane]));
            }
        }
        let (all, kept) = (pairs(&steps, &all), pairs(&steps, &kept));
        tallies.extend(unseen.into_iter().take(followed.len()).enumerate().map(
            |(lane, unseen)| Tally {
                pairs: all[lane],
                lost_pairs: all[lane] - kept[lane],
                losers: unseen.len(),
            },
        ));
    }
    tallies
}

/// A union of half-open ranges.
#[derive(Default)]
struct Ranges(Vec<(u32, u32)>);

impl Ranges {
    fn add(&mut self, start: u32, end: u32) {
        match self.0.last_mut() {
            _ if start >= end => {}
            Some(last) if start <= last.1 && last.0 <= end => {
                *last = (last.0.min(start), last.1.max(end));
            }
            _ => self.0.push((start, end)),
        }
    }

    fn len(mut self) -> u64 {
        self.0.sort_unstable();
        let (mut len, mut covered) = (0, 0);
        for (start, end) in self.0 {
            len += u64::from(end.saturating_sub(start.max(covered)));
            covered = covered.max(end);
        }
        len
    }
}

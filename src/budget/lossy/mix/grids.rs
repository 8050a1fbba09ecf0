//! Where a portion's cuts may fall.
//!
//! Rounding a cut to a grid costs least between two rounds of a strand's loop, where no message is
//! under way. So a portion whose messages come at a steady period gets a grid of that period.

use super::net::Net;
use crate::{budget::links::Spot, store::barriers::Grid};

/// The longest period that is looked for, and how many messages are looked at.
const LONGEST_PERIOD: u32 = 64;
const SAMPLE: usize = 512;

/// What the grids of each size are made from.
pub struct Rhythms(Vec<Rhythm>);

#[derive(Clone, Copy)]
struct Rhythm {
    len: u32,
    /// The finest grid that follows the portion's loop.
    grid: Grid,
}

impl Rhythms {
    pub fn new(net: &Net<'_>) -> Self {
        let rhythm = |(&len, portion): (&u32, u32)| {
            let grid = if len < 64 { None } else { period(net, portion) };
            Rhythm { len, grid: grid.unwrap_or(Grid::FINEST) }
        };
        Self(net.lens.iter().zip(0..).map(rhythm).collect())
    }

    /// By portion, a grid whose cells hold about 1, 2, 3, 4, 6, 8, 12... events at each `level`.
    pub fn grids(&self, level: u32) -> Vec<Grid> {
        let grid = |&Rhythm { len, grid }: &Rhythm| {
            let size = ((2 + (level + 1) % 2) << level.div_ceil(2) >> 1)
                .min(1 << (len / 8).max(1).ilog2());
            match (size + grid.stride / 2) / grid.stride {
                _ if size == 1 => Grid::FINEST,
                0 if 4 * size >= grid.stride && grid.stride <= len => grid,
                0 => Grid { stride: size, offset: 0 },
                rounds => Grid { stride: rounds * grid.stride, ..grid },
            }
        };
        self.0.iter().map(grid).collect()
    }
}

/// The grid of the period at which messages leave a portion and enter it, if there is one.
fn period(net: &Net<'_>, portion: u32) -> Option<Grid> {
    let all = net.ends(portion);
    let [exits, entries] = all.clone().map(|mut ends| {
        ends.dedup();
        // Single ends at a steady distance would have a period of their own.
        let blocks = ends.chunks(SAMPLE / 8).step_by(ends.len().div_ceil(SAMPLE).max(1));
        blocks.flatten().copied().collect::<Vec<_>>()
    });
    let histogram = |ends: &[u32], stride: u32| {
        let mut counts = vec![0u32; stride as usize];
        ends.iter().for_each(|pos| counts[(pos % stride) as usize] += 1);
        counts
    };
    // How many times likelier than by chance two ends are to share a place in the period.
    let lift = |stride: u32| {
        let pairs = |count: u32| f64::from(count) * (f64::from(count) - 1.0);
        let ends = [&exits, &entries];
        let alike: f64 = ends.iter().flat_map(|ends| histogram(ends, stride)).map(pairs).sum();
        f64::from(stride) * alike / ends.iter().map(|it| pairs(it.len() as u32)).sum::<f64>()
    };
    if exits.len() + entries.len() < 24 {
        return None;
    }
    let lifts: Vec<_> = (1..=LONGEST_PERIOD).map(lift).collect();
    let best = lifts.iter().copied().fold(0.0, f64::max);
    let stride = lifts.iter().position(|&lift| lift > 0.85 * best && lift > 1.5)? as u32 + 1;

    // A cell that sends and then receives makes the message seem to depend on a later one. So cuts
    // go where the strand waits longest between the two.
    let (mut waits, depth) =
        (vec![0; stride as usize], |pos| net.depth(Spot { strand: portion, pos }));
    for &exit in &exits {
        let Some(&entry) = all[1].get(all[1].partition_point(|&entry| entry <= exit)) else {
            break;
        };
        let wait = u128::from(depth(entry) - depth(exit)).pow(2);
        (exit + 1..=entry)
            .take(stride as usize)
            .for_each(|pos| waits[(pos % stride) as usize] += wait);
    }
    let first = (0..stride).max_by_key(|&place| waits[place as usize])?;
    Some(Grid { stride, offset: (stride - first) % stride })
}

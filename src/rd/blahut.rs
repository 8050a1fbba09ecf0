//! Blahut-Arimoto: the channel that minimises rate plus `beta` times distortion.
//!
//! For an output distribution q, let Z(x) = Σ q(y) K(x, y) with K = exp(-beta d), and
//! c(y) = Σ p(x) K(x, y) / Z(x). One step multiplies q by c. Blahut's bounds put the channel
//! q(y) K(x, y) / Z(x) within max log c - Σ q c log c of the optimum, whatever q is. So q may be
//! extrapolated freely (Varadhan and Roland's squared method, on log q) and the gap stays certified.

use std::f64::consts::LN_2;

use super::{Channel, Matrix, Source, channel, invalid};
use crate::error::Result;

/// No output probability falls below this, so no Z is 0 and a faded column can come back.
const FLOOR: f64 = 1e-60;
/// The furthest that one extrapolation moves a log-probability beyond the plain steps.
const LONGEST_LEAP: f64 = 4.0;

/// Blahut-Arimoto, with its stopping rule.
#[derive(Clone, Copy, Debug)]
pub struct Solver {
    pub(super) tolerance: f64,
    max_iterations: u32,
}

/// Stops at a gap of 1e-8 bits, or after 100,000 iterations.
impl Default for Solver {
    fn default() -> Self {
        Self { tolerance: 1e-8, max_iterations: 100_000 }
    }
}

/// A channel on the rate-distortion curve, to within [`Point::gap`].
#[derive(Clone, Debug)]
pub struct Point {
    pub(super) channel: Channel,
    pub(super) rate: f64,
    pub(super) distortion: f64,
    pub(super) gap: f64,
}

impl Point {
    /// The channel.
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// The channel's mutual information, in bits.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// The channel's expected distortion.
    pub fn distortion(&self) -> f64 {
        self.distortion
    }

    /// No channel with at most this distortion has a rate below `rate() - gap()`. The gap exceeds
    /// the solver's tolerance only if the iterations ran out.
    pub fn gap(&self) -> f64 {
        self.gap
    }
}

impl Solver {
    /// Stops once the rate is certain to within this many bits.
    #[must_use]
    pub fn tolerance(self, bits: f64) -> Self {
        Self { tolerance: bits, ..self }
    }

    /// Stops after about this many passes over the matrix, whatever the gap.
    #[must_use]
    pub fn max_iterations(self, passes: u32) -> Self {
        Self { max_iterations: passes, ..self }
    }

    /// The best channel under the kernel exp(-`beta` * cost), from a uniform output distribution.
    ///
    /// `beta` is 0 or more. An infinite one gives the least rate at the least distortion.
    pub fn solve(&self, source: &Source, matrix: &Matrix, beta: f64) -> Result<Point> {
        if beta.is_nan() || beta < 0.0 {
            return Err(invalid(format!("beta cannot be {beta}"), "give a beta of 0 or more"));
        }
        let kernel = Kernel::new(source.over(matrix.rows())?, matrix, beta);
        let state = self.iterate(&kernel, matrix.columns());
        let (channel, distortion) = kernel.channel(matrix, state.output);
        Ok(Point { rate: channel.mutual_information(source)?, channel, distortion, gap: state.gap })
    }

    fn iterate(&self, kernel: &Kernel, columns: usize) -> State {
        let mut state = kernel.evaluate(vec![1.0; columns]);
        let mut reach = 2.0;
        for _ in 0..self.max_iterations.div_ceil(3) {
            if state.gap <= self.tolerance {
                break;
            }
            let next = kernel.step(&state);
            let leap = kernel.step(&kernel.evaluate(extrapolate(&state, &next, reach)));
            // Near the optimum the objective is flat to rounding, which must not refuse a leap.
            (state, reach) = match leap.objective <= next.objective + 1e-14 {
                true => (leap, f64::min(reach * 2.0, 1e12)),
                false => (next, f64::max(reach / 8.0, 1.0)),
            };
        }
        state
    }
}

/// An output distribution, and what one pass over the matrix says of it.
struct State {
    output: Vec<f64>,
    /// log c: what the next step adds to log q.
    growth: Vec<f64>,
    /// -Σ p log Z, which the optimum minimises.
    objective: f64,
    gap: f64,
}

/// Continues the two steps from `first` and `second` by at most `reach` times their length.
fn extrapolate(first: &State, second: &State, reach: f64) -> Vec<f64> {
    let steps = || second.output.iter().zip(first.growth.iter().zip(&second.growth));
    let speed: f64 = steps().map(|(q, (a, _))| q * a * a).sum();
    let bend: f64 = steps().map(|(q, (a, b))| q * (b - a) * (b - a)).sum();
    let length = (speed / bend).sqrt().min(reach).max(1.0);
    let leap = |a: f64, b: f64| 2.0 * length * a + length * length * (b - a) - (a + b);
    steps()
        .map(|(q, (&a, &b))| q * (b + leap(a, b).clamp(-LONGEST_LEAP, LONGEST_LEAP)).exp())
        .collect()
}

/// exp(-beta d), with each row scaled so that its largest entry is 1. Scaling a row changes no
/// channel, and keeps Z away from underflow at any beta.
struct Kernel<'a> {
    source: &'a [f64],
    /// Per row: the entry of its unlisted columns, and where its cells end.
    rows: Vec<(f64, usize)>,
    /// A listed column, and by how much its entry exceeds that of the unlisted ones.
    cells: Vec<(usize, f64)>,
}

impl<'a> Kernel<'a> {
    fn new(source: &'a [f64], matrix: &Matrix, beta: f64) -> Self {
        let (mut rows, mut cells) = (Vec::with_capacity(matrix.rows()), Vec::new());
        for row in matrix.stored() {
            let entry = |cost: f64| match cost {
                f64::INFINITY => 0.0,
                _ if cost == row.least => 1.0,
                _ => (-beta * (cost - row.least)).exp(),
            };
            let rest = entry(row.rest);
            cells.extend(row.listed.iter().map(|&(column, cost)| (column, entry(cost) - rest)));
            rows.push((rest, cells.len()));
        }
        Self { source, rows, cells }
    }

    /// Each row's probability, unlisted entry, cells and Z.
    fn weigh(&self, output: &[f64]) -> impl Iterator<Item = (f64, f64, &[(usize, f64)], f64)> {
        let mut start = 0;
        self.rows.iter().zip(self.source).map(move |(&(rest, end), &p)| {
            let cells = &self.cells[std::mem::replace(&mut start, end)..end];
            let listed: f64 = cells.iter().map(|&(column, entry)| entry * output[column]).sum();
            (p, rest, cells, rest + listed)
        })
    }

    fn step(&self, from: &State) -> State {
        self.evaluate(from.output.iter().zip(&from.growth).map(|(q, g)| q * g.exp()).collect())
    }

    /// Normalises `output` and makes one pass over the matrix.
    fn evaluate(&self, mut output: Vec<f64>) -> State {
        let total: f64 = output.iter().sum();
        output.iter_mut().for_each(|q| *q = (*q / total).max(FLOOR));
        let mut growth = vec![0.0; output.len()];
        let (mut common, mut objective) = (0.0, 0.0);
        for (p, rest, cells, z) in self.weigh(&output) {
            let weight = p / z;
            objective -= p * z.ln();
            common += weight * rest;
            cells.iter().for_each(|&(column, entry)| growth[column] += weight * entry);
        }
        let (mut highest, mut mean) = (f64::NEG_INFINITY, 0.0);
        for (growth, q) in growth.iter_mut().zip(&output) {
            let c = (*growth + common).max(FLOOR);
            *growth = c.ln();
            highest = highest.max(*growth);
            mean += q * c * *growth;
        }
        State { output, growth, objective, gap: (highest - mean).max(0.0) / LN_2 }
    }

    /// The channel that `output` induces, and its expected distortion.
    fn channel(&self, matrix: &Matrix, output: Vec<f64>) -> (Channel, f64) {
        let (mut rows, mut distortion) = (Vec::with_capacity(self.rows.len()), 0.0);
        for ((p, rest, cells, z), costs) in self.weigh(&output).zip(matrix.stored()) {
            let listed: Vec<_> =
                cells.iter().map(|&(y, entry)| (y, entry * output[y] / z)).collect();
            let (rest, mut unlisted) = (rest / z, 1.0);
            for (&(column, own), &(_, cost)) in listed.iter().zip(&costs.listed) {
                distortion += p * (own + rest * output[column]) * cost;
                unlisted -= output[column];
            }
            if rest > 0.0 {
                distortion += p * rest * f64::max(unlisted, 0.0) * costs.rest;
            }
            rows.push(channel::Row { listed, rest, from: 0 });
        }
        (Channel::new(rows, output), distortion)
    }
}

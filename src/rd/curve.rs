//! The rate at a requested distortion, between certified bounds.

use std::f64::consts::LN_2;

use super::{Matrix, Solver, Source, invalid};
use crate::error::Result;

/// A smooth curve needs about 15 chords for the default tolerance.
const MAX_CHORDS: usize = 60;

/// Bounds on a rate, in bits. Both are infinite where no channel meets the demand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate {
    lower: f64,
    upper: f64,
}

impl Rate {
    pub(super) const fn exactly(bits: f64) -> Self {
        Self { lower: bits, upper: bits }
    }

    pub(super) fn times(self, factor: f64) -> Self {
        Self { lower: self.lower * factor, upper: self.upper * factor }
    }

    /// No channel does better than this.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// Some channel reaches this.
    pub fn upper(&self) -> f64 {
        self.upper
    }
}

impl Solver {
    /// R(D): the least rate of any channel whose expected distortion is at most `distortion`.
    ///
    /// At 0 this is the entropy of the hypergraph of [`Matrix::hyperedges`].
    pub fn rate_at(&self, source: &Source, matrix: &Matrix, distortion: f64) -> Result<Rate> {
        if distortion.is_nan() || distortion < 0.0 {
            let message = format!("a distortion cannot be {distortion}");
            return Err(invalid(message, "give a distortion of 0 or more"));
        }
        let threshold = matrix.zero_rate_threshold(source)?;
        let least = matrix.least_distortion(source.probabilities());
        if distortion >= threshold && threshold.is_finite() {
            return Ok(Rate::exactly(0.0));
        } else if distortion < least * (1.0 - 1e-12) {
            return Ok(Rate::exactly(f64::INFINITY));
        }
        let solver = self.tolerance(self.tolerance / 4.0);
        let finest = solver.solve(source, matrix, f64::INFINITY)?;
        if distortion <= least {
            return Ok(Rate { lower: (finest.rate - finest.gap).max(0.0), upper: finest.rate });
        }
        let free = solver.solve(source, matrix, 0.0)?;
        let mut rate = Rate { lower: (free.rate - free.gap).max(0.0), upper: free.rate };
        if distortion >= free.distortion {
            return Ok(rate);
        }
        // The curve is convex. A chord between two channels is reached by mixing them, so it lies
        // above; the tangent of the same slope lies below. Straight parts end the search at once.
        let mut left = (least, finest.rate);
        let mut right =
            if threshold.is_finite() { (threshold, 0.0) } else { (free.distortion, free.rate) };
        for _ in 0..MAX_CHORDS {
            let slope = ((left.1 - right.1) / (right.0 - left.0)).max(0.0);
            rate.upper = right.1 + slope * (right.0 - distortion);
            if rate.upper - rate.lower <= self.tolerance {
                break;
            }
            let point = solver.solve(source, matrix, slope * LN_2)?;
            let tangent = point.rate - point.gap + slope * (point.distortion - distortion);
            rate.lower = rate.lower.max(tangent);
            if point.distortion <= left.0 || point.distortion >= right.0 {
                break;
            }
            let end = if point.distortion <= distortion { &mut left } else { &mut right };
            *end = (point.distortion, point.rate);
        }
        Ok(Rate { lower: rate.lower.min(rate.upper), ..rate })
    }
}

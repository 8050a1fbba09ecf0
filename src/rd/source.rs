//! The distribution of the source symbol.

use super::invalid;
use crate::error::Result;

/// A probability for each source symbol.
#[derive(Clone, Debug, PartialEq)]
pub struct Source(Vec<f64>);

impl Source {
    /// `symbols` equally likely symbols.
    pub fn uniform(symbols: usize) -> Self {
        Self(vec![1.0 / symbols as f64; symbols])
    }

    /// Probabilities in proportion to `weights`, which are finite, not negative and not all zero.
    pub fn new(weights: impl IntoIterator<Item = f64>) -> Result<Self> {
        let hint = "give finite weights of 0 or more, at least one of them above 0";
        let weights: Vec<f64> = weights.into_iter().collect();
        if let Some(bad) = weights.iter().find(|weight| !(0.0..f64::INFINITY).contains(*weight)) {
            return Err(invalid(format!("{bad} is not a weight"), hint));
        }
        // Dividing by the largest first keeps the sum finite.
        let largest = weights.iter().copied().fold(0.0, f64::max);
        if largest == 0.0 {
            return Err(invalid("the source has no symbol with a weight above 0", hint));
        }
        let total: f64 = weights.iter().map(|weight| weight / largest).sum();
        Ok(Self(weights.iter().map(|weight| weight / largest / total).collect()))
    }

    /// Each symbol's probability.
    pub fn probabilities(&self) -> &[f64] {
        &self.0
    }

    /// The Shannon entropy, in bits.
    pub fn entropy(&self) -> f64 {
        0.0 - self.0.iter().map(|&p| surprise_term(p, 1.0)).sum::<f64>()
    }

    /// The probabilities, provided that there is one for each of `rows`, and some.
    pub(super) fn over(&self, rows: usize) -> Result<&[f64]> {
        if self.0.len() == rows && rows > 0 {
            return Ok(&self.0);
        }
        let message = format!("a source of {} symbols does not fit {rows} rows", self.0.len());
        Err(invalid(message, "give one row for each source symbol, and at least one"))
    }
}

/// `p log2(p / q)`, which is 0 where `p` is. A `q` of 0 beside a positive `p` is an underflow.
pub(super) fn surprise_term(p: f64, q: f64) -> f64 {
    if p > 0.0 && q > 0.0 { p * (p.log2() - q.log2()) } else { 0.0 }
}

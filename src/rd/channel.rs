//! Test channels: a distribution over the columns for each row.

use rand::{Rng, RngExt};

use super::{Source, source::surprise_term};
use crate::error::Result;

/// For each source symbol (row), a distribution over the reconstruction symbols (columns).
#[derive(Clone, Debug)]
pub struct Channel {
    columns: usize,
    rows: Vec<Row>,
    shared: Vec<Shared>,
}

/// A mixture: some listed columns, and a share of a distribution that many rows use.
#[derive(Clone, Debug)]
pub(super) struct Row {
    /// Each column at most once.
    pub listed: Vec<(usize, f64)>,
    /// The probability of a draw from `Channel::shared[from]`.
    pub rest: f64,
    pub from: usize,
}

#[derive(Clone, Debug)]
struct Shared {
    probabilities: Vec<f64>,
    cumulative: Vec<f64>,
}

impl Shared {
    fn new(probabilities: Vec<f64>) -> Self {
        let running = |sum: &mut f64, p: &f64| {
            *sum += p;
            Some(*sum)
        };
        Self { cumulative: probabilities.iter().scan(0.0, running).collect(), probabilities }
    }

    /// The column at `quantile`, which is below 1.
    fn pick(&self, quantile: f64) -> usize {
        let total = self.cumulative[self.cumulative.len() - 1];
        self.cumulative.partition_point(|&sum| sum <= quantile * total && sum < total)
    }
}

impl Channel {
    /// `rows` draw their rest from `shared`, which has a probability for each column.
    pub(super) fn new(rows: Vec<Row>, shared: Vec<f64>) -> Self {
        Self { columns: shared.len(), rows, shared: vec![Shared::new(shared)] }
    }

    /// Always gives column 0.
    pub(super) fn constant(rows: usize, columns: usize) -> Self {
        let first = (0..columns).map(|column| f64::from(column == 0)).collect();
        Self::new(vec![Row { listed: Vec::new(), rest: 1.0, from: 0 }; rows], first)
    }

    /// Keeps each symbol with its own probability, and otherwise gives symbol 0.
    pub(crate) fn keeping(probabilities: impl ExactSizeIterator<Item = f64>) -> Self {
        let mut channel = Self::constant(probabilities.len(), probabilities.len());
        for ((symbol, row), kept) in channel.rows.iter_mut().enumerate().zip(probabilities) {
            (row.listed, row.rest) = (vec![(symbol, kept)], 1.0 - kept);
        }
        channel
    }

    /// Marginal matching: puts the rows at `positions` among `rows` rows, and gives all the others
    /// the output distribution under `source`.
    pub(super) fn lift(
        mut self,
        source: &Source,
        positions: &[usize],
        rows: usize,
    ) -> Result<Self> {
        let mut all = vec![Row { listed: Vec::new(), rest: 1.0, from: self.shared.len() }; rows];
        self.shared.push(Shared::new(self.marginal(source)?));
        positions.iter().zip(self.rows).for_each(|(&position, row)| all[position] = row);
        Ok(Self { rows: all, ..self })
    }

    /// The probability that `row` is reconstructed as `column`.
    ///
    /// # Panics
    /// If there is no such row or column.
    pub fn probability(&self, row: usize, column: usize) -> f64 {
        let Row { listed, rest, from } = &self.rows[row];
        let own = listed.iter().find(|cell| cell.0 == column).map_or(0.0, |cell| cell.1);
        own + rest * self.shared[*from].probabilities[column]
    }

    /// Draws a reconstruction of `row`. It is never a forbidden column.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn sample(&self, row: usize, rng: &mut impl Rng) -> usize {
        let Row { listed, rest, from } = &self.rows[row];
        let mut left: f64 = rng.random();
        if left < *rest {
            return self.shared[*from].pick(left / rest);
        }
        left -= rest;
        let mut chosen = None;
        for &(column, p) in listed.iter().filter(|cell| cell.1 > 0.0) {
            chosen = Some(column);
            left -= p;
            if left < 0.0 {
                break;
            }
        }
        // Only rounding leaves a row without listed columns here.
        chosen.unwrap_or_else(|| self.shared[*from].pick(rng.random()))
    }

    /// The distribution of the reconstruction symbol.
    pub fn marginal(&self, source: &Source) -> Result<Vec<f64>> {
        let mut marginal = vec![0.0; self.columns];
        let mut shares = vec![0.0; self.shared.len()];
        for (row, p) in self.rows.iter().zip(source.over(self.rows.len())?) {
            row.listed.iter().for_each(|&(column, w)| marginal[column] += p * w);
            shares[row.from] += p * row.rest;
        }
        for (shared, share) in self.shared.iter().zip(shares) {
            marginal.iter_mut().zip(&shared.probabilities).for_each(|(m, q)| *m += share * q);
        }
        Ok(marginal)
    }

    /// The channel's rate, I(S; Ŝ), in bits.
    pub fn mutual_information(&self, source: &Source) -> Result<f64> {
        let marginal = self.marginal(source)?;
        let divergence = |shared: &Shared| -> f64 {
            shared.probabilities.iter().zip(&marginal).map(|(&q, &m)| surprise_term(q, m)).sum()
        };
        let divergences: Vec<f64> = self.shared.iter().map(divergence).collect();
        let mut information = 0.0;
        for (row, p) in self.rows.iter().zip(source.probabilities()) {
            // As if no column were listed; then each listed column's term is replaced.
            let mut bits = surprise_term(row.rest, 1.0) + row.rest * divergences[row.from];
            for &(column, own) in &row.listed {
                let rest = row.rest * self.shared[row.from].probabilities[column];
                bits += surprise_term(own + rest, marginal[column]);
                bits -= surprise_term(rest, marginal[column]);
            }
            information += p * bits;
        }
        Ok(if information > ROUNDING { information } else { 0.0 })
    }
}

/// A rate below this many bits is what rounding left of 0.
const ROUNDING: f64 = 1e-14;

//! Distortion matrices, stored by their exceptions.

use super::{Source, invalid};
use crate::error::Result;

/// What it costs to reconstruct each source symbol (row) as each reconstruction symbol (column).
///
/// A row lists some columns and gives all the others one higher cost, which is infinite where they
/// are forbidden. Memory and solving time grow with the listed cells, not with rows times columns.
#[derive(Clone, Debug)]
pub struct Matrix {
    columns: usize,
    rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    /// Sorted by column. Every cost is below `rest`.
    pub listed: Vec<(usize, f64)>,
    pub rest: f64,
    /// The lowest cost in the row, which is finite.
    pub least: f64,
}

impl Matrix {
    /// A matrix with no rows yet.
    pub fn new(columns: usize) -> Self {
        Self { columns, rows: Vec::new() }
    }

    /// Adds a row from `(column, cost)` pairs. Every other column is forbidden.
    pub fn push_sparse(&mut self, cells: impl IntoIterator<Item = (usize, f64)>) -> Result<()> {
        self.push(cells, f64::INFINITY)
    }

    /// Adds a row with a cost for each column. An infinite cost forbids its column.
    pub fn push_dense(&mut self, costs: &[f64]) -> Result<()> {
        if costs.len() != self.columns {
            let message = format!("a row has {} costs for {} columns", costs.len(), self.columns);
            return Err(invalid(message, "give one cost for each column"));
        }
        self.push(costs.iter().copied().enumerate(), costs.iter().copied().fold(0.0, f64::max))
    }

    /// Adds a row in which every column costs `rest`, unless `cells` offers less.
    pub(super) fn push(
        &mut self,
        cells: impl IntoIterator<Item = (usize, f64)>,
        rest: f64,
    ) -> Result<()> {
        let mut listed: Vec<_> = cells.into_iter().collect();
        let bad = |&&(column, cost): &&(usize, f64)| {
            column >= self.columns || cost.is_nan() || cost < 0.0
        };
        if let Some((column, cost)) = listed.iter().find(bad) {
            let message = format!("column {column} of {} cannot cost {cost}", self.columns);
            return Err(invalid(message, "columns count from 0, and costs are 0 or more"));
        }
        listed.retain(|&(_, cost)| cost < rest);
        listed.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        listed.dedup_by_key(|&mut (column, _)| column);
        listed.shrink_to_fit();
        let least = listed.iter().map(|&(_, cost)| cost).fold(rest, f64::min);
        if least.is_infinite() || self.columns == 0 {
            let message = format!("row {} allows no reconstruction", self.rows.len());
            return Err(invalid(message, "give each row a column with a finite cost"));
        }
        self.rows.push(Row { listed, rest, least });
        Ok(())
    }

    /// The number of source symbols.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The number of reconstruction symbols.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One cell, which is infinite where forbidden.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn cost(&self, row: usize, column: usize) -> f64 {
        self.rows[row].cost(column)
    }

    /// The columns that reconstruct `row` at no cost: its zero-distortion set.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn zero_set(&self, row: usize) -> Vec<usize> {
        let Row { listed, rest, .. } = &self.rows[row];
        if *rest == 0.0 {
            return (0..self.columns).collect();
        }
        listed.iter().filter(|&&(_, cost)| cost == 0.0).map(|&(column, _)| column).collect()
    }

    /// The maximal edges of the confusability hypergraph, sorted: the largest sets of rows that
    /// one column reconstructs at no cost. Every other edge is a subset of one of them.
    pub fn hyperedges(&self) -> Vec<Vec<usize>> {
        let (free, bound): (Vec<_>, Vec<_>) =
            (0..self.rows()).partition(|&row| self.rows[row].rest == 0.0);
        let mut witnesses = vec![Vec::new(); self.columns];
        for row in bound {
            self.zero_set(row).into_iter().for_each(|column| witnesses[column].push(row));
        }
        witnesses.sort_unstable_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
        witnesses.dedup();
        let mut edges: Vec<Vec<usize>> = Vec::new();
        let mut holding = vec![Vec::new(); self.rows()];
        for witness in witnesses {
            let inside =
                |&edge: &usize| witness.iter().all(|r| edges[edge].binary_search(r).is_ok());
            let covered = match witness.first() {
                Some(&row) => holding[row].iter().any(inside),
                None => !edges.is_empty() || free.is_empty(),
            };
            if !covered {
                witness.iter().for_each(|&row| holding[row].push(edges.len()));
                edges.push(witness);
            }
        }
        for edge in &mut edges {
            edge.extend(&free);
            edge.sort_unstable();
        }
        edges.sort_unstable();
        edges
    }

    /// Betas that span the curve: 0, then powers of two from where the dearest mistake starts to
    /// count to where the cheapest one is all but ruled out.
    pub fn betas(&self) -> Vec<f64> {
        const MOST: usize = 12;
        let mistakes = self.rows.iter().flat_map(|row| {
            let costs = row.listed.iter().map(|&(_, cost)| cost).chain([row.rest]);
            costs.map(|cost| cost - row.least).filter(|excess| excess.is_normal())
        });
        let range = |(low, high): (f64, f64), excess| (low.min(excess), high.max(excess));
        let (cheapest, dearest) = mistakes.fold((f64::INFINITY, 0.0), range);
        let powers = (0.5 / dearest).log2().floor() as i32..=(16.0 / cheapest).log2().ceil() as i32;
        let stride = powers.clone().count().div_ceil(MOST).max(1);
        let mut betas: Vec<_> =
            powers.rev().step_by(stride).map(|power| 2_f64.powi(power)).collect();
        betas.push(0.0);
        betas.reverse();
        betas
    }

    /// The least expected distortion of any channel.
    pub(super) fn least_distortion(&self, source: &[f64]) -> f64 {
        self.rows.iter().zip(source).map(|(row, p)| p * row.least).sum()
    }

    /// The least distortion that needs no information: that of the best single column. It is
    /// infinite if every column is forbidden to some symbol that occurs.
    pub fn zero_rate_threshold(&self, source: &Source) -> Result<f64> {
        let source = source.over(self.rows())?;
        let occurring = || self.rows.iter().zip(source).filter(|&(_, &p)| p > 0.0);
        // Per column: how many rows with forbidden columns allow it, and its cost above the
        // sum of the finite `rest`s.
        let mut columns = vec![(0, 0.0); self.columns];
        for (row, p) in occurring() {
            let strict = row.rest.is_infinite();
            for &(column, cost) in &row.listed {
                columns[column].0 += usize::from(strict);
                columns[column].1 += p * if strict { cost } else { cost - row.rest };
            }
        }
        let strict = occurring().filter(|(row, _)| row.rest.is_infinite()).count();
        let allowed = (0..self.columns).filter(|&column| columns[column].0 == strict);
        let best = allowed.min_by(|&a, &b| columns[a].1.total_cmp(&columns[b].1));
        // Summed afresh, so that a free column gives exactly 0.
        let cost = |column| occurring().map(|(row, p)| p * row.cost(column)).sum();
        Ok(best.map_or(f64::INFINITY, cost))
    }

    pub(super) fn stored(&self) -> &[Row] {
        &self.rows
    }
}

impl Row {
    fn cost(&self, column: usize) -> f64 {
        let found = self.listed.binary_search_by_key(&column, |&(column, _)| column);
        found.map_or(self.rest, |at| self.listed[at].1)
    }
}

//! Predicts a number as its mean, plus a weighted sum of how far some other numbers are from theirs.
//!
//! Strands that work together advance together, and those that share work advance in turn. The
//! writer fits the weights and stores them, so a reader needs whole numbers only.

use super::{
    arithmetic::Coder,
    model::{CONTEXTS, Field, Model},
};

/// Means and weights are stored in these parts of one.
const MEAN_PARTS: i64 = 2;
const WEIGHT_PARTS: i64 = 4;
/// Limits that keep a prediction within 64 bits.
const MOST_MEAN: u64 = 1 << 34;
const MOST_WEIGHT: i64 = 64;
/// Weights are fitted on at most about this many numbers.
const SAMPLE: usize = 256;
/// About what storing a weight takes.
const WEIGHT_BITS: f64 = 6.0;

/// Numbers below 2^33, with their mean in parts.
#[derive(Default)]
pub struct Series {
    pub values: Vec<u64>,
    pub mean: u64,
}

impl Series {
    pub fn new(values: impl Iterator<Item = u64>) -> Self {
        let values: Vec<_> = values.collect();
        let (sum, count) = (values.iter().sum::<u64>(), values.len().max(1) as u64);
        Self { mean: (MEAN_PARTS as u64 * sum + count / 2) / count, values }
    }

    /// How far a number is from the mean, in parts. Without a number, it is 0.
    pub fn deviation(&self, at: Option<usize>) -> i64 {
        at.map_or(0, |at| MEAN_PARTS * self.values[at] as i64 - self.mean as i64)
    }
}

#[derive(Default)]
pub struct Predictor {
    pub mean: u64,
    weights: Vec<i64>,
    /// A context that stands for how far off it tends to be.
    pub scale: usize,
}

impl Predictor {
    pub fn predict(&self, inputs: impl Iterator<Item = i64>) -> u64 {
        let sum: i64 = inputs.zip(&self.weights).map(|(input, weight)| input * weight).sum();
        let parts = MEAN_PARTS * WEIGHT_PARTS;
        (WEIGHT_PARTS * self.mean as i64 + sum + parts / 2).max(0) as u64 / parts as u64
    }

    /// Writes this predictor or reads another, with `count` weights. `last` came before it.
    pub fn code<C: Coder>(
        &self,
        model: &mut Model<C>,
        side: usize,
        count: usize,
        last: &Self,
    ) -> Self {
        let mean = model.near(Field::Mean, [side, 0], last.mean, self.mean).min(MOST_MEAN);
        let scale = model.near(Field::Scale, [0, 0], last.scale as u64, self.scale as u64);
        let weight = |at: usize| {
            let given = *self.weights.get(at).unwrap_or(&0);
            let weight = model.near(Field::Weight, [at.min(5), side], 0, given as u64) as i64;
            weight.clamp(-MOST_WEIGHT, MOST_WEIGHT)
        };
        let weights = (0..count).map(weight).collect();
        Self { mean, weights, scale: scale.min(CONTEXTS as u64 - 1) as usize }
    }

    /// Least squares, without the weights that would take more bits than they save.
    pub fn fit<I: Iterator<Item = i64>>(series: &Series, inputs: impl Fn(usize) -> I) -> Self {
        let (len, count) = (series.values.len(), inputs(0).count());
        let sample = (0..len).step_by(len.div_ceil(SAMPLE).max(1));
        // The products of each two inputs, where the number itself is the last.
        let (mut products, mut row) = (vec![vec![0.0; count + 1]; count + 1], Vec::new());
        for at in sample.clone() {
            row.clear();
            row.extend(inputs(at).chain([series.deviation(Some(at))]).map(|it| it as f64));
            for (sums, a) in products.iter_mut().zip(&row) {
                sums.iter_mut().zip(&row).for_each(|(sum, b)| *sum += a * b);
            }
        }
        // The error is a sum of the inputs and the number, which has the weight -1.
        let mut weights = [vec![0.0; count], vec![-1.0]].concat();
        let along = |weights: &[f64], at: usize| -> f64 {
            products[at].iter().zip(weights).map(|(product, weight)| product * weight).sum()
        };
        let (parts, least) = (WEIGHT_PARTS as f64, sample.len() as f64 / 3.0);
        for sweep in 0..24 {
            let mut error: f64 = (0..=count).map(|at| weights[at] * along(&weights, at)).sum();
            for at in (0..count).rev() {
                let (own, old) = (products[at][at], std::mem::take(&mut weights[at]));
                let others = along(&weights, at);
                let added = |weight: f64| weight * (weight * own + 2.0 * others);
                let (without, best) = (error - added(old), -others / (own + least));
                // Weights are rounded only once they have settled.
                let rounded =
                    (best * parts).round().clamp(-MOST_WEIGHT as f64, MOST_WEIGHT as f64) / parts;
                let weight = if sweep < 20 { best } else { rounded };
                let saved = len as f64 / 2.0
                    * ((without + least) / (without + added(weight) + least)).log2();
                weights[at] = if sweep < 10 || saved > WEIGHT_BITS { weight } else { 0.0 };
                error = without + added(weights[at]);
            }
        }
        let weights = weights[..count].iter().map(|weight| (weight * parts) as i64).collect();
        let mut fitted = Self { mean: series.mean, weights, scale: 0 };
        let errors =
            sample.clone().map(|at| fitted.predict(inputs(at)).abs_diff(series.values[at]));
        let mean_error = errors.sum::<u64>() as f64 / sample.len().max(1) as f64;
        fitted.scale = ((8.0 * mean_error + 1.0).log2() as usize).min(CONTEXTS - 1);
        fitted
    }
}

//! Means over instances, with 95% intervals.

use std::collections::BTreeMap;

/// A mean over instances. Its interval covers the randomness of both the instances and the trials.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// `None` if no instance has a value.
    pub mean: Option<f64>,
    /// Half the width of the 95% interval. `None` if no depth has two values.
    pub margin: Option<f64>,
}

impl Estimate {
    /// Takes `(depth, value)` pairs. The depths are chosen and not drawn at random, so only the
    /// scatter within each depth widens the interval.
    pub(super) fn of(values: impl IntoIterator<Item = (u32, f64)>) -> Self {
        let mut strata = BTreeMap::<u32, Vec<f64>>::new();
        values.into_iter().for_each(|(depth, value)| strata.entry(depth).or_default().push(value));
        let count = strata.values().map(Vec::len).sum::<usize>() as f64;
        let mean = (count > 0.0).then(|| strata.values().flatten().sum::<f64>() / count);
        let (mut variance, mut spread) = (0.0, 0.0);
        for values in strata.values().filter(|values| values.len() > 1) {
            let size = values.len() as f64;
            let centre = values.iter().sum::<f64>() / size;
            let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
            let part = size * squares / (size - 1.0) / (count * count);
            variance += part;
            spread += part * part / (size - 1.0);
        }
        // Welch and Satterthwaite's degrees of freedom.
        let freedom = if spread > 0.0 { variance * variance / spread } else { f64::INFINITY };
        let margin = (count > strata.len() as f64).then(|| student(freedom) * variance.sqrt());
        Self { mean, margin }
    }
}

/// The 97.5% quantile of Student's t: a table, then the Cornish-Fisher series.
fn student(freedom: f64) -> f64 {
    match (freedom + 1e-9) as usize {
        small @ 1..=4 => [12.706, 4.303, 3.182, 2.776][small - 1],
        _ => 1.96 + (2.372 + (2.823 + 2.556 / freedom) / freedom) / freedom,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_depth_gives_the_textbook_interval() {
        // 1 to 10: the standard error is 0.9574, and t with 9 degrees of freedom is 2.262.
        let estimate = Estimate::of((1..=10).map(|value| (2, f64::from(value))));
        assert_eq!(estimate.mean, Some(5.5));
        assert!((estimate.margin.unwrap() - 2.166).abs() < 1e-3);
    }

    #[test]
    fn differences_between_depths_are_not_scatter() {
        let estimate = Estimate::of([(2, 8.0), (2, 8.0), (3, 12.0), (3, 12.0)]);
        assert_eq!(estimate, Estimate { mean: Some(10.0), margin: Some(0.0) });
    }

    #[test]
    fn too_few_values_give_no_figure() {
        assert_eq!(Estimate::of([]), Estimate { mean: None, margin: None });
        assert_eq!(Estimate::of([(2, 1.0), (3, 3.0)]), Estimate { mean: Some(2.0), margin: None });
    }
}

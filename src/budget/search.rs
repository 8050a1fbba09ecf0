//! Finds how much fits a budget, when only writing it tells its size.

use crate::error::Result;

/// A search over counts from 0 to `most`, whose sizes mostly grow with them.
pub struct Search {
    pub most: usize,
    pub guess: usize,
    /// About the size at a count of 0.
    pub floor: u64,
    pub budget: u64,
    /// It ends at a size that leaves no more than this unused.
    pub slack: u64,
}

impl Search {
    /// What `attempt` made of the highest count that was found to fit, if any was.
    pub fn run<T>(&self, mut attempt: impl FnMut(usize) -> Result<(u64, T)>) -> Result<Option<T>> {
        let (mut best, mut counts) = (None, 0..self.most + 1);
        let (mut below, mut above) = ((0, self.floor), None);
        let (mut count, mut last_fitted, mut streak) = (self.guess.min(self.most), false, 0);
        loop {
            let (size, made) = attempt(count)?;
            let fits = size <= self.budget;
            if fits {
                (best, below, counts.start) = (Some(made), (count, size), count + 1);
            } else {
                (above, counts.end) = (Some((count, size)), count);
            }
            if counts.is_empty() || (fits && self.budget - size <= self.slack) {
                return Ok(best);
            }
            streak = if std::mem::replace(&mut last_fitted, fits) == fits { streak + 1 } else { 0 };
            count = match above {
                // Interpolation can creep up on a bend from one side for ever.
                Some(_) if streak >= 3 => counts.start.midpoint(counts.end),
                Some(above) => self.interpolate(below, above),
                None if streak >= 3 => 2 * counts.start,
                None => self.interpolate((0, self.floor), below),
            };
            count = count.clamp(counts.start, counts.end - 1);
        }
    }

    /// The count at which the line through two counts and their sizes meets the budget.
    fn interpolate(&self, low: (usize, u64), high: (usize, u64)) -> usize {
        let wanted = (self.budget - self.slack / 2).saturating_sub(low.1) as f64;
        let share = wanted / high.1.saturating_sub(low.1).max(1) as f64;
        low.0.saturating_add((share * (high.0 - low.0) as f64) as usize)
    }
}

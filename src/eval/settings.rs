//! What the experiment is to run.

use crate::{
    error::{Error, ErrorKind, Result},
    event::Discipline,
    logic::Options,
    rd::{Alphabet, Problem, Summaries},
};

/// Every channel's results stay in memory, so their number is limited.
const MAX_CHANNELS: u64 = 5_000_000;

/// What to run. The default is section 6 of the paper.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Events in each layer.
    pub width: u32,
    /// The numbers of layers, without repeats.
    pub depths: Vec<u32>,
    /// Each depth gets this many instances.
    pub seeds: u32,
    /// The seed of each depth's first instance. The others count up from it.
    pub first_seed: u64,
    /// The disciplines to evaluate, without repeats.
    pub disciplines: Vec<Discipline>,
    /// Blahut-Arimoto's betas, in ascending order.
    pub betas: Vec<f64>,
    /// Reconstructions of the whole log for each channel.
    pub trials: u32,
    /// The summaries that join the logged facts as reconstruction symbols, if any.
    pub summaries: Option<Summaries>,
    /// The highest acceptable probability of a violation.
    pub epsilon: f64,
    /// The highest acceptable mean loss.
    pub tau: f64,
    /// The limits on each closure.
    pub limits: Options,
    /// The limit on each matrix.
    pub max_cells: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            width: 4,
            depths: vec![2, 3, 4, 5],
            seeds: 20,
            first_seed: 1,
            disciplines: Discipline::ALL.to_vec(),
            betas: vec![0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0],
            trials: 200,
            summaries: Some(Summaries::default()),
            epsilon: 0.05,
            tau: 1.0,
            limits: Options::default(),
            max_cells: Problem::MAX_CELLS,
        }
    }
}

impl Settings {
    /// The number of measurements: one for each instance under each discipline.
    pub fn measurements(&self) -> u64 {
        (self.disciplines.len() as u64 * self.depths.len() as u64).saturating_mul(self.seeds.into())
    }

    /// Whether the paper's figures measure the same thing, whatever the seeds.
    pub fn match_the_paper(&self) -> bool {
        let design = |s: &Self| {
            (s.width, s.depths.clone(), s.betas.clone(), s.trials, s.summaries, s.epsilon, s.tau)
        };
        design(self) == design(&Self::default())
    }

    pub(super) fn alphabet(&self) -> Alphabet {
        self.summaries.map_or(Alphabet::Log, Alphabet::Sum)
    }

    pub(super) fn check(&self) -> Result<()> {
        let channels = self.measurements().saturating_mul(3 * self.betas.len() as u64);
        if channels == 0 || self.width == 0 || self.trials == 0 || self.depths.contains(&0) {
            return Err(Error::new(ErrorKind::Invalid, "there is nothing to evaluate")
                .with_hint("give at least one event, seed, beta and trial"));
        } else if channels > MAX_CHANNELS {
            let cause = format!("the run has more than {MAX_CHANNELS} channels");
            return Err(Error::new(ErrorKind::Limit, cause).with_hint("use fewer seeds or betas"));
        }
        let events = |&depth| u64::from(self.width) * u64::from(depth);
        self.limits.check_pairs(self.depths.iter().map(events).max().unwrap_or(0))
    }
}

//! The paper's experiment: random layered instances, test channels, and Monte Carlo reconstruction.

mod averages;
mod estimate;
mod instance;
mod judgments;
mod measurement;
mod plot;
pub mod published;
mod random;
mod recorded;
mod settings;
mod sheet;

pub use averages::{Averages, Quality};
pub use estimate::Estimate;
pub use measurement::Measurement;
pub use plot::{Metric, plot};
use rayon::prelude::*;
pub use recorded::model_of;
pub use settings::Settings;
pub use sheet::{write_channels, write_instances};

use crate::error::Result;

/// Runs the experiment on rayon's threads, calling `finished` after each measurement.
pub fn run(settings: &Settings, finished: impl Fn() + Sync) -> Result<Vec<Measurement>> {
    settings.check()?;
    let mut jobs = Vec::new();
    for &discipline in &settings.disciplines {
        for &depth in &settings.depths {
            let seeds = (0..settings.seeds).map(|at| settings.first_seed.wrapping_add(at.into()));
            jobs.extend(seeds.map(|seed| (discipline, depth, seed)));
        }
    }
    let measure = |(discipline, depth, seed)| {
        Measurement::measure(settings, discipline, depth, seed).inspect(|_| finished())
    };
    jobs.into_par_iter().with_max_len(1).map(measure).collect()
}

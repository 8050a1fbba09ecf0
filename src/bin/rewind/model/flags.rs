//! Flags that the commands on models share.

use tracing_rewind::{
    logic::Options,
    rd::{Problem, Summaries},
};

use crate::rules::Rules;

/// Flags that only a model file uses.
#[derive(clap::Args)]
#[group(id = "model_limits")]
pub struct Flags {
    /// Refuse a model whose closure has more facts than this
    #[arg(long, value_name = "N", default_value_t = Options::default().max_facts, help_heading = "Limits")]
    max_facts: u32,
    /// Refuse a model whose rules take more steps than this
    #[arg(long, value_name = "N", default_value_t = Options::default().max_steps, help_heading = "Limits")]
    max_steps: u64,
}

impl Flags {
    pub fn options(&self, rules: Option<Rules>) -> Options {
        let mut options = Options::default();
        options.discipline = rules.map_or(options.discipline, Rules::discipline);
        (options.max_facts, options.max_steps) = (self.max_facts, self.max_steps);
        options
    }
}

/// What `rd` and `eval` need to build a matrix.
#[derive(clap::Args)]
pub struct MatrixFlags {
    /// Reconstruct with logged facts only
    #[arg(long, help_heading = "Pair summaries")]
    #[arg(conflicts_with_all = ["max_summaries", "summary_distance", "summary_core", "summaries_per_event", "summary_sample"])]
    no_summaries: bool,
    /// Use at most this many pair summaries
    #[arg(long, value_name = "N", default_value_t = Summaries::default().cap, help_heading = "Pair summaries")]
    max_summaries: usize,
    /// Only pairs that at most this many direct causes link, in either direction
    #[arg(long, value_name = "N", help_heading = "Pair summaries")]
    summary_distance: Option<usize>,
    /// Only pairs with an event of the core
    #[arg(long, help_heading = "Pair summaries")]
    summary_core: bool,
    /// At most this many for each event
    #[arg(long, value_name = "N", help_heading = "Pair summaries")]
    summaries_per_event: Option<usize>,
    /// Take a random sample from this seed, instead of the first ones
    #[arg(long, value_name = "SEED", help_heading = "Pair summaries")]
    summary_sample: Option<u64>,
    #[command(flatten)]
    pub closure: Flags,
    /// Refuse a matrix with more cells than this: core facts times reconstruction symbols
    #[arg(long, value_name = "N", default_value_t = Problem::MAX_CELLS, help_heading = "Limits")]
    pub max_cells: u64,
}

impl MatrixFlags {
    pub fn summaries(&self) -> Option<Summaries> {
        let mut summaries = Summaries::default();
        summaries.cap = self.max_summaries;
        summaries.max_distance = self.summary_distance;
        summaries.core_only = self.summary_core;
        summaries.per_event = self.summaries_per_event;
        summaries.shuffle = self.summary_sample;
        (!self.no_summaries).then_some(summaries)
    }
}

pub fn not_negative(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number| (0.0..f64::INFINITY).contains(number));
    number.map(f64::abs).ok_or_else(|| "expected a finite number, 0 or more".to_owned())
}

pub fn probability(text: &str) -> Result<f64, String> {
    let number = not_negative(text).ok().filter(|&number| number <= 1.0);
    number.ok_or_else(|| "expected a probability, from 0 to 1".to_owned())
}

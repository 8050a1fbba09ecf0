//! The paper: Horn closure, model files, rate-distortion and the evaluation.

mod engine;
mod naive;
mod numeric;
mod parsing;
#[cfg(feature = "cli")]
mod program;
mod theorems;

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use tracing_rewind::{
    Discipline,
    logic::{Closure, Model, Options},
};

type Random = Xoshiro256PlusPlus;

const CHAIN: &str = include_str!("models/chain.dl");
const FIGURE_8: &str = include_str!("models/figure8.dl");
const THREE_CONCURRENT: &str = include_str!("models/three-concurrent.dl");

fn options(discipline: impl Into<Option<Discipline>>) -> Options {
    let mut options = Options::default();
    options.discipline = discipline.into();
    options
}

fn close(text: &str, options: Options) -> Closure {
    text.parse::<Model>().unwrap().closure(&options).unwrap()
}

fn texts<C: FromIterator<String>>(items: impl IntoIterator<Item = impl ToString>) -> C {
    items.into_iter().map(|item| item.to_string()).collect()
}

/// Runs `check` once for each of `cases` seeds, and names the seed that fails.
fn for_seeds(cases: u64, check: impl Fn(&mut Random)) {
    struct Blame(u64);
    impl Drop for Blame {
        fn drop(&mut self) {
            if std::thread::panicking() {
                eprintln!("the failing seed is {}", self.0);
            }
        }
    }
    for seed in 0..cases {
        let _blame = Blame(seed);
        check(&mut Random::seed_from_u64(seed));
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    let near = found == expected || (found - expected).abs() <= tolerance;
    assert!(near, "found {found}, expected {expected} within {tolerance}");
}

//! The paper: Horn closure, model files, rate-distortion and the evaluation.

mod numeric;

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};

type Random = Xoshiro256PlusPlus;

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

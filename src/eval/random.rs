//! The experiment's random numbers.

use rand::{Rng, SeedableRng, rngs::Xoshiro256PlusPlus};

/// A generator that depends on `key` alone, so no result depends on the order of the work.
pub fn generator(key: &[u64]) -> Xoshiro256PlusPlus {
    let mix = |seed, word: &u64| Xoshiro256PlusPlus::seed_from_u64(seed ^ word).next_u64();
    Xoshiro256PlusPlus::seed_from_u64(key.iter().fold(0, mix))
}

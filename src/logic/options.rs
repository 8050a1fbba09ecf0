//! Which rules apply, and how much work they may cause.

use crate::{
    error::{Error, ErrorKind, Result},
    event::Discipline,
};

/// How to close a model. Start from the default and set what differs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Whose rules join the model's own. `None` uses the model's alone. The default is causal.
    pub discipline: Option<Discipline>,
    /// Applies the pair-summary rules even to a model that does not mention `Summ`.
    pub summaries: bool,
    /// The most facts that a closure may hold.
    pub max_facts: u32,
    /// The most facts that one closure, core or matrix may try against rules.
    pub max_steps: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            discipline: Some(Discipline::Causal),
            summaries: false,
            max_facts: 2_000_000,
            max_steps: 100_000_000,
        }
    }
}

/// What one computation may still spend.
pub(super) struct Quota {
    max_facts: u32,
    max_steps: u64,
    steps: u64,
    words: u64,
}

/// The memory allowed for each of `max_facts`, in 4-byte words. This bounds facts with many
/// arguments, and indexes.
const WORDS_PER_FACT: u64 = 32;

impl Quota {
    pub fn new(options: &Options) -> Self {
        Self { max_facts: options.max_facts, max_steps: options.max_steps, steps: 0, words: 0 }
    }

    pub fn step(&mut self) -> Result<()> {
        self.steps += 1;
        if self.steps <= self.max_steps {
            return Ok(());
        }
        let message = format!("the rules take more than {} steps", self.max_steps);
        Err(Error::new(ErrorKind::Limit, message).with_hint("raise the limit with --max-steps"))
    }

    /// Accounts for `words` more of memory, with `facts` in the closure.
    pub fn store(&mut self, facts: usize, words: usize) -> Result<()> {
        self.words += words as u64;
        // Offsets into the stores are 32 bits wide.
        let room = (WORDS_PER_FACT * u64::from(self.max_facts) + 1024).min(u32::MAX.into());
        if facts > self.max_facts as usize {
            return Err(too_many_facts("the closure has", self.max_facts));
        } else if self.words > room {
            return Err(too_many_facts("the closure takes the memory of", self.max_facts));
        }
        Ok(())
    }
}

impl Options {
    /// Refuses, before any work, `events` events of which every pair gives a fact.
    #[cfg(feature = "cli")]
    pub(crate) fn check_pairs(&self, events: u64) -> Result<()> {
        if events.saturating_mul(events.saturating_sub(1)) / 2 <= self.max_facts.into() {
            return Ok(());
        }
        Err(too_many_facts(&format!("the closure of {events} events has"), self.max_facts))
    }
}

fn too_many_facts(subject: &str, limit: u32) -> Error {
    Error::new(ErrorKind::Limit, format!("{subject} more than {limit} facts"))
        .with_hint("raise the limit with --max-facts; a fact takes about 70 bytes of memory")
}

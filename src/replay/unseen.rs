//! What a log has not seen, in the words that the program and the page share.

use std::fmt;

use super::Log;
use crate::{
    event::{Doubt, Tier},
    text::{Escaped, counted},
};

/// Why a log leaves an answer unknown, or a plan inexact. It prints as the subject of "could".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Uncertainty {
    /// Packing, dropped events, damage or deletion.
    Loss,
    /// A task was woken by another, and no hooked primitive says why.
    Wake,
    /// Either of those.
    Both,
}

impl Uncertainty {
    /// The same, where the log may also have given up detail that matters.
    #[must_use]
    pub fn with_loss(self) -> Self {
        if self == Self::Loss { self } else { Self::Both }
    }
}

impl fmt::Display for Uncertainty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Loss => "what the log has lost or given up",
            Self::Wake => "an unexplained wake of a task",
            Self::Both => "an unexplained wake of a task, or what the log has lost or given up,",
        })
    }
}

impl Log {
    /// Where its doubts come from.
    #[doc(hidden)]
    pub fn uncertainty(&self) -> Uncertainty {
        let doubts = self.closure.doubts();
        // The lossy tier has doubts of a wake's shape too, and has given up telling them apart.
        let is_lossy =
            |id| self.contents.chunk_of(id).is_none_or(|at| self.files.tier(at) == Tier::Lossy);
        let is_wake = |doubt: &&Doubt| match (doubt.listed_sources(), &doubt.to[..]) {
            ([_, ..], &[woken]) => !doubt.hides_events && !is_lossy(woken),
            _ => false,
        };
        match self.contents.doubts.iter().filter(is_wake).count() {
            wakes if wakes == 0 || self.hooked().is_empty() => Uncertainty::Loss,
            wakes if wakes == doubts.len() => Uncertainty::Wake,
            _ => Uncertainty::Both,
        }
    }

    /// If there are signs of causes that were never recorded: which, and how to record them. It is
    /// safe for a terminal, and goes after "note: ".
    #[doc(hidden)]
    pub fn caveat(&self) -> Option<String> {
        let strands = self.unexplained_strands().count() as u64;
        let unstarted = (strands > 0)
            .then(|| format!("nothing is known to have started {}", counted(strands, "strand")));
        let unhooked = (!self.unhooked().is_empty())
            .then(|| format!("the build did not hook {}", Escaped(self.unhooked().join(", "))));
        let signs: Vec<_> = [unstarted, unhooked].into_iter().flatten().collect();
        let remedy = match self.hooked() {
            [] => "run the program with `cargo rewind run`",
            _ => "pass a `tracing_rewind::token()` with each message or job that no hook sees",
        };
        (!signs.is_empty()).then(|| {
            let signs = signs.join(", and ");
            format!("answers cover recorded causes only: {signs}. To record the rest, {remedy}")
        })
    }
}

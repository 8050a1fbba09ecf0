//! What a method tries to keep.

use crate::event::Discipline;

/// How many facts rest on an ordered pair of events, and on an event being blocked.
#[derive(Clone, Copy)]
pub struct Worth {
    pair: f64,
    blocked: f64,
}

impl Worth {
    /// The rollback judgments, whose loss is the paper's L.
    pub fn judgments(discipline: Discipline, events: u64) -> Self {
        let (pair, blocked) = match discipline {
            // MustUndoBefore; NonMax and Blocked.
            Discipline::Causal => (1.0, 2.0),
            // No judgment of cr is about a pair, but its plans are. All pairs together weigh less
            // than one judgment, so they only break ties.
            Discipline::CauseRespecting => ((events as f64 + 1.0).powi(-2), 2.0),
            // CausePresent; Blocked.
            Discipline::InverseCausal => (1.0, 1.0),
        };
        Self { pair, blocked }
    }

    /// Every fact of the closure: the judgments, and `CauseStar`. An edit adds no fact, so its
    /// Jaccard distortion is this loss over the closure's size, a constant that the price absorbs.
    pub fn with_order(self) -> Self {
        Self { pair: self.pair + 1.0, ..self }
    }

    pub fn of(self, pairs: u64, blocked: usize) -> f64 {
        self.pair * pairs as f64 + self.blocked * blocked as f64
    }
}

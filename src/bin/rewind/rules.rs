//! The `--discipline` flag.

use tracing_rewind::Discipline;

/// The rules that `--discipline` can choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Rules {
    /// Undo an event only after everything that it caused
    Causal,
    /// Cause-respecting: undo an event only after everything that it sustains
    Cr,
    /// Inverse causal: undo an event only after all of its causes
    Inv,
    /// Only a model file's own rules
    None,
}

impl Rules {
    pub fn discipline(self) -> Option<Discipline> {
        match self {
            Self::Causal => Some(Discipline::Causal),
            Self::Cr => Some(Discipline::CauseRespecting),
            Self::Inv => Some(Discipline::InverseCausal),
            Self::None => None,
        }
    }
}

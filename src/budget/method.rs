//! The ways to choose what a lossy log keeps.

use std::{fmt, str::FromStr};

use crate::{Error, ErrorKind};

/// How to choose the edges of a log that is smaller than its core.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Gives up the edge that loses the fewest judgments, measures again, and so on.
    Greedy,
    /// Test channels that Blahut-Arimoto designs on the judgments that each single edit loses.
    RdTask,
    /// Test channels designed on the share of the whole closure that each single edit loses.
    RdSem,
    /// Keeps the latest edges. It loses the most judgments, and keeps the most plans exact.
    Newest,
    /// Keeps edges drawn at random.
    Random,
}

impl Method {
    /// Every method. Of two that measure alike, the default takes the earlier.
    pub const ALL: &[Self] = &[Self::Greedy, Self::RdTask, Self::RdSem, Self::Newest, Self::Random];

    /// The word for this method in flags and output.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Greedy => "greedy",
            Self::RdTask => "rd-task",
            Self::RdSem => "rd-sem",
            Self::Newest => "newest",
            Self::Random => "random",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        Self::ALL.iter().copied().find(|method| method.as_str() == word).ok_or_else(|| {
            let words: Vec<_> = Self::ALL.iter().map(|method| method.as_str()).collect();
            Error::new(ErrorKind::Syntax, format!("unknown method `{word}`"))
                .with_hint(format!("the choices are {}", words.join(", ")))
        })
    }
}

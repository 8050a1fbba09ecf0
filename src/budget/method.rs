//! The ways to choose what a lossy log keeps.

use std::{fmt, str::FromStr};

use crate::error::{Error, ErrorKind};

/// How to choose what a log keeps of its order when it is smaller than its core.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Gives up the edge that loses the fewest judgments, measures again, and so on.
    Greedy,
    /// A mix of barriers and edges, which Blahut-Arimoto designs on the events that plans miss or add.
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
        parse("method", word, Self::ALL, Self::as_str)
    }
}

/// The events whose plans a budget is spent on first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Favour {
    /// The latest in the causal order.
    Recent,
    /// Warnings and errors, the latest first.
    Warnings,
}

impl Favour {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Recent, Self::Warnings];

    /// The word for this choice in flags and output.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Recent => "recent",
            Self::Warnings => "warnings",
        }
    }
}

impl fmt::Display for Favour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl FromStr for Favour {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self, Error> {
        parse("favour", word, Self::ALL, Self::as_str)
    }
}

fn parse<T: Copy>(
    what: &str,
    word: &str,
    all: &[T],
    name: fn(T) -> &'static str,
) -> Result<T, Error> {
    all.iter().copied().find(|&choice| name(choice) == word).ok_or_else(|| {
        let words: Vec<_> = all.iter().copied().map(name).collect();
        Error::new(ErrorKind::Syntax, format!("unknown {what} `{word}`"))
            .with_hint(format!("the choices are {}", words.join(", ")))
    })
}

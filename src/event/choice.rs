//! The small closed vocabularies, each with the one word that names a choice everywhere.

use std::{fmt, str::FromStr};

use crate::error::{Error, ErrorKind};

/// Defines an enum whose variants print as, and parse from, fixed words.
macro_rules! words {
    (
        $(#[$meta:meta])* enum $name:ident as $noun:literal {
            $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)+
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name { $($(#[$variant_meta])* $variant,)+ }

        impl $name {
            /// Every choice. A choice's index is its code in a log, so new ones go last.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The word for this choice in flags and output.
            pub const fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $word,)+ }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(word: &str) -> Result<Self, Error> {
                let found = Self::ALL.iter().find(|choice| choice.as_str() == word);
                found.copied().ok_or_else(|| unknown_word($noun, word, &[$($word),+]))
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }
    };
}
pub(super) use words;

pub(super) fn unknown_word(noun: &str, word: &str, words: &[&str]) -> Error {
    let hint = match crate::text::closest(word, words.iter().copied()) {
        Some(closest) => format!("did you mean `{closest}`?"),
        None => format!("the choices are {}", words.join(", ")),
    };
    Error::new(ErrorKind::Syntax, format!("unknown {noun} `{word}`")).with_hint(hint)
}

words! {
    /// The rule for which events may be undone.
    #[derive(Default)]
    #[non_exhaustive]
    enum Discipline as "discipline" {
        /// An event is undone only after everything that it caused.
        #[default]
        Causal = "causal",
        /// An event is undone only after everything that it sustains. In a recorded run, that is
        /// everything that it caused.
        CauseRespecting = "cr",
        /// An event is undone only after all of its causes.
        InverseCausal = "inv",
    }
}

words! {
    /// Whether a fact holds. Yes and no are always true of the recorded run.
    enum Answer as "answer" {
        /// The fact holds.
        Yes = "yes",
        /// The fact does not hold.
        No = "no",
        /// An unexplained wake, packing, dropped events or damage could hide the truth.
        Unknown = "unknown",
    }
}

impl From<bool> for Answer {
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

words! {
    /// How much of a run a log holds. A later tier holds less.
    #[non_exhaustive]
    enum Tier as "tier" {
        /// Everything.
        Full = "full",
        /// The core facts, and each event's callsite and span.
        Outline = "outline",
        /// The core facts and the strand names.
        Core = "core",
        /// A reconstruction of the core, which may answer unknown.
        Lossy = "lossy",
    }
}

words! {
    /// What an event records.
    #[non_exhaustive]
    enum Kind as "kind" {
        /// A span was opened.
        Open = "open",
        /// A span was closed.
        Close = "close",
        /// A `tracing` event.
        Event = "event",
        /// Values were recorded on an open span.
        Record = "record",
        /// A `follows_from` link.
        Link = "link",
        /// A token was made, or a message sent on a wrapped channel.
        Send = "send",
        /// A token or a message was received.
        Recv = "recv",
        /// A wrapped lock was taken.
        Lock = "lock",
        /// A wrapped lock was released.
        Unlock = "unlock",
        /// A wrapped thread or task was started.
        Spawn = "spawn",
        /// A wrapped thread or task was joined.
        Join = "join",
    }
}

words! {
    /// How one strand came to depend on another.
    #[non_exhaustive]
    enum EdgeKind as "kind of edge" {
        /// The cause started the effect's thread or task.
        Spawn = "spawn",
        /// The effect waited for the cause's thread or task to end.
        Join = "join",
        /// The effect received a message, a signal or a token.
        Message = "message",
        /// The effect took a lock that was released after the cause.
        Lock = "lock",
        /// One of the two wrote data that the other read or wrote.
        Data = "data",
        /// The effect is in a span that the cause opened or was in.
        Span = "span",
        /// The effect follows from the cause, by a link between spans.
        Link = "link",
    }
}

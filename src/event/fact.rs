//! Ground facts about the events of a log.

use std::{fmt, str::FromStr};

use super::{
    EventId,
    choice::{unknown_word, words},
};
use crate::{
    error::{Error, ErrorKind},
    text::counted,
};

words! {
    /// What a [`Fact`] claims.
    #[non_exhaustive]
    enum Predicate as "predicate" {
        /// `In(e)`: e happened.
        In = "In",
        /// `Pre(p, t)`: belongs to nets, and never holds in a log.
        Pre = "Pre",
        /// `Inhib(p, t)`: belongs to nets, and never holds in a log.
        Inhib = "Inhib",
        /// `Cause(a, b)`: b depends directly on a, by an edge or as the next event of its strand.
        Cause = "Cause",
        /// `CauseStar(a, b)`: b depends on a, directly or not.
        CauseStar = "CauseStar",
        /// `Conf(a, b)`: a and b exclude each other, so it never holds in a log.
        Conf = "Conf",
        /// `Conc(a, b)`: neither of two events depends on the other.
        Conc = "Conc",
        /// `Sust(a, b)`: a sustains b. In a log it equals `CauseStar`.
        Sust = "Sust",
        /// `Summ(a, b)`: the pair summary of two concurrent events.
        Summ = "Summ",
        /// `NonMax(e)`: some event depends on e. Only causal derives it.
        NonMax = "NonMax",
        /// `NonMaxSust(e)`: e sustains some event. Only cr derives it.
        NonMaxSust = "NonMaxSust",
        /// `Blocked(e)`: another event must be undone before e can be.
        Blocked = "Blocked",
        /// `MustUndoBefore(t, u)`: t is a cause of u, so **u is undone first**. Only causal
        /// derives it.
        MustUndoBefore = "MustUndoBefore",
        /// `CausePresent(u, t)`: u is a cause of t and has happened. Only inv derives it.
        CausePresent = "CausePresent",
    }
}

impl Predicate {
    /// How many arguments the predicate takes.
    pub const fn arity(self) -> usize {
        match self {
            Self::In | Self::NonMax | Self::NonMaxSust | Self::Blocked => 1,
            _ => 2,
        }
    }

    pub(crate) fn check_arity(self, given: usize) -> Result<(), Error> {
        if given == self.arity() {
            return Ok(());
        }
        let takes = counted(self.arity() as u64, "event");
        let example = ["1:2", "3:17"][..self.arity()].join(", ");
        Err(Error::new(ErrorKind::Syntax, format!("{self} takes {takes}, not {given}"))
            .with_hint(format!("write it as {self}({example})")))
    }
}

/// A claim about events, such as `Blocked(3:17)`. It prints and parses in that form.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fact {
    pub(crate) predicate: Predicate,
    /// A fact about one event holds it twice.
    pub(crate) events: [EventId; 2],
}

impl Fact {
    /// The fact `predicate(events...)`. Fails if the predicate takes another number of events.
    pub fn new(predicate: Predicate, events: &[EventId]) -> Result<Self, Error> {
        predicate.check_arity(events.len())?;
        Ok(Self::binary(predicate, events[0], events[events.len() - 1]))
    }

    pub(crate) const fn unary(predicate: Predicate, event: EventId) -> Self {
        Self::binary(predicate, event, event)
    }

    pub(crate) const fn binary(predicate: Predicate, a: EventId, b: EventId) -> Self {
        Self { predicate, events: [a, b] }
    }

    /// `Blocked(event)`.
    pub const fn blocked(event: EventId) -> Self {
        Self::unary(Predicate::Blocked, event)
    }

    /// `MustUndoBefore(cause, effect)`: `effect` must be undone before `cause`.
    pub const fn must_undo_before(cause: EventId, effect: EventId) -> Self {
        Self::binary(Predicate::MustUndoBefore, cause, effect)
    }

    /// `CauseStar(cause, effect)`, which means the same under every discipline.
    pub const fn cause_star(cause: EventId, effect: EventId) -> Self {
        Self::binary(Predicate::CauseStar, cause, effect)
    }

    /// What the fact claims.
    pub const fn predicate(&self) -> Predicate {
        self.predicate
    }

    /// The events that it is about, in order.
    pub fn events(&self) -> &[EventId] {
        &self.events[..self.predicate.arity()]
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.events() {
            [a, b] => write!(f, "{}({a}, {b})", self.predicate),
            _ => write!(f, "{}({})", self.predicate, self.events[0]),
        }
    }
}

impl fmt::Debug for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl serde::Serialize for Fact {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl FromStr for Fact {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (predicate, arguments) = split(text)?;
        let events = arguments.iter().map(|id| id.parse()).collect::<Result<Vec<_>, _>>()?;
        Self::new(predicate, &events)
    }
}

/// Splits `Predicate(a, b)` into its parts. Commas inside quotes do not split; the quotes stay.
pub(crate) fn split(text: &str) -> Result<(Predicate, Vec<&str>), Error> {
    let text = text.trim();
    let call = text.strip_suffix('.').unwrap_or(text).strip_suffix(')');
    let (name, inside) = call.and_then(|call| call.split_once('(')).ok_or_else(|| {
        Error::new(ErrorKind::Syntax, format!("`{text}` is not a fact"))
            .with_hint("a fact looks like 'Blocked(3:17)' or 'MustUndoBefore(1:2, 3:17)'")
    })?;
    let predicate: Predicate = name.trim().parse()?;
    let mut quoted = false;
    let at_comma = |c| {
        quoted ^= c == '"';
        c == ',' && !quoted
    };
    let arguments: Vec<_> = match inside.trim() {
        "" => Vec::new(),
        inside => inside.split(at_comma).map(str::trim).collect(),
    };
    predicate.check_arity(arguments.len())?;
    Ok((predicate, arguments))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fact_parses_from_its_own_text() {
        let fact = Fact::must_undo_before(EventId::new(1, 2), EventId::new(3, 17));
        assert_eq!(fact.to_string(), "MustUndoBefore(1:2, 3:17)");
        assert_eq!(" MustUndoBefore( 1:2,3:17 ). ".parse::<Fact>().unwrap(), fact);
    }

    #[test]
    fn mistakes_are_named() {
        let error = |text: &str| format!("{:?}", text.parse::<Fact>().unwrap_err());
        assert_eq!(
            error("Blokced(1:1)"),
            "unknown predicate `Blokced` (hint: did you mean `Blocked`?)"
        );
        assert_eq!(
            error("Blocked(1:1, 1:2)"),
            "Blocked takes 1 event, not 2 (hint: write it as Blocked(1:2))"
        );
    }

    #[test]
    fn a_quoted_comma_does_not_split() {
        assert_eq!(split(r#"Conc("a, b", ?x)"#).unwrap().1, [r#""a, b""#, "?x"]);
    }
}

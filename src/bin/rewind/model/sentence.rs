//! A model's facts in words. The name `MustUndoBefore` reads the wrong way round; the words do not.

use std::fmt;

use tracing_rewind::{Predicate, logic::Atom, text::Escaped};

/// Prints the fact and, for a built-in predicate, what it means that it holds or does not.
pub struct Sentence<'a> {
    pub fact: &'a Atom,
    pub holds: bool,
}

impl fmt::Display for Sentence<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.fact)?;
        match (meaning(self.fact), self.holds) {
            (None, _) => Ok(()),
            (Some(claim), true) => write!(f, ": {claim}"),
            (Some(claim), false) => write!(f, ": the rules do not give \"{claim}\""),
        }
    }
}

fn meaning(fact: &Atom) -> Option<String> {
    let predicate = Predicate::ALL.iter().find(|known| known.as_str() == fact.predicate())?;
    let (a, b) = (Escaped(fact.arguments().next()?), Escaped(fact.arguments().last()?));
    Some(match predicate {
        Predicate::In => format!("{a} is present"),
        Predicate::Pre => format!("{b} consumes from place {a}"),
        Predicate::Inhib => format!("place {a} inhibits {b}"),
        Predicate::Cause => format!("{a} is a direct cause of {b}"),
        Predicate::CauseStar => format!("{a} is a cause of {b}"),
        Predicate::Conf => format!("{a} is in conflict with {b}"),
        Predicate::Conc => format!("{a} and {b} are concurrent"),
        Predicate::Sust => format!("{a} sustains {b}"),
        Predicate::Summ => format!("one summary stands for {a} and {b}"),
        Predicate::NonMax => format!("a present event depends on {a}"),
        Predicate::NonMaxSust => format!("{a} sustains a present event"),
        Predicate::Blocked => format!("{a} cannot be undone yet"),
        Predicate::MustUndoBefore => format!("undo {b} before {a}"),
        Predicate::CausePresent => format!("undo the cause {a} before {b}"),
        _ => return None,
    })
}

//! A ground fact of a model, by name.

use std::{fmt, sync::Arc};

use super::lexer::is_bare;
use crate::text::is_active;

/// A ground fact of a model, such as `Blocked(a)`. It prints in the syntax of a model file.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Atom {
    pub(super) predicate: Arc<str>,
    pub(super) arguments: Vec<Arc<str>>,
}

impl Atom {
    /// The predicate's name.
    pub fn predicate(&self) -> &str {
        &self.predicate
    }

    /// The constants, without quotes or escapes.
    pub fn arguments(&self) -> impl ExactSizeIterator<Item = &str> {
        self.arguments.iter().map(|name| &**name)
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}(", self.predicate)?;
        for (position, name) in self.arguments().enumerate() {
            f.write_str(if position == 0 { "" } else { ", " })?;
            if is_bare(name) { f.write_str(name)? } else { quote(name, f)? }
        }
        f.write_str(")")
    }
}

/// What a terminal would act on is escaped, so an atom is always safe to print.
fn quote(name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    f.write_str("\"")?;
    for c in name.chars() {
        match is_active(c) || matches!(c, '"' | '\\') {
            true => write!(f, "{}", c.escape_default())?,
            false => write!(f, "{c}")?,
        }
    }
    f.write_str("\"")
}

impl fmt::Debug for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl serde::Serialize for Atom {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

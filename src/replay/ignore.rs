//! Rules that name edges to leave out.

use std::{fmt, str::FromStr};

use crate::{
    error::{Error, ErrorKind, Result},
    event::{EdgeKind, Via},
    text::Escaped,
};

/// Edges to leave out of a log's answers: all of one kind, or those of the locks at one place.
///
/// It parses from a kind such as `data`, from `lock@FILE` or from `lock@FILE:LINE`. FILE is any
/// run of whole names in a lock's path, such as `pool.rs`, `src/pool` or `deadpool-0.12.1`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ignore {
    kind: EdgeKind,
    file: Option<String>,
    line: Option<u32>,
}

impl Ignore {
    /// Whether it is about the edge that `via` made. `None` if the log cannot tell.
    pub(super) fn covers(&self, via: Option<&Via>) -> Option<bool> {
        let (via, Some(wanted)) = (via?, &self.file) else { return Some(via?.kind() == self.kind) };
        // A lock without a place stands for locks in several files, which no one rule covers.
        let Some((file, line)) = via.location() else {
            return (via.kind() != EdgeKind::Lock).then_some(false);
        };
        let enclosed = |path: &str| format!("/{}/", path.replace('\\', "/").trim_matches('/'));
        let is_in_file = enclosed(file).contains(&enclosed(wanted));
        Some(is_in_file && self.line.is_none_or(|wanted| wanted == line))
    }
}

impl From<EdgeKind> for Ignore {
    fn from(kind: EdgeKind) -> Self {
        Self { kind, file: None, line: None }
    }
}

impl FromStr for Ignore {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let Some((kind, place)) = text.split_once('@') else {
            return text.parse::<EdgeKind>().map(Self::from);
        };
        let numbered = place.rsplit_once(':').and_then(|(f, line)| Some((f, line.parse().ok()?)));
        let (file, line) = numbered.map_or((place, None), |(file, line)| (file, Some(line)));
        let file = file.strip_prefix("./").unwrap_or(file);
        if kind.parse::<EdgeKind>()? != EdgeKind::Lock || file.is_empty() {
            return Err(Error::new(ErrorKind::Syntax, format!("`{text}` names no lock"))
                .with_hint("only a lock has a place, as in lock@src/pool.rs"));
        }
        Ok(Self { kind: EdgeKind::Lock, file: Some(file.to_owned()), line })
    }
}

/// As it is parsed, and safe for a terminal.
impl fmt::Display for Ignore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)?;
        self.file.iter().try_for_each(|file| write!(f, "@{}", Escaped(file)))?;
        self.line.iter().try_for_each(|line| write!(f, ":{line}"))
    }
}

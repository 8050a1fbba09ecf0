//! The errors of an import.

use crate::error::{Error, ErrorKind};

/// Why a file gave nothing.
pub enum Refusal {
    /// It is empty, or has no span. That is an error only if no other file gives an event.
    Empty(Error),
    /// It is of another format. That is an error if the user named it, and not if it was found in a
    /// folder.
    Foreign(Error),
    Failed(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        let (Refusal::Empty(error) | Refusal::Foreign(error) | Refusal::Failed(error)) = refusal;
        error
    }
}

pub fn syntax(message: impl Into<String>, hint: impl Into<String>) -> Error {
    Error::new(ErrorKind::Syntax, message).with_hint(hint)
}

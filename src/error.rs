//! The crate's one error type: a cause, and a hint on what to do about it.

use std::{fmt, io, panic::AssertUnwindSafe, path::Path, sync::Arc};

/// `Result` with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, broadly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused a read or a write.
    Io,
    /// The file is empty, or of another format.
    NotALog,
    /// The log was written by a later release.
    NewerFormat,
    /// The log's bytes contradict each other.
    Damaged,
    /// No event has this id or matches this text.
    UnknownEvent,
    /// Several events match where one is needed.
    AmbiguousEvent,
    /// A fact, an id, a model or an imported file does not parse.
    Syntax,
    /// The input is past a documented limit.
    Limit,
    /// The request cannot be met as it was made.
    Invalid,
    /// The recorder could not start, or has stopped.
    Recorder,
}

/// An error from any part of this crate.
///
/// `Display` gives the cause in one sentence, with the operating system's reason where there is
/// one. [`Error::hint`] gives the remedy.
#[derive(Clone)]
pub struct Error(Box<Inner>);

#[derive(Clone)]
struct Inner {
    kind: ErrorKind,
    message: String,
    hint: Option<String>,
    /// Nothing changes it, so a panic cannot leave it broken.
    source: Option<Arc<AssertUnwindSafe<io::Error>>>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Inner { kind, message, hint: None, source: None }))
    }

    /// A failure to `verb` ("read", "create", ...) `path`, with a hint that suits the cause.
    #[doc(hidden)]
    pub fn io(verb: &str, path: &Path, cause: &io::Error) -> Self {
        use io::ErrorKind::*;
        let hint = match cause.kind() {
            NotFound | NotADirectory => "check the path, and that every folder in it exists",
            PermissionDenied | ReadOnlyFilesystem => "check the permissions, or use another path",
            StorageFull | QuotaExceeded | FileTooLarge => "free some space, or use another disk",
            IsADirectory => "give the path of a file",
            _ => "check the path and the disk",
        };
        let message = format!("cannot {verb} {}: {cause}", path.display());
        let mut error = Self::new(ErrorKind::Io, message).with_hint(hint);
        let copy = cause.raw_os_error().map(io::Error::from_raw_os_error);
        let copy = copy.unwrap_or_else(|| io::Error::new(cause.kind(), cause.to_string()));
        error.0.source = Some(Arc::new(AssertUnwindSafe(copy)));
        error
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Puts `place` (a file, a line) in front of the message.
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// What went wrong, broadly.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The operating system's reason, for an error of kind [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        Some(self.0.source.as_ref()?.kind())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

/// Reads well where `main` returns the error or a caller unwraps it.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.hint() {
            Some(hint) => write!(f, "{self} (hint: {hint})"),
            None => write!(f, "{self}"),
        }
    }
}

/// The source of an error of kind [`ErrorKind::Io`] is an [`io::Error`].
impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.0.source.as_ref()?.0)
    }
}

#[cfg(test)]
mod tests {
    use std::{
        error::Error as _,
        panic::{RefUnwindSafe, UnwindSafe},
    };

    use super::*;

    #[test]
    fn the_operating_systems_error_is_the_source() {
        fn shareable<T: Clone + Send + Sync + UnwindSafe + RefUnwindSafe>(error: T) -> T {
            error
        }
        let cause = std::fs::File::open("no such file").unwrap_err();
        let error = shareable(Error::io("read", Path::new("a.rwd"), &cause));
        let source: &io::Error = error.source().unwrap().downcast_ref().unwrap();
        assert_eq!(
            (source.raw_os_error(), error.io_kind()),
            (cause.raw_os_error(), Some(cause.kind()))
        );
        assert!(Error::new(ErrorKind::Syntax, "no").source().is_none());
    }
}

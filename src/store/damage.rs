//! What can be wrong with a log, and where.

use std::{
    fmt,
    ops::Range,
    path::{Path, PathBuf},
};

use crate::text::counted;

/// A kind of [`Damage`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flaw {
    /// The file ends before the run did: the program died or still runs, or the file was cut.
    CutShort,
    /// Bytes fail their checksum, or belong to no frame.
    Corrupt,
    /// A frame claims this many bytes, which is past the limit.
    Oversized(u64),
    /// Frames that belong here are nowhere in the file.
    MissingFrames,
    /// Segments that belong before this file are not in the folder.
    MissingSegments,
    /// A frame is there twice. The copy is ignored.
    Repeated,
    /// A frame is out of its place. It is read all the same.
    Misplaced,
}

impl Flaw {
    /// The word for this flaw in output.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::CutShort => "cut short",
            Self::Corrupt => "corrupt",
            Self::Oversized(_) => "oversized",
            Self::MissingFrames => "missing frames",
            Self::MissingSegments => "missing segments",
            Self::Repeated => "repeated",
            Self::Misplaced => "misplaced",
        }
    }
}

/// One damaged place in a log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    pub(crate) flaw: Flaw,
    pub(crate) path: PathBuf,
    pub(crate) bytes: Range<u64>,
    pub(crate) lost_events: Option<u64>,
}

impl Damage {
    /// What is wrong.
    pub fn flaw(&self) -> Flaw {
        self.flaw
    }

    /// The file that it is in.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The bytes that it covers. Empty where something is absent.
    pub fn bytes(&self) -> Range<u64> {
        self.bytes.clone()
    }

    /// How many events are lost with it, where a later frame tells.
    pub fn lost_events(&self) -> Option<u64> {
        self.lost_events
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Range { start, end } = self.bytes;
        write!(f, "{}: ", self.path.display())?;
        match self.flaw {
            Flaw::CutShort if start == end => write!(f, "cut short at byte {end}"),
            Flaw::CutShort => {
                write!(f, "cut short at byte {end}, inside the frame at byte {start}")
            }
            Flaw::Corrupt => write!(f, "bytes {start} to {end} are corrupt"),
            Flaw::Oversized(claimed) => write!(
                f,
                "the frame at byte {start} claims {claimed} bytes, past the limit of {}",
                super::limits::FRAME_BYTES
            ),
            Flaw::MissingFrames => write!(f, "frames are missing before byte {start}"),
            Flaw::MissingSegments => write!(f, "segments are missing before this one"),
            Flaw::Repeated => write!(f, "the frame at byte {start} repeats an earlier one"),
            Flaw::Misplaced => write!(f, "the frame at byte {start} is out of order"),
        }?;
        match self.lost_events {
            Some(0) => write!(f, "; no events are lost"),
            Some(lost) => write!(f, "; {} lost", counted(lost, "event")),
            None if self.flaw == Flaw::CutShort => write!(f, "; any later events are missing"),
            None => write!(f, "; an unknown number of events is lost"),
        }
    }
}

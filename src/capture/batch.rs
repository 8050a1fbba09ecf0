//! What crosses from a recording thread to the background thread.

use std::panic::Location;

use tracing::Metadata;

use crate::{EventId, Kind, RunId, event::StrandName, store::KeyOp};

/// The wrapper that an event comes from. It gives the event its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Via {
    Token,
    Thread,
    Mutex,
    ReadLock,
    WriteLock,
    Channel,
    #[cfg(feature = "tokio")]
    Task,
    #[cfg(feature = "tokio")]
    Oneshot,
}

impl Via {
    pub fn name(self) -> &'static str {
        match self {
            Self::Token => "token",
            Self::Thread => "thread",
            Self::Mutex => "mutex",
            Self::ReadLock => "rwlock (read)",
            Self::WriteLock => "rwlock (write)",
            Self::Channel => "channel",
            #[cfg(feature = "tokio")]
            Self::Task => "task",
            #[cfg(feature = "tokio")]
            Self::Oneshot => "oneshot",
        }
    }
}

/// Where in the program an event comes from.
#[derive(Clone, Copy)]
pub enum Source {
    Callsite(&'static Metadata<'static>),
    Wrapper(Via, &'static Location<'static>),
    /// The panic hook, whose fields are [`PANIC_FIELDS`].
    Panic,
}

/// The last two give the site its place, as they do for the `log` bridge.
pub const PANIC_FIELDS: [&str; 4] = ["message", "location", "log.file", "log.line"];

/// The fixed part of an event. The rest follows on from the previous entry's, in its batch's lists.
#[derive(Clone, Copy)]
pub struct Entry {
    pub source: Source,
    pub id: EventId,
    /// [`LOST`](super::stamp::LOST) for none.
    pub span: EventId,
    /// The clock's raw reading.
    pub ticks: u64,
    pub kind: Kind,
    /// The short part of its signature, and the number of fields in the long part.
    pub signature: u64,
    pub long_fields: u16,
    pub value_bytes: u32,
    pub notes: u32,
}

/// What only some events have.
pub enum Note {
    Cause(EventId),
    /// The first event of a strand, and [`Run::resumes`](crate::store::Run::resumes).
    Start(StrandName, bool),
    /// This many events of the strand were dropped just before.
    Gap(u64),
    /// The event received a token from another run.
    Remote(RunId, EventId),
    /// The event's place among all events with keys, and how many of those were dropped so far.
    Ticket {
        number: u64,
        losses: u64,
    },
    /// An operation on the key that takes this many of the next bytes.
    Key(KeyOp, u32),
}

/// Events of one thread, in the order that they happened.
#[derive(Default)]
pub struct Batch {
    pub entries: Vec<Entry>,
    /// Of each entry: the long part of its signature, its packed values, and its keys.
    pub bytes: Vec<u8>,
    pub notes: Vec<Note>,
}

impl Batch {
    /// Large enough to make the channel's cost vanish, small enough for a thousand threads.
    const FULL_BYTES: usize = 32 << 10;

    #[inline]
    pub fn weight(&self) -> usize {
        size_of_val(&self.entries[..]) + self.bytes.len() + size_of_val(&self.notes[..])
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.weight() >= Self::FULL_BYTES
    }

    /// Moves its events into a batch of just their size, and keeps its own memory.
    pub fn take(&mut self) -> Self {
        let taken = Self {
            entries: self.entries.clone(),
            bytes: self.bytes.clone(),
            notes: self.notes.drain(..).collect(),
        };
        self.clear();
        taken
    }

    /// Empties it for reuse, and gives back the memory that an unusually large event took.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.bytes.clear();
        self.bytes.shrink_to(2 * Self::FULL_BYTES);
        self.notes.clear();
        self.notes.shrink_to(2 * Self::FULL_BYTES / size_of::<Note>());
    }
}

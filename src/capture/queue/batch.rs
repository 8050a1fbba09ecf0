//! What crosses from a recording thread to the background thread.

use std::{mem::MaybeUninit, ops::Range};

use tracing::Metadata;

use super::stamp::{Caller, Cause};
use crate::{
    cache::{self, LINE_BYTES},
    event::{EventId, Kind, RunId, StrandName},
    store::KeyOp,
};

/// What an event of a wrapper or a hook is about. It gives the event its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(dead_code, reason = "which of these a build has depends on its hooks and features")]
pub enum Primitive {
    Token,
    Thread,
    Mutex,
    ReadLock,
    WriteLock,
    Channel,
    Task,
    Oneshot,
    Semaphore,
    Barrier,
    Socket,
    Notify,
    Value,
    Close,
    Result,
    Abort,
    Wake,
    Hidden,
}

impl Primitive {
    pub fn name(self) -> &'static str {
        match self {
            Self::Token => "token",
            Self::Thread => "thread",
            Self::Mutex => "mutex",
            Self::ReadLock => "rwlock (read)",
            Self::WriteLock => "rwlock (write)",
            Self::Channel => "channel",
            Self::Task => "task",
            Self::Oneshot => "oneshot",
            Self::Semaphore => "semaphore",
            Self::Barrier => "barrier",
            Self::Socket => "socket",
            Self::Notify => "notification",
            Self::Value => "value",
            Self::Close => "closing",
            Self::Result => "result",
            Self::Abort => "abort",
            Self::Wake => "wake",
            Self::Hidden => "hidden span",
        }
    }
}

/// Where in the program an event comes from.
#[derive(Clone, Copy)]
pub enum RawSite {
    Callsite(&'static Metadata<'static>),
    /// A wrapper or a hook.
    Primitive(Primitive, Option<Caller>),
    /// The panic hook, whose fields are [`PANIC_FIELDS`].
    Panic,
}

impl RawSite {
    /// A number that tells it, with `kind`, from all others.
    #[inline(always)]
    pub fn key(self, kind: Kind) -> u64 {
        let (address, primitive) = match self {
            Self::Callsite(metadata) => (std::ptr::from_ref(metadata).addr(), 0),
            Self::Primitive(primitive, caller) => {
                (caller.map_or(0, |caller| std::ptr::from_ref(caller).addr()), primitive as u64 + 1)
            }
            Self::Panic => (0, 0),
        };
        // No address uses its top byte, and these are even.
        (address as u64) << 8 | primitive << 4 | kind as u64
    }
}

/// The last two give the site its place, as they do for the `log` bridge.
pub const PANIC_FIELDS: [&str; 4] = ["message", "location", "log.file", "log.line"];

/// What many events have in common.
#[derive(Clone)]
pub struct Form {
    pub site: RawSite,
    pub kind: Kind,
    /// The short part of the signature, and where the long part is in [`Batch::extras`].
    pub short: u64,
    pub long: Range<u32>,
}

/// Events of one strand in a row, of which only the first may have notes.
#[derive(Clone)]
pub struct Group {
    pub first: EventId,
    /// Where its entries and its values start. They end where those of the next one do.
    pub entry: u32,
    pub value: u32,
    pub notes: Range<u32>,
}

/// What each event has to itself, but for its values.
#[derive(Clone, Copy)]
pub struct Entry {
    /// The clock's raw reading.
    pub ticks: u64,
    /// An index in [`Batch::forms`].
    pub form: u32,
    /// From 1 up, how many events ago its strand opened its span. Else minus an index in
    /// [`Batch::far_spans`].
    pub span: i32,
}

/// What a strand without a name of its own is called.
#[derive(Clone, Copy)]
pub enum Label {
    /// The span of its first event.
    Span(&'static str),
    /// Where it was spawned.
    Site(Caller),
}

/// What only some events have.
#[derive(Clone)]
pub enum Note {
    Cause(Cause),
    /// The first event of a strand, and [`Portion::resumes`](crate::store::Portion::resumes).
    Start(StrandName, bool),
    /// A hook saw the strand start, and it may be named so.
    Seen(Option<Label>),
    /// This many events of the strand were dropped just before.
    Gap(u64),
    /// The event received a token from another run.
    Remote(RunId, EventId),
    /// The event's place among all events with keys, and how many of those were dropped so far.
    Ticket {
        number: u64,
        losses: u64,
    },
    /// An operation on the key that lies there in [`Batch::extras`].
    Key(KeyOp, Range<u32>),
}

/// Events of one thread, in the order that they happened.
#[derive(Clone, Default)]
pub struct Batch {
    pub groups: Vec<Group>,
    pub entries: Vec<Entry>,
    /// The packed values of one entry after another.
    pub values: Vec<u8>,
    pub forms: Vec<Form>,
    pub far_spans: Vec<EventId>,
    pub notes: Vec<Note>,
    /// Keys, and the long parts of signatures.
    pub extras: Vec<u8>,
    /// The bytes of all of these.
    pub weight: usize,
}

impl Batch {
    /// Large enough to make the channel's cost vanish, small enough for a thousand threads.
    pub const FULL_BYTES: usize = 32 << 10;

    /// The entries and the values of group number `index`.
    #[inline(always)]
    pub fn content(&self, index: usize) -> (&[Entry], &[u8]) {
        let (entries, values) = self.extent(index);
        (&self.entries[entries], &self.values[values])
    }

    /// Where the [`content`](Self::content) is.
    #[inline(always)]
    pub fn extent(&self, index: usize) -> (Range<usize>, Range<usize>) {
        let Self { groups, entries, values, .. } = self;
        let starts = |group: &Group| (group.entry as usize, group.value as usize);
        let from = starts(&groups[index]);
        let to = groups.get(index + 1).map_or((entries.len(), values.len()), starts);
        (from.0..to.0, from.1..to.1)
    }

    /// The span of the event `id`, whose entry this is.
    #[inline(always)]
    pub fn span_of(&self, entry: &Entry, id: EventId) -> EventId {
        match entry.span {
            ago @ 1.. => id.strand.event(id.seq - ago as u64),
            index => self.far_spans[index.unsigned_abs() as usize],
        }
    }

    /// Brings its memory into this core's cache, for writing. Doing that in one go is many times
    /// faster than waiting for one line after another as events are added.
    pub fn fetch_memory(&mut self) {
        fn fetch<T>(list: &mut Vec<T>) {
            let places = list.spare_capacity_mut().iter_mut().step_by(LINE_BYTES / size_of::<T>());
            places.for_each(|place| *place = MaybeUninit::zeroed());
        }
        fetch(&mut self.groups);
        fetch(&mut self.entries);
        fetch(&mut self.values);
        fetch(&mut self.far_spans);
        fetch(&mut self.notes);
    }

    /// Like [`fetch_memory`](Self::fetch_memory), for reading what another core has written.
    pub fn fetch_content(&self) {
        fn fetch<T>(list: &[T]) {
            list.iter()
                .step_by(LINE_BYTES / size_of::<T>())
                .for_each(|it| cache::fetch_to_read(it));
        }
        fetch(&self.groups);
        fetch(&self.entries);
        fetch(&self.values);
        fetch(&self.far_spans);
        fetch(&self.notes);
    }

    /// Empties it for reuse. It gives its memory back if a large event, or a change in what events
    /// are like, has left it with much more than a full batch needs.
    pub fn clear(&mut self) {
        fn empty<T>(list: &mut Vec<T>) -> usize {
            list.clear();
            list.capacity() * size_of::<T>()
        }
        let Self { groups, entries, values, forms, far_spans, notes, extras, weight } = self;
        *weight = 0;
        let usual = empty(groups) + empty(entries) + empty(values) + empty(forms);
        if usual + empty(far_spans) + empty(notes) + empty(extras) > 3 * Self::FULL_BYTES {
            *self = Self::default();
        }
    }
}

/// The part of one of a batch's lists that a range names.
#[inline]
pub fn part<'a, T>(list: &'a [T], range: &Range<u32>) -> &'a [T] {
    &list[range.start as usize..range.end as usize]
}

//! Follows an instrumented future from one task or thread to the next.
//!
//! A future is pinned, so the handle of its span keeps its address, and `tracing` passes that on
//! with each entry. Clones of the span in other tasks are elsewhere, and order nothing. A future
//! that is `Unpin` may move, and is then known only by having the span's one handle.

use foldhash::HashMap;
use tracing::span::Id;

use crate::capture::{queue::stamp::Stamp, strands::owner::Owner};

/// The address of a `tracing::Span`, in 31 bits that are not all 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Handle(u32);

impl Handle {
    #[inline(always)]
    pub fn of(id: &Id) -> Self {
        Self(((std::ptr::from_ref(id).addr() >> 3) as u32 & u32::MAX >> 1).max(1))
    }
}

/// Whether the subscriber tells when a handle is dropped, after which another may take its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Drops {
    Told,
    Untold,
}

/// The first handle that a span's opener has left, in one word. It spares the usual exit a lock.
#[derive(Clone, Copy, Default)]
pub struct FirstHandle(pub u64);

impl FirstHandle {
    /// The span has [`Leavers`] as well.
    pub const HAS_OTHERS: u64 = 1 << 63;
    /// The opener has dropped a handle since, which may have been this one.
    pub const MAY_BE_GONE: u64 = 1 << 31;
    /// How many events of the opener, from the opening on, came before it left. 0 once another
    /// strand has taken over.
    pub const EVENTS: u64 = Self::MAY_BE_GONE - 1;

    #[inline(always)]
    pub fn new(handle: Handle, events: u64) -> Self {
        Self(u64::from(handle.0) << 32 | events)
    }

    #[inline(always)]
    pub fn is(self, handle: Handle) -> bool {
        (self.0 & !Self::HAS_OTHERS) >> 32 == u64::from(handle.0)
    }

    #[inline(always)]
    pub fn has_others(self) -> bool {
        self.0 & Self::HAS_OTHERS != 0
    }
}

/// Whoever left a span last through one handle.
pub struct Leaver {
    pub owner: Owner,
    /// What it had come after.
    pub stamp: Stamp,
    /// Whether one who finds a handle at this address has surely found the same.
    pub is_certain: bool,
    /// How deep its stack was. A poll is at the depth of the previous one, and a drop is not.
    pub depth: usize,
    /// It has left twice in a row at that depth, so this looks like a future that goes on.
    pub is_polled: bool,
}

/// One for each handle of a span that has been left, and is not known to be gone.
#[derive(Default)]
pub struct Leavers {
    /// Most spans have one handle, and need no more memory.
    first: Option<(Handle, Leaver)>,
    others: HashMap<Handle, Leaver>,
    latest: HashMap<Owner, Handle>,
    last: Option<Handle>,
    forgotten: Option<Box<Forgotten>>,
}

/// The handles that there was no room for.
enum Forgotten {
    LeftBy(HashMap<Handle, Owner>),
    TooMany,
}

impl Leavers {
    /// Only a span that more tasks than this share at once forgets any that matter.
    const MOST: usize = 1 << 14;
    const MOST_FORGOTTEN: usize = 1 << 16;

    /// Whether another than `owner` may have left through a `handle` that is not here.
    pub fn may_have_forgotten(&self, handle: Handle, owner: Owner) -> bool {
        match self.forgotten.as_deref() {
            None => false,
            Some(Forgotten::LeftBy(owners)) => owners.get(&handle).is_some_and(|by| *by != owner),
            Some(Forgotten::TooMany) => true,
        }
    }

    #[cold]
    fn make_room(&mut self) {
        self.latest.clear();
        let others = std::mem::take(&mut self.others).into_iter();
        let matter = others.filter(|(_, leaver)| leaver.is_certain || leaver.is_polled);
        let forgotten =
            self.forgotten.get_or_insert_with(|| Box::new(Forgotten::LeftBy(HashMap::default())));
        if let Forgotten::LeftBy(owners) = &mut **forgotten {
            owners.extend(matter.map(|(handle, leaver)| (handle, leaver.owner)));
            if owners.len() > Self::MOST_FORGOTTEN {
                **forgotten = Forgotten::TooMany;
            }
        }
    }

    pub fn get(&self, handle: Handle) -> Option<&Leaver> {
        let first = self.first.as_ref().filter(|(own, _)| *own == handle);
        first.map(|(_, leaver)| leaver).or_else(|| self.others.get(&handle))
    }

    /// Whoever left last, unless it has dropped a handle since.
    pub fn last(&self) -> Option<&Leaver> {
        self.get(self.last?).filter(|leaver| leaver.is_certain)
    }

    pub fn insert(&mut self, handle: Handle, mut leaver: Leaver) {
        self.last = Some(handle);
        if let Some(Forgotten::LeftBy(owners)) = self.forgotten.as_deref_mut() {
            owners.remove(&handle);
        }
        let is_same = |last: &Leaver| (last.owner, last.depth) == (leaver.owner, leaver.depth);
        leaver.is_polled = self.get(handle).is_some_and(is_same);
        if self.first.as_ref().is_none_or(|(own, _)| *own == handle) {
            self.others.remove(&handle);
            self.first = Some((handle, leaver));
            return;
        }
        if self.latest.len().max(self.others.len()) >= Self::MOST {
            self.make_room();
        }
        if leaver.is_certain {
            self.latest.insert(leaver.owner, handle);
        }
        self.others.insert(handle, leaver);
    }

    /// `owner` has dropped a handle, and nothing tells which. One that it has left stays as a doubt
    /// if it looks like a future that goes on, or is the `openers` first.
    pub fn dropped_by(&mut self, owner: Owner, openers: FirstHandle) {
        let is_gone = |handle: Handle, leaver: &mut Leaver| {
            if leaver.owner != owner {
                return false;
            }
            leaver.is_certain = false;
            leaver.is_polled |= openers.is(handle);
            !leaver.is_polled
        };
        self.first.take_if(|(handle, leaver)| is_gone(*handle, leaver));
        if let Some(handle) = self.latest.remove(&owner)
            && self.others.get_mut(&handle).is_some_and(|leaver| is_gone(handle, leaver))
        {
            self.others.remove(&handle);
        }
    }
}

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
pub enum HandleDrops {
    Reported,
    Unreported,
}

/// The opener's exit through its first handle, packed into one word so that the usual exit takes no
/// lock. Bits 32 to 62 are the [`Handle`].
#[derive(Clone, Copy, Default)]
pub struct FirstHandle(pub u64);

impl FirstHandle {
    /// The span has [`Exits`] as well.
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

/// The latest exit from a span through one handle.
pub struct Exit {
    pub owner: Owner,
    /// All that `owner` had come after when it exited.
    pub stamp: Stamp,
    /// Whether a handle at this address is surely still the same one. If not, the edge is a doubt.
    pub is_certain: bool,
    /// The address of the call stack at the exit. Polls of one future have the same, and its drop
    /// has another.
    pub depth: usize,
    /// It has left twice in a row at that depth, so this looks like a future that goes on.
    pub is_polled: bool,
}

/// A span's latest exit through each of its handles, unless that handle is known to be dropped.
#[derive(Default)]
pub struct Exits {
    /// Most spans have one handle, and need no more memory.
    first: Option<(Handle, Exit)>,
    others: HashMap<Handle, Exit>,
    latest: HashMap<Owner, Handle>,
    last: Option<Handle>,
    forgotten: Option<Box<Forgotten>>,
}

/// The handles that there was no room for.
enum Forgotten {
    LeftBy(HashMap<Handle, Owner>),
    TooMany,
}

impl Exits {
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
        let matter = others.filter(|(_, exit)| exit.is_certain || exit.is_polled);
        let forgotten =
            self.forgotten.get_or_insert_with(|| Box::new(Forgotten::LeftBy(HashMap::default())));
        if let Forgotten::LeftBy(owners) = &mut **forgotten {
            owners.extend(matter.map(|(handle, exit)| (handle, exit.owner)));
            if owners.len() > Self::MOST_FORGOTTEN {
                **forgotten = Forgotten::TooMany;
            }
        }
    }

    pub fn get(&self, handle: Handle) -> Option<&Exit> {
        let first = self.first.as_ref().filter(|(own, _)| *own == handle);
        first.map(|(_, exit)| exit).or_else(|| self.others.get(&handle))
    }

    /// The latest exit of all, if its handle surely still exists.
    pub fn last(&self) -> Option<&Exit> {
        self.get(self.last?).filter(|exit| exit.is_certain)
    }

    pub fn insert(&mut self, handle: Handle, mut exit: Exit) {
        self.last = Some(handle);
        if let Some(Forgotten::LeftBy(owners)) = self.forgotten.as_deref_mut() {
            owners.remove(&handle);
        }
        let is_same = |last: &Exit| (last.owner, last.depth) == (exit.owner, exit.depth);
        exit.is_polled = self.get(handle).is_some_and(is_same);
        if self.first.as_ref().is_none_or(|(own, _)| *own == handle) {
            self.others.remove(&handle);
            self.first = Some((handle, exit));
            return;
        }
        if self.latest.len().max(self.others.len()) >= Self::MOST {
            self.make_room();
        }
        if exit.is_certain {
            self.latest.insert(exit.owner, handle);
        }
        self.others.insert(handle, exit);
    }

    /// `owner` has dropped a handle, and `tracing` does not say which. Its exits are forgotten,
    /// except that they stay as doubts for a future that is being polled and for the `openers`
    /// first handle.
    pub fn dropped_by(&mut self, owner: Owner, openers: FirstHandle) {
        let is_gone = |handle: Handle, exit: &mut Exit| {
            if exit.owner != owner {
                return false;
            }
            exit.is_certain = false;
            exit.is_polled |= openers.is(handle);
            !exit.is_polled
        };
        self.first.take_if(|(handle, exit)| is_gone(*handle, exit));
        if let Some(handle) = self.latest.remove(&owner)
            && self.others.get_mut(&handle).is_some_and(|exit| is_gone(handle, exit))
        {
            self.others.remove(&handle);
        }
    }
}

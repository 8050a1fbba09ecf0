//! The order that `rewind_send`, `rewind_recv`, `rewind_read` and `rewind_write` give.
//!
//! The recorder turns keys into edges with a bounded table. What overflows that table goes to the
//! file as [`KeyStep`]s, and the reader runs those through a table of the same kind.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::event::{EdgeKind, EventId};

/// What an event does with a key. An event with several does them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum KeyOp {
    Recv,
    Read,
    Write,
    Send,
}

impl KeyOp {
    /// An operation's index is its code in a file.
    pub const ALL: [Self; 4] = [Self::Recv, Self::Read, Self::Write, Self::Send];

    /// False for nearly every name for which [`of_field`](Self::of_field) gives nothing.
    #[inline(always)]
    pub fn may_be_field(name: &str) -> bool {
        name.starts_with("rewind_")
    }

    /// The operation that a field of this name stands for.
    pub fn of_field(name: &str) -> Option<Self> {
        match name.strip_prefix("rewind_")? {
            "recv" => Some(Self::Recv),
            "read" => Some(Self::Read),
            "write" => Some(Self::Write),
            "send" => Some(Self::Send),
            _ => None,
        }
    }

    /// Messages and data have separate keys: a read of "7" does not depend on a send of "7".
    pub fn is_message(self) -> bool {
        matches!(self, Self::Recv | Self::Send)
    }

    /// The kind of the edges that it makes.
    pub fn edge_kind(self) -> EdgeKind {
        if self.is_message() { EdgeKind::Message } else { EdgeKind::Data }
    }
}

/// A key operation that the recorder left to the reader.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyStep {
    pub event: EventId,
    pub op: KeyOp,
    pub key: Key,
    /// The event's own causes are known already, and the step only restores the key's state.
    pub silent: bool,
}

struct State {
    /// The latest send or write.
    last: Option<EventId>,
    /// The reads since.
    reads: Vec<EventId>,
    /// False while operations from before this table may matter.
    whole: bool,
    /// The value of [`KeyTable::clock`] at the last operation.
    used: u64,
}

/// Most keys are short enough to need no allocation.
pub type Key = SmallVec<[u8; 24]>;

/// The state of each key.
#[derive(Default)]
pub struct KeyTable {
    /// Data keys, then message keys.
    states: [HashMap<Key, State>; 2],
    /// About the bytes that the states take.
    weight: usize,
    /// Any count that grows with time, which the owner sets to date the operations.
    pub clock: u64,
}

impl KeyTable {
    pub fn weight(&self) -> usize {
        self.weight
    }

    /// Does `op` for `event`, and adds what it depends on to `causes`.
    ///
    /// Returns whether those are all of its causes. `is_new` is asked of a key that the table does
    /// not hold, and says whether it has never been used.
    pub fn apply(
        &mut self,
        (event, op, key): (EventId, KeyOp, &[u8]),
        causes: &mut Vec<EventId>,
        is_new: impl FnOnce() -> bool,
    ) -> bool {
        let states = &mut self.states[usize::from(op.is_message())];
        let state = match states.get_mut(key) {
            Some(state) => state,
            None if op == KeyOp::Recv => return is_new(),
            None => {
                let whole = op == KeyOp::Send || is_new();
                self.weight += size_of::<(Key, State)>() + key.len();
                let state = State { last: None, reads: Vec::new(), whole, used: 0 };
                states.entry(key.into()).or_insert(state)
            }
        };
        let whole = state.whole;
        state.used = self.clock;
        if op != KeyOp::Send {
            causes.extend(state.last);
        }
        match op {
            KeyOp::Recv => {}
            KeyOp::Read => {
                match state.reads.iter_mut().rev().take(16).find(|read| read.strand == event.strand)
                {
                    Some(earlier) => *earlier = event,
                    None => {
                        self.weight += size_of::<EventId>();
                        state.reads.push(event);
                    }
                }
            }
            KeyOp::Write | KeyOp::Send => {
                self.weight -= size_of::<EventId>() * state.reads.len();
                causes.extend(std::mem::take(&mut state.reads));
                (state.last, state.whole) = (Some(event), true);
            }
        }
        whole
    }

    /// Removes the half of the keys that were used longest ago, and any with a great many reads.
    ///
    /// `park` gets each key, when it was last used, and the operations that would restore its
    /// state: none if the state is not whole, for the reader has had those operations already.
    pub fn evict(
        &mut self,
        mut park: impl FnMut(&[u8], u64, &mut dyn Iterator<Item = (EventId, KeyOp)>),
    ) {
        const MANY_READS: usize = 1 << 12;
        let mut uses: Vec<_> =
            self.states.iter().flat_map(HashMap::values).map(|state| state.used).collect();
        uses.sort_unstable();
        let median = uses.get(uses.len() / 2).copied().unwrap_or_default();
        for (states, op) in self.states.iter_mut().zip([KeyOp::Write, KeyOp::Send]) {
            let is_old =
                |_: &Key, state: &mut State| state.used <= median || state.reads.len() > MANY_READS;
            let mut old: Vec<_> = states.extract_if(is_old).collect();
            // In order of use, keys and ids compress far better than in the table's order.
            old.sort_unstable_by_key(|(_, state)| state.used);
            for (key, State { last, reads, whole, used }) in old {
                self.weight -= size_of::<(Key, State)>() + key.len() + size_of_val(&reads[..]);
                let reads = reads.into_iter().map(|read| (read, KeyOp::Read));
                let steps = last.map(|last| (last, op)).into_iter().chain(reads);
                park(&key, used, &mut steps.filter(|_| whole));
            }
        }
    }
}

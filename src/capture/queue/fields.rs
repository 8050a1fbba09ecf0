//! An event's fields as bytes, on their way into a batch.

use std::cell::Cell;

use crossbeam_channel::Receiver;

use super::signature::Signature;
use crate::store::{KeyOp, packed::Packed};

/// Few threads at once may hold an event of more bytes, and it never rests in an open batch.
pub const LARGE_BYTES: usize = 64 << 10;

/// The queue's answer to a thread that wants to record a large event.
pub enum Permit {
    /// Dropping it gives the token back.
    Taken(Receiver<()>),
    /// The event is recorded all the same.
    Skipped,
    /// The event is dropped.
    Refused,
}

impl Drop for Permit {
    fn drop(&mut self) {
        if let Self::Taken(tokens) = self {
            let _ = tokens.try_recv();
        }
    }
}

/// The fields of one event.
#[derive(Default)]
pub struct Fields {
    pub signature: Signature,
    pub values: Packed,
    /// Each operation on a key, with the length of the key.
    pub key_ops: Vec<(KeyOp, usize)>,
    pub keys: Vec<u8>,
    /// Set once it is large.
    pub permit: Option<Permit>,
}

thread_local! {
    /// Taken out while in use, so a `Debug` implementation that logs gets another.
    static SCRATCH: Cell<Option<Box<Fields>>> = const { Cell::new(None) };
}

impl Fields {
    /// No fields, in the memory of the thread's previous event. Values are cut at `value_bytes`.
    #[inline(always)]
    pub fn recycled(value_bytes: usize) -> Box<Self> {
        let mut fields = SCRATCH.try_with(Cell::take).ok().flatten().unwrap_or_default();
        fields.signature.clear();
        fields.values.reset(value_bytes);
        fields.key_ops.clear();
        fields.keys.clear();
        fields
    }

    /// Keeps its memory for the thread's next event.
    #[inline(always)]
    pub fn put_back(self: Box<Self>) {
        if self.values.bytes.capacity() <= LARGE_BYTES && !self.is_large() {
            let _ = SCRATCH.try_with(|scratch| scratch.set(Some(self)));
        }
    }

    #[inline(always)]
    pub fn is_large(&self) -> bool {
        self.permit.is_some()
    }

    /// Each of its operations on a key, with the key.
    pub fn operations(&self) -> impl Iterator<Item = (KeyOp, &[u8])> {
        let mut keys = &self.keys[..];
        self.key_ops.iter().filter_map(move |&(op, length)| Some((op, keys.split_off(..length)?)))
    }

    /// No values, and one operation on a key.
    pub fn keyed(op: KeyOp, key: &str) -> Self {
        Self { key_ops: vec![(op, key.len())], keys: key.into(), ..Self::default() }
    }
}

//! One event of a batch, with all of its parts.

use crate::{
    capture::{
        batch::{Entry, Note},
        signature::LONG_BYTES,
    },
    store::KeyOp,
};

#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    pub entry: &'a Entry,
    pub long_signature: &'a [u8],
    pub values: &'a [u8],
    pub notes: &'a [Note],
    keys: &'a [u8],
}

impl<'a> Arrival<'a> {
    /// Takes the event's bytes off the front of `bytes`.
    #[inline(always)]
    pub fn take(entry: &'a Entry, notes: &'a [Note], bytes: &mut &'a [u8]) -> Self {
        let mut take = |count: usize| {
            let taken;
            (taken, *bytes) = bytes.split_at(count);
            taken
        };
        let long_signature = take(LONG_BYTES * usize::from(entry.long_fields));
        let values = take(entry.value_bytes as usize);
        let keys = take(key_lengths(notes).map(|(_, length)| length).sum());
        Self { entry, long_signature, values, notes, keys }
    }

    /// Each of its operations on a key, with the key.
    pub fn operations(&self) -> impl Iterator<Item = (KeyOp, &'a [u8])> {
        let mut keys = self.keys;
        key_lengths(self.notes)
            .filter_map(move |(op, length)| Some((op, keys.split_off(..length)?)))
    }
}

fn key_lengths(notes: &[Note]) -> impl Iterator<Item = (KeyOp, usize)> {
    notes.iter().filter_map(|note| match *note {
        Note::Key(op, length) => Some((op, length as usize)),
        _ => None,
    })
}

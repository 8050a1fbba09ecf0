//! Turns an event's fields into bytes. This is where the application's own code runs, in `Debug`
//! implementations that may log or panic, so it happens before any lock is taken.

use std::{
    error::Error,
    fmt::{self, Write as _},
    io::Write as _,
    panic::{AssertUnwindSafe, catch_unwind},
};

use tracing::field::{Field, Visit};

use super::shared::Shared;
use crate::{
    capture::{
        queue::{
            fields::{Fields, LARGE_BYTES, Permit},
            signature::{LONG_BYTES, SHORT_FIELDS},
        },
        strands::running::aloud,
    },
    store::{
        KeyOp, limits,
        packed::{Packed, Text, Type},
    },
};

/// A longer key is replaced by its digest.
const KEY_BYTES: usize = 256;
/// A chain of errors could be a loop.
const ERROR_SOURCES: usize = 64;

/// The fields that `visit` records.
#[inline(always)]
pub fn collect_fields(shared: &Shared, visit: impl FnOnce(&mut Visitor<'_>)) -> Box<Fields> {
    let mut fields = Fields::recycled(shared.value_bytes);
    let next = if shared.redacted.is_empty() { 0 } else { SHORT_FIELDS };
    visit(&mut Visitor { fields: &mut fields, shared, next });
    fields
}

pub struct Visitor<'a> {
    fields: &'a mut Fields,
    shared: &'a Shared,
    /// The fields from this index on are in order, fit the short signature and are not redacted.
    next: usize,
}

impl Visitor<'_> {
    /// Records field number `index`, whose value `pack` writes.
    #[inline(always)]
    pub fn put(&mut self, index: usize, name: &str, kind: Type, mut pack: impl FnMut(&mut Packed)) {
        match self.admit(index, name, kind) {
            true => pack(&mut self.fields.values),
            false => self.put_slowly(index, name, kind, &mut pack),
        }
    }

    /// Adds a field to the signature if nothing is unusual about it, and says whether it did.
    #[inline(always)]
    fn admit(&mut self, index: usize, name: &str, kind: Type) -> bool {
        let is_plain = (self.next..SHORT_FIELDS).contains(&index) && !KeyOp::may_be_field(name);
        if is_plain {
            self.fields.signature.push_short(index, kind);
            self.next = index + 1;
        }
        is_plain
    }

    #[inline(never)]
    fn put_slowly(
        &mut self,
        index: usize,
        name: &str,
        mut kind: Type,
        pack: &mut dyn FnMut(&mut Packed),
    ) {
        self.next = SHORT_FIELDS;
        let Fields { signature, values, .. } = &mut *self.fields;
        let has_room = signature.long.len() < LONG_BYTES * (limits::FIELDS - 16);
        let (Ok(index), true) = (u16::try_from(index), has_room) else { return };
        let (op, start) = (KeyOp::of_field(name), values.bytes.len());
        let redacted = self.shared.redacted.iter().any(|secret| secret == name);
        if op.is_some() || !redacted {
            pack(values);
        }
        if op.is_some() || redacted {
            kind = self.unusual(op, redacted, kind, start);
        }
        self.fields.signature.push(index, kind);
    }

    /// Takes the key out of the value at `start`, or hides the value, or both. Gives its new type.
    fn unusual(&mut self, op: Option<KeyOp>, redacted: bool, kind: Type, start: usize) -> Type {
        let Fields { values, key_ops, keys, .. } = &mut *self.fields;
        let key_start = keys.len();
        if let Some(op) = op {
            let value = kind.take(&mut &values.bytes[start..]);
            // Writing to a vector cannot fail.
            let _ = match kind {
                Type::Str | Type::Formatted => keys.write_all(value),
                _ => write!(keys, "{}", kind.unpack(value)),
            };
            if redacted || keys.len() - key_start > KEY_BYTES {
                let [high, low] =
                    [0u8, 1].map(|half| self.shared.digest((half, &keys[key_start..])));
                keys.truncate(key_start);
                let _ = write!(keys, " {high:016x}{low:016x}");
            }
            key_ops.push((op, keys.len() - key_start));
        }
        if !redacted {
            return kind;
        }
        // A hidden key shows its digest, or `merge` would take all hidden keys for the same one.
        values.bytes.truncate(start);
        values.text(|text| {
            [b"[redacted", &keys[key_start..], b"]"].iter().for_each(|part| text.bytes(part))
        });
        Type::Str
    }

    /// Checking for room first leaves the usual case no call to make, and no registers to save.
    #[inline(always)]
    fn word(&mut self, field: &Field, kind: Type, word: u64) {
        let bytes = &self.fields.values.bytes;
        if bytes.capacity() - bytes.len() >= 8 && self.admit(field.index(), field.name(), kind) {
            self.fields.values.word(word);
        } else {
            self.word_slowly(field, kind, word);
        }
    }

    #[inline(never)]
    fn word_slowly(&mut self, field: &Field, kind: Type, word: u64) {
        self.put(field.index(), field.name(), kind, move |values| values.word(word));
    }

    /// To be called before `bytes` more are added. False if the event is going to be dropped.
    #[inline(always)]
    fn make_room(&mut self, bytes: usize) -> bool {
        self.fields.values.bytes.len() + bytes <= LARGE_BYTES && !self.fields.is_large()
            || self.make_much_room(bytes)
    }

    #[cold]
    fn make_much_room(&mut self, bytes: usize) -> bool {
        let Fields { permit, values, .. } = &mut *self.fields;
        if let Permit::Refused =
            permit.get_or_insert_with(|| self.shared.queue.permit_large_event())
        {
            return false;
        }
        // Doubling would waste as much again. The rest is for the fields that follow.
        if values.bytes.capacity() - values.bytes.len() < bytes {
            values.bytes.reserve_exact(bytes.min(self.shared.value_bytes) + LARGE_BYTES);
        }
        true
    }

    /// Records a text that the application's code writes.
    #[inline(always)]
    fn formatted(&mut self, field: &Field, kind: Type, write: impl Fn(&mut Text<'_>)) {
        if let Some(Permit::Refused) = self.fields.permit {
            return;
        }
        self.put(
            field.index(),
            field.name(),
            kind,
            #[inline(always)]
            |values| {
                values.text(|text| {
                    if catch_unwind(AssertUnwindSafe(|| aloud(|| write(text)))).is_err() {
                        text.push("[formatting panicked]");
                    }
                });
            },
        );
        self.make_room(0);
    }
}

impl Visit for Visitor<'_> {
    fn record_bool(&mut self, field: &Field, value: bool) {
        self.word(field, Type::Bool, value.into());
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.word(field, Type::I64, value as u64);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.word(field, Type::U64, value);
    }

    fn record_f64(&mut self, field: &Field, value: f64) {
        self.word(field, Type::F64, value.to_bits());
    }

    fn record_i128(&mut self, field: &Field, value: i128) {
        self.put(field.index(), field.name(), Type::I128, |values| values.wide(value as u128));
    }

    fn record_u128(&mut self, field: &Field, value: u128) {
        self.put(field.index(), field.name(), Type::U128, |values| values.wide(value));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        if !self.make_room(value.len()) {
            return;
        }
        self.put(field.index(), field.name(), Type::Str, |values| {
            values.text(|text| text.push(value))
        });
    }

    fn record_bytes(&mut self, field: &Field, value: &[u8]) {
        if !self.make_room(value.len()) {
            return;
        }
        self.put(field.index(), field.name(), Type::Bytes, |values| {
            values.text(|text| text.bytes(value))
        });
    }

    fn record_error(&mut self, field: &Field, value: &(dyn Error + 'static)) {
        let chain = std::iter::successors(Some(value), |&error| error.source());
        self.formatted(field, Type::Error, |text| text.chain(chain.clone().take(ERROR_SOURCES)));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        // A `Debug` that fails has written all that there is to keep.
        self.formatted(field, Type::Formatted, |text| _ = write!(text, "{value:?}"));
    }
}

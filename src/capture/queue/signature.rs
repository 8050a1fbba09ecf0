//! Which fields of its callsite an event has, and their types.

use crate::store::packed::Type;

/// How many fields fit the short part.
pub const SHORT_FIELDS: usize = 16;
/// A field's index as two bytes, and its type.
pub const LONG_BYTES: usize = 3;

/// Nearly every signature fits the one word, which is then all that is copied and compared.
#[derive(Default)]
pub struct Signature {
    /// Four bits for each of the first 16 fields: its type plus 1, or 0 if it has no value.
    pub short: u64,
    /// The fields from the first one that is past those, or out of order.
    pub long: Vec<u8>,
}

impl Signature {
    pub const fn new() -> Self {
        Self { short: 0, long: Vec::new() }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.short = 0;
        self.long.clear();
    }

    /// Adds a field that fits the word, and comes after all others.
    #[inline(always)]
    pub fn push_short(&mut self, index: usize, kind: Type) {
        self.short |= (kind as u64 + 1) << (4 * index);
    }

    pub fn push(&mut self, index: u16, kind: Type) {
        let short = usize::from(index);
        if short < SHORT_FIELDS && self.short >> (4 * short) == 0 && self.long.is_empty() {
            self.push_short(short, kind);
        } else {
            self.long.extend(index.to_le_bytes().into_iter().chain([kind as u8]));
        }
    }
}

/// The index and type of each field of a signature, in order.
pub fn fields(short: u64, long: &[u8]) -> impl Iterator<Item = (usize, Type)> {
    let short = (0..SHORT_FIELDS)
        .filter_map(move |index| Some((index, (short >> (4 * index) & 15).checked_sub(1)? as u8)));
    let long = long
        .as_chunks()
        .0
        .iter()
        .map(|&[low, high, code]| (u16::from_le_bytes([low, high]).into(), code));
    short.chain(long).map(|(index, code)| (index, Type::ALL[usize::from(code)]))
}

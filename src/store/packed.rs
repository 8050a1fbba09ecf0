//! An event's values in memory, between the thread that records them and the columns.
//!
//! A number takes 8 bytes, or 16; a text takes a 4-byte length and its bytes. Types and names are
//! kept apart, in the event's shape.

use std::fmt::{self, Write};

use super::limits;
use crate::event::Value;

/// Separates an error from its source. It is not a byte of any UTF-8 text.
pub const NEXT_SOURCE: u8 = 0xFF;

/// The type of a value. The discriminant is its code in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Type {
    Bool,
    I64,
    U64,
    I128,
    U128,
    F64,
    Str,
    Formatted,
    Bytes,
    Error,
}

impl Type {
    /// By code.
    pub const ALL: [Self; 10] = {
        use Type::*;
        [Bool, I64, U64, I128, U128, F64, Str, Formatted, Bytes, Error]
    };

    /// The bytes that a packed value takes, unless it is a text.
    #[inline(always)]
    pub fn width(self) -> Option<usize> {
        match self {
            Self::Bool | Self::I64 | Self::U64 | Self::F64 => Some(8),
            Self::I128 | Self::U128 => Some(16),
            Self::Str | Self::Formatted | Self::Bytes | Self::Error => None,
        }
    }

    /// Takes one value off the front of `packed`, and gives its bytes without any length.
    #[inline(always)]
    pub fn take<'a>(self, packed: &mut &'a [u8]) -> &'a [u8] {
        let length = self.width().unwrap_or_else(|| {
            let length = packed.split_off(..4).and_then(|bytes| bytes.first_chunk());
            length.map_or(0, |&bytes| u32::from_le_bytes(bytes) as usize)
        });
        packed.split_off(..length).unwrap_or_default()
    }

    /// The value whose bytes [`take`](Self::take) gave.
    pub fn unpack(self, bytes: &[u8]) -> Value {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let wide = || bytes.first_chunk().map_or(0, |&bytes| u128::from_le_bytes(bytes));
        match self {
            Self::Bool => Value::Bool(word(bytes) != 0),
            Self::I64 => Value::I64(word(bytes) as i64),
            Self::U64 => Value::U64(word(bytes)),
            Self::I128 => Value::I128(wide() as i128),
            Self::U128 => Value::U128(wide()),
            Self::F64 => Value::F64(f64::from_bits(word(bytes))),
            Self::Str => Value::Str(text(bytes)),
            Self::Formatted => Value::Formatted(text(bytes)),
            Self::Bytes => Value::Bytes(bytes.to_vec()),
            Self::Error => Value::Error(bytes.split(|&b| b == NEXT_SOURCE).map(text).collect()),
        }
    }
}

/// The number in the first 8 of `bytes`.
#[inline]
pub fn word(bytes: &[u8]) -> u64 {
    bytes.first_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes))
}

/// The values of one event.
pub struct Packed {
    pub bytes: Vec<u8>,
    /// The bytes at which a value is cut. The whole event may take a fixed multiple of it.
    value_bytes: usize,
}

impl Default for Packed {
    fn default() -> Self {
        Self { bytes: Vec::new(), value_bytes: limits::VALUE_BYTES }
    }
}

impl Packed {
    /// Empties it, for an event whose values are cut at `value_bytes` or at the format's limit.
    #[inline]
    pub fn reset(&mut self, value_bytes: usize) {
        self.bytes.clear();
        self.value_bytes = value_bytes.min(limits::VALUE_BYTES);
    }

    #[inline]
    pub fn word(&mut self, word: u64) {
        self.bytes.extend_from_slice(&word.to_le_bytes());
    }

    pub fn wide(&mut self, wide: u128) {
        self.bytes.extend_from_slice(&wide.to_le_bytes());
    }

    /// Appends the text that `fill` writes, cut and marked if it is past a limit.
    #[inline(always)]
    pub fn text(&mut self, fill: impl FnOnce(&mut Text<'_>)) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&[0; 4]);
        let event_bytes = self.value_bytes * (limits::EVENT_BYTES / limits::VALUE_BYTES);
        let room = self.value_bytes.min(event_bytes.saturating_sub(start));
        let mut text = Text { bytes: &mut self.bytes, room, cut: 0 };
        fill(&mut text);
        if text.cut > 0 {
            text.mark();
        }
        let length = (self.bytes.len() - start - 4) as u32;
        self.bytes[start..start + 4].copy_from_slice(&length.to_le_bytes());
    }

    /// Appends any value, and gives its type.
    pub fn value(&mut self, value: &Value) -> Type {
        let (_, kind) = match value {
            Value::Bool(value) => (self.word(u64::from(*value)), Type::Bool),
            Value::I64(value) => (self.word(*value as u64), Type::I64),
            Value::U64(value) => (self.word(*value), Type::U64),
            Value::I128(value) => (self.wide(*value as u128), Type::I128),
            Value::U128(value) => (self.wide(*value), Type::U128),
            Value::F64(value) => (self.word(value.to_bits()), Type::F64),
            Value::Str(value) => (self.text(|text| text.keep(value)), Type::Str),
            Value::Formatted(value) => (self.text(|text| text.keep(value)), Type::Formatted),
            Value::Bytes(value) => (self.text(|text| text.bytes(value)), Type::Bytes),
            Value::Error(chain) => (self.text(|text| text.chain(chain)), Type::Error),
        };
        kind
    }
}

/// A text that is being packed. It counts what does not fit.
pub struct Text<'a> {
    bytes: &'a mut Vec<u8>,
    room: usize,
    cut: usize,
}

impl Text<'_> {
    #[inline(always)]
    pub fn push(&mut self, text: &str) {
        match self.room.checked_sub(text.len()) {
            Some(room) => {
                self.room = room;
                self.bytes.extend_from_slice(text.as_bytes());
            }
            None => self.append(text.as_bytes(), text.floor_char_boundary(self.room)),
        }
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.append(bytes, bytes.len().min(self.room));
    }

    /// Writes an error and its sources.
    pub fn chain(&mut self, messages: impl IntoIterator<Item = impl fmt::Display>) {
        for (index, message) in messages.into_iter().enumerate() {
            if index > 0 {
                self.bytes(&[NEXT_SOURCE]);
            }
            // A `Display` that fails has written all that there is to keep.
            let _ = write!(self, "{message}");
        }
    }

    #[cold]
    fn mark(&mut self) {
        self.bytes.extend_from_slice(format!("… [{} more bytes cut]", self.cut).as_bytes());
    }

    /// Like `push`, but a text that was cut before keeps its mark, and so its true length.
    fn keep(&mut self, text: &str) {
        const LONGEST_MARK: usize = 48;
        if text.ends_with(" more bytes cut]") {
            self.room += LONGEST_MARK;
        }
        self.push(text);
    }

    #[inline(never)]
    fn append(&mut self, bytes: &[u8], kept: usize) {
        self.bytes.extend_from_slice(&bytes[..kept]);
        self.room = if kept < bytes.len() { 0 } else { self.room - kept };
        self.cut = self.cut.saturating_add(bytes.len() - kept);
    }
}

impl Write for Text<'_> {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push(text);
        Ok(())
    }

    /// The quotes of each `Debug` string come this way.
    fn write_char(&mut self, letter: char) -> fmt::Result {
        match letter.is_ascii() && self.room > 0 {
            true => {
                self.room -= 1;
                self.bytes.push(letter as u8);
            }
            false => self.push(letter.encode_utf8(&mut [0; 4])),
        }
        Ok(())
    }
}

//! Typed field values.

use std::fmt::{self, Write};

use serde::{Serialize, Serializer};

use crate::text::{Escaped, is_plain_in_quotes, push_escaped};

/// A field's value, with the type that it was recorded with.
///
/// `Display` gives the bare text, by which keys and `field=value` compare. With `{:#}` a string
/// has quotes, and the text is safe for a terminal. `Serialize` keeps JSON types, and gives text
/// for what JSON cannot hold (NaN and the infinities).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A `bool`.
    Bool(bool),
    /// A signed integer of up to 64 bits.
    I64(i64),
    /// An unsigned integer of up to 64 bits.
    U64(u64),
    /// An `i128`.
    I128(i128),
    /// A `u128`.
    U128(u128),
    /// A float, bit for bit.
    F64(f64),
    /// A string.
    Str(String),
    /// What a `Debug` or `Display` implementation wrote.
    Formatted(String),
    /// A byte slice.
    Bytes(Vec<u8>),
    /// An error's message, then the message of each of its sources.
    Error(Vec<String>),
}

impl Value {
    /// Gives `take` what `{}` prints, without the cost of formatting for the common values.
    #[inline]
    pub(crate) fn with_text<T>(&self, take: impl FnOnce(&str) -> T) -> T {
        let mut digits = [0; 24];
        match self {
            Self::Bool(value) => take(if *value { "true" } else { "false" }),
            Self::I64(value) => take(itoa::Buffer::new().format(*value)),
            Self::U64(value) => take(itoa::Buffer::new().format(*value)),
            Self::F64(value) if let Some(text) = short_decimal(*value, &mut digits) => take(text),
            Self::Str(text) | Self::Formatted(text) => take(text),
            _ => take(&self.to_string()),
        }
    }

    /// Appends what `{:#}` prints.
    #[doc(hidden)]
    #[inline]
    pub fn push_to(&self, out: &mut String) {
        match self {
            Self::Str(text) if is_plain_in_quotes(text) => {
                out.push('"');
                out.push_str(text);
                out.push('"');
            }
            Self::Str(_) => _ = write!(out, "{self:#}"),
            Self::U64(value) => out.push_str(itoa::Buffer::new().format(*value)),
            _ => self.with_text(|text| push_escaped(out, text)),
        }
    }
}

/// What `{:?}` prints, for a positive `value` with few decimals. No two decimals of at most 15
/// digits are the same float, so this one is the shortest.
fn short_decimal(value: f64, digits: &mut [u8; 24]) -> Option<&str> {
    const DECIMALS: usize = 4;
    const SCALE: u64 = 10u64.pow(DECIMALS as u32);
    let scaled = (value * SCALE as f64 + 0.5) as u64;
    if !(0.001..1e10).contains(&value) || scaled as f64 / SCALE as f64 != value {
        return None;
    }
    let mut buffer = itoa::Buffer::new();
    let whole = buffer.format(scaled / SCALE).as_bytes();
    let point = whole.len();
    digits[..point].copy_from_slice(whole);
    digits[point..=point + DECIMALS]
        .copy_from_slice(buffer.format(SCALE + scaled % SCALE).as_bytes());
    digits[point] = b'.';
    let zeros =
        digits[point + 2..=point + DECIMALS].iter().rev().take_while(|&&it| it == b'0').count();
    str::from_utf8(&digits[..=point + DECIMALS - zeros]).ok()
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Str(text) if f.alternate() => write!(f, "{text:?}"),
            _ if f.alternate() => write!(f, "{}", Escaped(self)),
            Self::Bool(value) => value.fmt(f),
            Self::I64(value) => value.fmt(f),
            Self::U64(value) => value.fmt(f),
            Self::I128(value) => value.fmt(f),
            Self::U128(value) => value.fmt(f),
            Self::F64(value) => write!(f, "{value:?}"),
            Self::Str(text) | Self::Formatted(text) => text.fmt(f),
            Self::Bytes(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}")),
            Self::Error(chain) => f.write_str(&chain.join(": ")),
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Bool(value) => value.serialize(serializer),
            Self::I64(value) => value.serialize(serializer),
            Self::U64(value) => value.serialize(serializer),
            Self::I128(value) => value.serialize(serializer),
            Self::U128(value) => value.serialize(serializer),
            Self::F64(value) if value.is_finite() => value.serialize(serializer),
            Self::Str(text) | Self::Formatted(text) => serializer.serialize_str(text),
            Self::Bytes(bytes) => bytes.serialize(serializer),
            _ => serializer.collect_str(self),
        }
    }
}

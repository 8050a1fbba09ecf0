//! Typed field values.

use std::fmt;

use serde::{Serialize, Serializer};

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

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Str(text) if f.alternate() => write!(f, "{text:?}"),
            _ if f.alternate() => write!(f, "{}", crate::text::Escaped(self)),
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
            Self::Bytes(bytes) => bytes.serialize(serializer),
            _ => serializer.collect_str(self),
        }
    }
}

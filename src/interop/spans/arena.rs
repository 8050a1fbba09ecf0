//! Compact storage for the ids and fields of millions of spans.

use std::{
    hash::{Hash, Hasher},
    ops::Range,
};

use crate::{
    event::Value,
    interop::symbols::{Symbol, Symbols},
    store::packed::{Packed, Type},
};

/// A trace's or a span's id. Jaeger may leave out leading zeros, so those do not count.
#[derive(Clone, Copy)]
pub enum Id {
    Hex { halves: [u64; 2], digits: u8 },
    Text(Symbol),
}

impl Id {
    fn key(self) -> Result<[u64; 2], Symbol> {
        match self {
            Self::Hex { halves, .. } => Ok(halves),
            Self::Text(symbol) => Err(symbol),
        }
    }

    /// Both formats write "no id" as nothing or as zeros.
    pub fn is_none(self) -> bool {
        self.key() == Ok([0, 0])
    }
}

impl PartialEq for Id {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Id {}

impl Hash for Id {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.key().hash(hasher);
    }
}

/// Some fields in an [`Arena`].
#[derive(Clone, Default)]
pub struct FieldList {
    heads: Range<usize>,
    bytes: Range<usize>,
}

#[derive(Default)]
pub struct Arena {
    pub symbols: Symbols,
    heads: Vec<(Symbol, Type)>,
    bytes: Vec<u8>,
    scratch: Packed,
}

impl Arena {
    pub fn id(&mut self, text: &str) -> Id {
        match u128::from_str_radix(text, 16) {
            Ok(id) if text.len() <= 32 && !text.starts_with('+') => {
                Id::Hex { halves: [(id >> 64) as u64, id as u64], digits: text.len() as u8 }
            }
            _ if text.is_empty() => Id::Hex { halves: [0, 0], digits: 0 },
            _ => Id::Text(self.symbols.intern(text)),
        }
    }

    pub fn id_text(&self, id: Id) -> String {
        match id {
            Id::Hex { digits: 0, .. } => String::new(),
            Id::Hex { halves: [high, low], digits } => {
                format!("{:01$x}", u128::from(high) << 64 | u128::from(low), digits.into())
            }
            Id::Text(symbol) => self.symbols[symbol].to_string(),
        }
    }

    pub fn store(&mut self, fields: &[(String, Value)]) -> FieldList {
        let (heads, bytes) = (self.heads.len(), self.bytes.len());
        self.scratch.bytes.clear();
        for (name, value) in fields {
            self.heads.push((self.symbols.intern(name), self.scratch.value(value)));
        }
        self.bytes.extend_from_slice(&self.scratch.bytes);
        FieldList { heads: heads..self.heads.len(), bytes: bytes..self.bytes.len() }
    }

    pub fn fields(&self, list: &FieldList) -> impl Iterator<Item = (Symbol, Value)> {
        let (heads, mut bytes) = self.content(list);
        heads.iter().map(move |&(name, kind)| (name, kind.unpack(kind.take(&mut bytes))))
    }

    /// The value of the first field that is called `name`.
    pub fn field(&self, list: &FieldList, name: &str) -> Option<Value> {
        self.fields(list).find(|&(own, _)| &*self.symbols[own] == name).map(|(_, value)| value)
    }

    /// The stored form of some fields, for comparing and hashing them.
    pub fn content(&self, list: &FieldList) -> (&[(Symbol, Type)], &[u8]) {
        (&self.heads[list.heads.clone()], &self.bytes[list.bytes.clone()])
    }
}

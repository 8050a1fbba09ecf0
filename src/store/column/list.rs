//! Lists of byte strings.

use super::ints;
use crate::{
    error::Result,
    store::{
        bytes::{Cursor, size, total},
        section::Section,
    },
};

/// Byte strings, end to end.
#[derive(Default)]
pub struct List {
    pub bytes: Vec<u8>,
    pub ends: Vec<usize>,
}

impl List {
    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.bytes[start..self.ends[index]]
    }

    pub fn put<'a>(out: &mut Section, texts: impl Iterator<Item = &'a [u8]> + Clone) {
        ints::put(out, texts.clone().map(|text| text.len() as u64));
        out.block(|bytes| texts.for_each(|text| bytes.extend_from_slice(text)));
    }

    pub fn read(cursor: &mut Cursor<'_>, count: usize) -> Result<Self> {
        let lengths = ints::get(cursor, count)?;
        let bytes = cursor.take(total(&lengths))?.to_vec();
        cursor.reserve::<u8>(bytes.len())?;
        let mut end = 0;
        let add = |length| {
            end += size(length);
            end
        };
        Ok(Self { bytes, ends: lengths.into_iter().map(add).collect() })
    }
}

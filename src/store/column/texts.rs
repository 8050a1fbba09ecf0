//! Columns of byte strings: the distinct ones, and which of them each row has.

use super::{interner::Interner, ints, templates};
use crate::{
    Result,
    store::{
        bytes::{Cursor, malformed, size, total},
        section::Section,
    },
};

const PLAIN: u8 = 0;
const TEMPLATES: u8 = 1;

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

/// A decoded column.
pub struct Texts {
    entries: List,
    indices: Vec<u64>,
}

impl Texts {
    pub fn get(&self, row: usize) -> &[u8] {
        self.entries.get(self.indices[row] as usize)
    }

    pub fn text(&self, row: usize) -> String {
        String::from_utf8_lossy(self.get(row)).into_owned()
    }
}

pub fn put<'a>(out: &mut Section, texts: impl Iterator<Item = &'a [u8]>) {
    let mut interner = Interner::default();
    let indices: Vec<_> = texts.map(|text| interner.index(text)).collect();
    put_interned(out, &interner.entries, indices.into_iter());
}

/// Writes the texts of `known` that have these `indices`.
///
/// A row's code is 0 where its text appears for the first time, else its entry's index plus 1.
pub fn put_interned(out: &mut Section, known: &List, indices: impl Iterator<Item = u32>) {
    let (mut entries, mut code_of) = (Vec::new(), vec![0; known.ends.len()]);
    let code = |index: u32| {
        let code = code_of[index as usize];
        if code == 0 {
            entries.push(known.get(index as usize));
            code_of[index as usize] = entries.len() as u32;
        }
        code
    };
    // The first row's code is always 0.
    let [_, codes @ ..] = &indices.map(code).collect::<Vec<u32>>()[..] else { return };
    ints::put_slice(out, codes);
    match templates::split(&entries) {
        Some(split) => {
            out.bytes.push(TEMPLATES);
            split.put(out);
        }
        None => {
            out.bytes.push(PLAIN);
            List::put(out, entries.iter().copied());
        }
    }
}

pub fn get(cursor: &mut Cursor<'_>, count: usize) -> Result<Texts> {
    if count == 0 {
        return Ok(Texts { entries: List::default(), indices: Vec::new() });
    }
    let mut indices = ints::get(cursor, count - 1)?;
    indices.reserve_exact(1);
    indices.insert(0, 0);
    let mut distinct = 0;
    for code in &mut indices {
        *code = match *code {
            0 => {
                distinct += 1;
                distinct - 1
            }
            code if code <= distinct => code - 1,
            _ => return Err(ints::unknown_entry()),
        };
    }
    let entries = match cursor.byte()? {
        PLAIN => List::read(cursor, distinct as usize)?,
        TEMPLATES => templates::get(cursor, distinct as usize)?,
        _ => return Err(malformed("a text column has an unknown mode")),
    };
    Ok(Texts { entries, indices })
}

//! Columns of byte strings: the distinct ones, and which of them each row has.

use foldhash::HashMap;

use super::{ints, templates};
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

/// A row's code is 0 where its text appears for the first time, else the text's index plus 1.
pub fn put<'a>(out: &mut Section, texts: impl Iterator<Item = &'a [u8]>) {
    let mut entries: Vec<&[u8]> = Vec::new();
    let mut code_of = HashMap::default();
    let mut previous: Option<(&[u8], u64)> = None;
    let code = |text: &'a [u8]| match previous {
        Some((same, code)) if same == text => code,
        _ => {
            let fresh = entries.len() as u64 + 1;
            let code = *code_of.entry(text).or_insert(fresh);
            previous = Some((text, code));
            if code == fresh {
                entries.push(text);
            }
            if code == fresh { 0 } else { code }
        }
    };
    let codes: Vec<u64> = texts.map(code).collect();
    if codes.is_empty() {
        return;
    }
    // The first row's code is always 0.
    ints::put(out, codes.into_iter().skip(1));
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

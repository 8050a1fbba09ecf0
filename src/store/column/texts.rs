//! Columns of byte strings: a list of entries, and which of them each row has.

pub use super::list::List;
use super::{
    interner::Interner,
    ints,
    templates::{self, Wordings},
};
use crate::{
    error::Result,
    store::{
        bytes::{Cursor, malformed},
        section::Section,
    },
};

const PLAIN: u8 = 0;
const TEMPLATES: u8 = 1;

/// A decoded column.
pub struct Texts {
    entries: List,
    indices: Vec<u32>,
}

impl Texts {
    /// The bytes of its longest text.
    pub fn longest(&self) -> usize {
        (0..self.entries.ends.len()).map(|at| self.entries.get(at).len()).max().unwrap_or(0)
    }

    #[inline]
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
    put_interned(out, &interner, indices.into_iter());
}

/// Writes the entries of `interner` that have these `indices`.
///
/// A row's code is 0 where its text appears for the first time, else its entry's index plus 1.
pub fn put_interned(out: &mut Section, interner: &Interner, indices: impl Iterator<Item = u32>) {
    let (known, count) = (&interner.entries, interner.entries.ends.len());
    let (mut entries, mut code_of) = (Vec::with_capacity(count), vec![0; count]);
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
    let split = (!interner.lacks_templates.get()).then(|| templates::split(&entries)).flatten();
    interner.lacks_templates.set(split.is_none());
    match split {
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
    let (codes, entries) = get_start(cursor, count)?;
    let entries = match entries {
        Entries::Plain(list) => list,
        Entries::Templates(wordings) => wordings.fill(cursor)?,
    };
    Ok(Texts { entries, indices: indices(&codes)? })
}

/// Moves past a column, and decodes no more than it takes to find the end.
pub fn skip(cursor: &mut Cursor<'_>, count: usize) -> Result<()> {
    match (count > 0).then(|| get_start(cursor, count)).transpose()? {
        Some((_, Entries::Templates(wordings))) => wordings.skip_numbers(cursor),
        _ => Ok(()),
    }
}

/// Whether each row `passes`, which is asked once for each entry. `None` if no row does.
///
/// `may_pass` gets each template, with a byte that is not UTF-8 in place of each number. If it
/// rules them all out, no text is built.
pub fn judge(
    cursor: &mut Cursor<'_>,
    count: usize,
    may_pass: impl FnMut(&[u8]) -> bool,
    mut passes: impl FnMut(&[u8]) -> bool,
) -> Result<Option<Vec<bool>>> {
    if count == 0 {
        return Ok(None);
    }
    let (codes, entries) = get_start(cursor, count)?;
    let entries = match entries {
        Entries::Plain(list) => list,
        Entries::Templates(wordings) if wordings.iter().any(may_pass) => wordings.fill(cursor)?,
        Entries::Templates(wordings) => return wordings.skip_numbers(cursor).map(|()| None),
    };
    let passed: Vec<_> = (0..entries.ends.len()).map(|at| passes(entries.get(at))).collect();
    if !passed.contains(&true) {
        return Ok(None);
    }
    Ok(Some(indices(&codes)?.into_iter().map(|index| passed[index as usize]).collect()))
}

enum Entries {
    Plain(List),
    /// Their numbers are still to be read.
    Templates(Wordings),
}

/// The codes of the rows after the first, and the entries, of a column that has rows.
fn get_start(cursor: &mut Cursor<'_>, count: usize) -> Result<(Vec<u32>, Entries)> {
    let codes = ints::get_narrow::<u32>(cursor, count - 1)?;
    let distinct = 1 + codes.iter().map(|&code| u32::from(code == 0)).sum::<u32>() as usize;
    let entries = match cursor.byte()? {
        PLAIN => Entries::Plain(List::read(cursor, distinct)?),
        TEMPLATES => Entries::Templates(Wordings::read(cursor, distinct)?),
        _ => return Err(malformed("a text column has an unknown mode")),
    };
    Ok((codes, entries))
}

/// Each row's entry.
fn indices(codes: &[u32]) -> Result<Vec<u32>> {
    let (mut indices, mut distinct, mut is_valid) = (vec![0; codes.len() + 1], 1, true);
    for (index, &code) in indices[1..].iter_mut().zip(codes) {
        is_valid &= code <= distinct;
        distinct += u32::from(code == 0);
        *index = if code == 0 { distinct } else { code } - 1;
    }
    if is_valid { Ok(indices) } else { Err(ints::unknown_entry()) }
}

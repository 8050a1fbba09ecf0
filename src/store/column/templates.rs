//! Texts that differ only in their numbers, such as formatted messages: the wording is stored once,
//! and each number goes to an integer column.

use std::io::Write;

use foldhash::HashMap;

use super::{ints, texts::List};
use crate::{
    Result,
    store::{
        bytes::{Cursor, size},
        section::Section,
    },
};

/// Stands for a number in a template. It is not a byte of any UTF-8 text.
const SLOT: u8 = 0xFE;
/// Any number of this many digits fits an `i64`.
const MOST_DIGITS: usize = 18;
/// Templates pay off where each serves at least this many texts.
const TEXTS_PER_TEMPLATE: usize = 8;
/// Longer texts would make a great many columns.
const LONGEST_TEXT: usize = 1024;

pub struct Split {
    /// Each template, and the numbers of its texts, one text after the other.
    templates: Vec<(Vec<u8>, Vec<u64>)>,
    indices: Vec<u64>,
}

/// Splits `texts`, unless they have too little in common.
pub fn split(texts: &[&[u8]]) -> Option<Split> {
    let mut split = Split { templates: Vec::new(), indices: Vec::new() };
    let mut index_of = HashMap::<Vec<u8>, usize>::default();
    let (mut template, mut numbers) = (Vec::new(), Vec::new());
    for (seen, text) in texts.iter().enumerate() {
        if text.len() > LONGEST_TEXT || text.contains(&SLOT) {
            return None;
        }
        take_numbers(text, &mut template, &mut numbers);
        let index = match index_of.get(&template) {
            Some(&index) => index,
            // The second bound gives up early on texts that are all different, such as hashes.
            None if index_of.len() >= (texts.len() / TEXTS_PER_TEMPLATE).min(64 + seen / 2) => {
                return None;
            }
            None => {
                index_of.insert(template.clone(), split.templates.len());
                split.templates.push((template.clone(), Vec::new()));
                split.templates.len() - 1
            }
        };
        split.templates[index].1.extend_from_slice(&numbers);
        split.indices.push(index as u64);
    }
    Some(split)
}

/// Takes out each run of digits that prints back the same, so none with a leading zero.
fn take_numbers(text: &[u8], template: &mut Vec<u8>, numbers: &mut Vec<u64>) {
    template.clear();
    numbers.clear();
    for run in text.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if matches!(run, [b'0'] | [b'1'..=b'9', ..]) && run.len() <= MOST_DIGITS {
            numbers.push(run.iter().fold(0, |number, digit| number * 10 + u64::from(digit - b'0')));
            template.push(SLOT);
        } else {
            template.extend_from_slice(run);
        }
    }
}

fn slots(template: &[u8]) -> usize {
    template.iter().filter(|&&byte| byte == SLOT).count()
}

impl Split {
    pub fn put(self, out: &mut Section) {
        out.count(self.templates.len());
        List::put(out, self.templates.iter().map(|(template, _)| &template[..]));
        ints::put(out, self.indices);
        for (template, numbers) in &self.templates {
            let slots = slots(template);
            for slot in 0..slots {
                ints::put(out, numbers.iter().copied().skip(slot).step_by(slots));
            }
        }
    }
}

pub fn get(cursor: &mut Cursor<'_>, count: usize) -> Result<List> {
    let distinct = cursor.count::<[usize; 4]>()?;
    let templates = List::read(cursor, distinct)?;
    let indices = ints::get(cursor, count)?;
    let mut uses = vec![0; distinct];
    for &index in &indices {
        *uses.get_mut(size(index)).ok_or_else(ints::unknown_entry)? += 1;
    }
    let mut columns = Vec::with_capacity(distinct);
    for (index, &uses) in uses.iter().enumerate() {
        let slots = slots(templates.get(index));
        cursor.reserve::<Vec<u64>>(slots)?;
        columns.push((0..slots).map(|_| ints::get(cursor, uses)).collect::<Result<Vec<_>>>()?);
    }
    uses.fill(0);
    let mut list = List::default();
    for index in indices.into_iter().map(size) {
        let start = list.bytes.len();
        let mut numbers = columns[index].iter().map(|column| column[uses[index]]);
        for words in templates.get(index).split(|&byte| byte == SLOT) {
            list.bytes.extend_from_slice(words);
            if let Some(number) = numbers.next() {
                // Writing to a vector cannot fail.
                let _ = write!(list.bytes, "{number}");
            }
        }
        cursor.reserve::<u8>(list.bytes.len() - start)?;
        list.ends.push(list.bytes.len());
        uses[index] += 1;
    }
    Ok(list)
}

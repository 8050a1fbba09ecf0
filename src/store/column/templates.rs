//! Texts that differ only in their numbers, such as formatted messages: the wording is stored once,
//! and each number goes to an integer column.

use foldhash::HashMap;

use super::{ints, list::List};
use crate::{
    error::Result,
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

/// Takes out each group of digits that prints back the same, so none with a leading zero.
fn take_numbers(text: &[u8], template: &mut Vec<u8>, numbers: &mut Vec<u64>) {
    template.clear();
    numbers.clear();
    let (mut copied, mut at) = (0, 0);
    while let Some(start) = next_digit(text, at) {
        let mut number = 0u64;
        at = start;
        while let Some(digit @ b'0'..=b'9') = text.get(at) {
            number = number.wrapping_mul(10).wrapping_add((digit - b'0').into());
            at += 1;
        }
        if at - start == 1 || (text[start] != b'0' && at - start <= MOST_DIGITS) {
            numbers.push(number);
            template.extend_from_slice(&text[copied..start]);
            template.push(SLOT);
            copied = at;
        }
    }
    template.extend_from_slice(&text[copied..]);
}

/// The place of the first digit from `at` on. It looks at 8 bytes at a time.
#[inline(always)]
fn next_digit(text: &[u8], mut at: usize) -> Option<usize> {
    const EACH: u64 = u64::MAX / 0xFF;
    while let Some(&bytes) = text[at..].first_chunk() {
        // Digits become 0 to 9, and only those stay below 0x80 when 0x76 is added.
        let word = u64::from_le_bytes(bytes) ^ (EACH * u64::from(b'0'));
        let digits = !(((word & (EACH * 0x7F)) + EACH * 0x76) | word) & (EACH * 0x80);
        if digits != 0 {
            return Some(at + digits.trailing_zeros() as usize / 8);
        }
        at += 8;
    }
    text[at..].iter().position(u8::is_ascii_digit).map(|offset| at + offset)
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

/// The start of a stored column: the templates, and which of them each text has.
pub struct Wordings {
    templates: List,
    indices: Vec<u64>,
    /// By template: how many texts have it.
    uses: Vec<usize>,
}

impl Wordings {
    pub fn read(cursor: &mut Cursor<'_>, count: usize) -> Result<Self> {
        let distinct = cursor.count::<[usize; 4]>()?;
        let templates = List::read(cursor, distinct)?;
        let indices = ints::get(cursor, count)?;
        let mut uses = vec![0; distinct];
        for &index in &indices {
            *uses.get_mut(size(index)).ok_or_else(ints::unknown_entry)? += 1;
        }
        Ok(Self { templates, indices, uses })
    }

    /// Each template, with a byte that is not UTF-8 in place of each number.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.uses.len()).map(|index| self.templates.get(index))
    }

    /// Moves past the numbers, which are the rest of the column.
    pub fn skip_numbers(&self, cursor: &mut Cursor<'_>) -> Result<()> {
        for (template, &uses) in self.iter().zip(&self.uses) {
            (0..slots(template)).try_for_each(|_| ints::skip(cursor, uses))?;
        }
        Ok(())
    }

    /// Reads the numbers, and gives the texts.
    pub fn fill(&self, cursor: &mut Cursor<'_>) -> Result<List> {
        // By template: the words before each number with that number's column, and the last words.
        let mut parts = Vec::with_capacity(self.uses.len());
        for (template, &uses) in self.iter().zip(&self.uses) {
            cursor.reserve::<(&[u8], Vec<u64>)>(slots(template))?;
            let mut words = template.split(|&byte| byte == SLOT);
            let last = words.next_back().unwrap_or_default();
            let numbered = words.map(|words| Ok((words, ints::get(cursor, uses)?)));
            parts.push((numbered.collect::<Result<Vec<_>>>()?, last, 0));
        }
        let (mut list, mut digits) = (List::default(), itoa::Buffer::new());
        for &index in &self.indices {
            let (start, (numbered, last, row)) = (list.bytes.len(), &mut parts[size(index)]);
            for (words, numbers) in numbered {
                list.bytes.extend_from_slice(words);
                list.bytes.extend_from_slice(digits.format(numbers[*row]).as_bytes());
            }
            list.bytes.extend_from_slice(last);
            cursor.reserve::<u8>(list.bytes.len() - start)?;
            list.ends.push(list.bytes.len());
            *row += 1;
        }
        Ok(list)
    }
}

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
    templates: Vec<Template>,
    indices: Vec<u32>,
}

struct Template {
    wording: Vec<u8>,
    slots: usize,
    /// Those of its texts, one text after the other.
    numbers: Vec<u64>,
}

/// Splits `texts`, unless they have too little in common.
pub fn split(texts: &[&[u8]]) -> Option<Split> {
    let (mut templates, mut indices) = (Vec::<Template>::new(), Vec::with_capacity(texts.len()));
    let mut index_of = HashMap::<Vec<u8>, usize>::default();
    let (mut buffer, mut numbers, mut index) = ([0; LONGEST_TEXT], Vec::new(), 0);
    for (seen, text) in texts.iter().enumerate() {
        let wording = take_numbers(text, buffer.get_mut(..text.len())?, &mut numbers);
        if templates.get(index).is_none_or(|previous| previous.wording != wording) {
            // The second bound gives up early on texts that are all different, such as hashes.
            let most = (texts.len() / TEXTS_PER_TEMPLATE).min(64 + seen / 2);
            index = match index_of.get(wording) {
                Some(&index) => index,
                None if templates.len() >= most => return None,
                None => {
                    index_of.insert(wording.into(), templates.len());
                    let slots = slots(wording);
                    templates.push(Template {
                        wording: wording.into(),
                        slots,
                        numbers: Vec::new(),
                    });
                    templates.len() - 1
                }
            };
        }
        // It has fewer numbers if it holds the byte that stands for one.
        let template = Some(&mut templates[index]).filter(|it| it.slots == numbers.len())?;
        numbers.iter().for_each(|&number| template.numbers.push(number));
        indices.push(index as u32);
    }
    Some(Split { templates, indices })
}

/// Takes out each group of digits that prints back the same, so none with a leading zero. Gives
/// what is left, in a `buffer` of the text's length.
#[inline(always)]
fn take_numbers<'a>(text: &[u8], buffer: &'a mut [u8], numbers: &mut Vec<u64>) -> &'a [u8] {
    numbers.clear();
    let (mut at, mut length) = (0, 0);
    loop {
        let words = copy_to_digit(&text[at..], &mut buffer[length..]);
        (at, length) = (at + words, length + words);
        if at == text.len() {
            return &buffer[..length];
        }
        let (start, mut number) = (at, 0u64);
        while let Some(digit @ b'0'..=b'9') = text.get(at) {
            number = number.wrapping_mul(10).wrapping_add((digit - b'0').into());
            at += 1;
        }
        let digits = &text[start..at];
        if digits.len() == 1 || (digits[0] != b'0' && digits.len() <= MOST_DIGITS) {
            numbers.push(number);
            buffer[length] = SLOT;
            length += 1;
        } else {
            buffer[length..][..digits.len()].copy_from_slice(digits);
            length += digits.len();
        }
    }
}

/// Copies the bytes before the first digit, and perhaps a few more. Gives the number of the former.
#[inline(always)]
fn copy_to_digit(text: &[u8], to: &mut [u8]) -> usize {
    const EACH: u64 = u64::MAX / 0xFF;
    let mut at = 0;
    while let Some(&bytes) = text[at..].first_chunk::<8>() {
        to[at..at + 8].copy_from_slice(&bytes);
        // Digits become 0 to 9, and only those stay below 0x80 when 0x76 is added.
        let word = u64::from_le_bytes(bytes) ^ (EACH * u64::from(b'0'));
        let digits = !(((word & (EACH * 0x7F)) + EACH * 0x76) | word) & (EACH * 0x80);
        if digits != 0 {
            return at + digits.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    while let Some(&byte) = text.get(at).filter(|byte| !byte.is_ascii_digit()) {
        to[at] = byte;
        at += 1;
    }
    at
}

fn slots(template: &[u8]) -> usize {
    template.iter().filter(|&&byte| byte == SLOT).count()
}

impl Split {
    pub fn put(self, out: &mut Section) {
        out.count(self.templates.len());
        List::put(out, self.templates.iter().map(|template| &template.wording[..]));
        ints::put_slice(out, &self.indices);
        for &Template { slots, ref numbers, .. } in &self.templates {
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

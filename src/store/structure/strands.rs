//! The strands section: a chunk's portions, and who their strands are.

use super::Portion;
use crate::{
    error::Result,
    event::{Start, StrandId, StrandName},
    store::{
        bytes::{Cursor, malformed, past_limit, total},
        column::{ints, texts},
        section::Section,
    },
};

// A portion's flags.
const HAS_TEXT: u64 = 1;
const THREAD: u64 = 2;
const TASK: u64 = 4;
const RESUMES: u64 = 8;
const SEEN: u64 = 16;
const UNEXPLAINED: u64 = 32;

fn parts(portion: &Portion) -> (u64, Option<u64>, Option<&str>) {
    let (owner, number) = match portion.name {
        StrandName::Lost | StrandName::Text(_) => (0, None),
        StrandName::Task(id, _) => (TASK, Some(id)),
        StrandName::Thread(number, _) => (THREAD, Some(number)),
    };
    let start = match portion.start {
        Start::Unstated => 0,
        Start::Seen => SEEN,
        Start::Unexplained => UNEXPLAINED,
    };
    let text = portion.name.text();
    let marks = (HAS_TEXT * u64::from(text.is_some())) | (RESUMES * u64::from(portion.resumes));
    (owner | start | marks, number, text)
}

pub fn put(out: &mut Section, portions: &[Portion]) {
    out.count(portions.len());
    ints::put(out, portions.iter().map(|portion| portion.strand.0));
    ints::put(out, portions.iter().map(|portion| portion.first));
    ints::put(out, portions.iter().map(|portion| portion.count));
    ints::put(out, portions.iter().map(|portion| parts(portion).0));
    ints::put(out, portions.iter().filter_map(|portion| parts(portion).1));
    texts::put(out, portions.iter().filter_map(|portion| parts(portion).2).map(str::as_bytes));
}

pub fn get(cursor: &mut Cursor<'_>) -> Result<Vec<Portion>> {
    let count = cursor.count::<Portion>()?;
    let mut column = || ints::get(cursor, count);
    let (strands, firsts, counts, flags) = (column()?, column()?, column()?, column()?);
    let having = |bits| flags.iter().filter(|&&flags| flags & bits != 0).count();
    let mut numbers = ints::get(cursor, having(THREAD | TASK))?.into_iter();
    let texts = texts::get(cursor, having(HAS_TEXT))?;
    if !strands.is_sorted_by(|a, b| a < b) {
        return Err(malformed("its strands are out of order"));
    }
    if total(&counts) > u32::MAX as usize {
        return Err(past_limit("events", u32::MAX as usize));
    }

    let (mut portions, mut next_text) = (Vec::with_capacity(count), 0);
    for (at, flags) in flags.iter().copied().enumerate() {
        let (first, count) = (firsts[at], counts[at]);
        if first == 0 || count == 0 || first.checked_add(count).is_none() {
            return Err(malformed("a strand has an impossible range of events"));
        }
        let mut text = None;
        if flags & HAS_TEXT != 0 {
            cursor.reserve::<u8>(texts.get(next_text).len())?;
            text = Some(texts.text(next_text).into());
            next_text += 1;
        }
        let number = if flags & (THREAD | TASK) != 0 { numbers.next() } else { None };
        let name = match (number, text) {
            (Some(id), label) if flags & TASK != 0 => StrandName::Task(id, label),
            (Some(number), name) => StrandName::Thread(number, name),
            (None, Some(text)) => StrandName::Text(text),
            (None, None) => StrandName::Lost,
        };
        let resumes = flags & RESUMES != 0;
        let start = match flags & (SEEN | UNEXPLAINED) {
            SEEN => Start::Seen,
            UNEXPLAINED => Start::Unexplained,
            _ => Start::Unstated,
        };
        portions.push(Portion {
            strand: StrandId(strands[at]),
            first,
            count,
            name,
            resumes,
            start,
        });
    }
    Ok(portions)
}

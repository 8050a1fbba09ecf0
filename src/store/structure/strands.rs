//! The strands section: a chunk's runs, and who their strands are.

use super::Run;
use crate::{
    Result, StrandId,
    event::StrandName,
    store::{
        bytes::{Cursor, malformed, past_limit, total},
        column::{ints, texts},
        section::Section,
    },
};

// A run's flags.
const HAS_TEXT: u64 = 1;
const THREAD: u64 = 2;
const TASK: u64 = 4;
const RESUMES: u64 = 8;

fn parts(run: &Run) -> (u64, Option<u64>, Option<&str>) {
    let (flags, number, text) = match &run.name {
        StrandName::Lost => (0, None, None),
        StrandName::Task(id) => (TASK, Some(*id), None),
        StrandName::Thread(number, name) => (THREAD, Some(*number), name.as_deref()),
        StrandName::Text(text) => (0, None, Some(&**text)),
    };
    (
        flags | (HAS_TEXT * u64::from(text.is_some())) | (RESUMES * u64::from(run.resumes)),
        number,
        text,
    )
}

pub fn put(out: &mut Section, runs: &[Run]) {
    out.count(runs.len());
    ints::put(out, runs.iter().map(|run| run.strand.0));
    ints::put(out, runs.iter().map(|run| run.first));
    ints::put(out, runs.iter().map(|run| run.count));
    ints::put(out, runs.iter().map(|run| parts(run).0));
    ints::put(out, runs.iter().filter_map(|run| parts(run).1));
    texts::put(out, runs.iter().filter_map(|run| parts(run).2).map(str::as_bytes));
}

pub fn get(cursor: &mut Cursor<'_>) -> Result<Vec<Run>> {
    let count = cursor.count::<Run>()?;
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

    let (mut runs, mut next_text) = (Vec::with_capacity(count), 0);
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
            (Some(id), _) if flags & TASK != 0 => StrandName::Task(id),
            (Some(number), name) => StrandName::Thread(number, name),
            (None, Some(text)) => StrandName::Text(text),
            (None, None) => StrandName::Lost,
        };
        let resumes = flags & RESUMES != 0;
        runs.push(Run { strand: StrandId(strands[at]), first, count, name, resumes });
    }
    Ok(runs)
}

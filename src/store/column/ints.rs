//! Columns of 64-bit integers. Arithmetic wraps, so signed and unsigned values are stored alike.

use foldhash::{HashMap, HashSet};

use super::planes::{self, Word};
use crate::{
    error::Result,
    store::{
        bytes::{Cursor, malformed, size, unzigzag, zigzag},
        section::Section,
    },
};

/// A shorter column is a list of varint differences, with no header.
const SHORTEST_WITH_HEADER: usize = 6;
/// How many values are looked at to choose a mode.
const SAMPLE: usize = 256;

const OFFSET: u8 = 0;
const DELTA: u8 = 1;
const DICTIONARY: u8 = 2;

pub fn put(out: &mut Section, values: impl IntoIterator<Item = u64>) {
    put_slice(out, &values.into_iter().collect::<Vec<_>>());
}

/// Like [`put`]. The narrower the type, the faster.
pub fn put_slice<T: Word>(out: &mut Section, values: &[T]) {
    let Some(direct) = Direct::choose(values) else { return put_short(out, values) };
    let Some((entries, indices)) = dictionary(values, direct.bits_each) else {
        return direct.put(out, values);
    };
    out.bytes.push(DICTIONARY);
    out.count(entries.len());
    for column in [entries, indices] {
        match Direct::choose(&column) {
            None => put_short(out, &column),
            Some(direct) => direct.put(out, &column),
        }
    }
}

fn put_short<T: Word>(out: &mut Section, values: &[T]) {
    let mut previous = 0;
    for &value in values {
        out.varint(zigzag(value.into().wrapping_sub(previous)));
        previous = value.into();
    }
}

/// A mode that stores every value by itself.
struct Direct {
    mode: u8,
    /// The least value, or the usual difference.
    base: u64,
    /// The bits that any value has once `base` is taken off, if that is known.
    any: Option<u64>,
    bits_each: f64,
}

impl Direct {
    fn choose<T: Word>(values: &[T]) -> Option<Self> {
        if values.len() < SHORTEST_WITH_HEADER {
            return None;
        }
        let both = |(any, all), &value: &T| (value | any, value & all);
        let (any, all) = values.iter().fold((values[0], values[0]), both);
        let any = any.into();
        if any == all.into() {
            return Some(Self { mode: OFFSET, base: any, any: Some(0), bits_each: 0.0 });
        }
        let pair = |at: usize| (values[at - 1].into(), values[at].into());
        let sampled: Vec<(u64, u64)> = sample(values.len()).map(pair).collect();
        // Searching for the least value is slow, and very often it is 0.
        let least = match any as i64 >= 0 && sampled.iter().any(|&(_, value)| value == 0) {
            true => 0,
            false => values.iter().map(|&value| value.into() as i64).min()? as u64,
        };
        let mut steps: Vec<i64> =
            sampled.iter().map(|&(before, value)| value.wrapping_sub(before) as i64).collect();
        let middle = steps.len() / 2;
        let usual = *steps.select_nth_unstable(middle).1;
        let offset = planes::fit(sampled.iter().map(|&(_, value)| value.wrapping_sub(least)));
        let delta = planes::fit(steps.iter().map(|step| zigzag(step.wrapping_sub(usual) as u64)));
        let (mode, base, bits) = match delta.bits < offset.bits {
            true => (DELTA, usual as u64, delta.bits),
            false => (OFFSET, least, offset.bits),
        };
        let any = (mode == OFFSET && base == 0).then_some(any);
        Some(Self { mode, base, any, bits_each: bits as f64 / steps.len() as f64 })
    }

    fn put<T: Word>(self, out: &mut Section, values: &[T]) {
        let Self { mode, base, any, .. } = self;
        out.bytes.push(mode);
        out.varint(zigzag(base));
        let stored: Vec<u64> = match (mode, any) {
            (_, Some(any)) => return planes::put(out, values, any),
            (OFFSET, _) => values.iter().map(|&value| value.into().wrapping_sub(base)).collect(),
            _ => {
                out.varint(zigzag(values[0].into()));
                let step = |(&before, &value): (&T, &T)| value.into().wrapping_sub(before.into());
                let steps = values.iter().zip(&values[1..]).map(step);
                steps.map(|step| zigzag(step.wrapping_sub(base))).collect()
            }
        };
        planes::put(out, &stored, stored.iter().fold(0, |bits, value| bits | value));
    }
}

/// Indices from 1, at uneven distances so that a periodic column cannot hide between them.
fn sample(length: usize) -> impl ExactSizeIterator<Item = usize> {
    let (rest, count) = (length - 1, SAMPLE.min(length - 1));
    let stride = rest / count;
    (0..count).map(move |i| 1 + i * rest / count + (i.wrapping_mul(0x9E37_79B9) >> 16) % stride)
}

/// The distinct values and each value's index, if wide values repeat enough to gain by it.
fn dictionary<T: Word>(values: &[T], bits_each: f64) -> Option<(Vec<u64>, Vec<u64>)> {
    if bits_each <= 8.0 {
        return None;
    }
    let sampled: HashSet<u64> = sample(values.len()).map(|at| values[at].into()).collect();
    let (count, distinct) = (sample(values.len()).len() as f64, sampled.len() as f64);
    // By the birthday bound, about this many equally likely values give the repeats that were seen.
    let expected = count * distinct / 2.0 / (count - distinct);
    let gains = |entries: f64| {
        let share = (entries / values.len() as f64).min(1.0);
        share * bits_each + entries.log2() < 0.7 * bits_each
    };
    if !gains(expected.min(values.len() as f64 / 4.0)) || distinct == count {
        return None;
    }
    let (mut entries, mut index_of) = (Vec::new(), HashMap::default());
    let index = |&value: &T| {
        let value = value.into();
        *index_of.entry(value).or_insert_with(|| {
            entries.push(value);
            entries.len() as u64 - 1
        })
    };
    let indices = values.iter().map(index).collect();
    gains(entries.len() as f64).then_some((entries, indices))
}

pub fn get(cursor: &mut Cursor<'_>, count: usize) -> Result<Vec<u64>> {
    get_nested(cursor, count, true)
}

/// Like [`get`], for a column whose values need at most two bits fewer than `T` has. The narrower
/// the type, the faster.
pub fn get_narrow<T: Word>(cursor: &mut Cursor<'_>, count: usize) -> Result<Vec<T>> {
    let is_narrow = match cursor.rest() {
        _ if count < SHORTEST_WITH_HEADER => false,
        [OFFSET, ..] => true,
        // With so small a base, the stored differences fit `T` too.
        [DELTA, base, ..] => *base < 0x80,
        _ => false,
    };
    if !is_narrow {
        return Ok(get(cursor, count)?.into_iter().map(T::low).collect());
    }
    cursor.reserve::<u64>(count)?;
    if cursor.byte()? == OFFSET { get_offsets(cursor, count) } else { get_deltas(cursor, count) }
}

fn get_deltas<T: Word>(cursor: &mut Cursor<'_>, count: usize) -> Result<Vec<T>> {
    let (base, mut value) = (unzigzag(cursor.varint()?), unzigzag(cursor.varint()?));
    let mut values = planes::get::<T>(cursor, count - 1)?;
    for slot in &mut values {
        let step = unzigzag(std::mem::replace(slot, T::low(value)).into()).wrapping_add(base);
        value = value.wrapping_add(step);
    }
    values.push(T::low(value));
    Ok(values)
}

fn get_offsets<T: Word>(cursor: &mut Cursor<'_>, count: usize) -> Result<Vec<T>> {
    let base = unzigzag(cursor.varint()?);
    let mut values = planes::get::<T>(cursor, count)?;
    if base != 0 {
        values.iter_mut().for_each(|value| *value = T::low(base.wrapping_add((*value).into())));
    }
    Ok(values)
}

fn get_nested(cursor: &mut Cursor<'_>, count: usize, outermost: bool) -> Result<Vec<u64>> {
    cursor.reserve::<u64>(count)?;
    if count < SHORTEST_WITH_HEADER {
        let mut value = 0u64;
        let mut next = || {
            value = value.wrapping_add(unzigzag(cursor.varint()?));
            Ok(value)
        };
        return (0..count).map(|_| next()).collect();
    }
    match cursor.byte()? {
        OFFSET => get_offsets(cursor, count),
        DELTA => get_deltas(cursor, count),
        DICTIONARY if outermost => {
            let distinct = size(cursor.varint()?);
            let entries = get_nested(cursor, distinct, false)?;
            let mut values = get_nested(cursor, count, false)?;
            for value in &mut values {
                *value = *entries.get(size(*value)).ok_or_else(unknown_entry)?;
            }
            Ok(values)
        }
        _ => Err(malformed("a column has an unknown mode")),
    }
}

/// Moves past a column without decoding it.
pub fn skip(cursor: &mut Cursor<'_>, count: usize) -> Result<()> {
    if count >= SHORTEST_WITH_HEADER && cursor.rest().first() == Some(&DICTIONARY) {
        cursor.byte()?;
        let distinct = size(cursor.varint()?);
        skip_direct(cursor, distinct)?;
    }
    skip_direct(cursor, count)
}

fn skip_direct(cursor: &mut Cursor<'_>, count: usize) -> Result<()> {
    if count < SHORTEST_WITH_HEADER {
        return cursor.varints(count).map(drop);
    }
    match cursor.byte()? {
        OFFSET => cursor.varints(1).and_then(|_| planes::skip(cursor, count)),
        DELTA => cursor.varints(2).and_then(|_| planes::skip(cursor, count - 1)),
        _ => Err(malformed("a column has an unknown mode")),
    }
}

pub fn unknown_entry() -> crate::error::Error {
    malformed("an index lies outside its dictionary")
}

//! Columns of 64-bit integers. Arithmetic wraps, so signed and unsigned values are stored alike.

use foldhash::{HashMap, HashSet};

use super::planes;
use crate::{
    Result,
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
    let values: Vec<u64> = values.into_iter().collect();
    match Direct::choose(&values) {
        None => put_short(out, &values),
        Some(direct) => match dictionary(&values, direct.bits_each) {
            None => direct.put(out, values),
            Some((entries, indices)) => {
                out.bytes.push(DICTIONARY);
                out.count(entries.len());
                put_direct(out, entries);
                put_direct(out, indices);
            }
        },
    }
}

fn put_direct(out: &mut Section, values: Vec<u64>) {
    match Direct::choose(&values) {
        None => put_short(out, &values),
        Some(direct) => direct.put(out, values),
    }
}

fn put_short(out: &mut Section, values: &[u64]) {
    let mut previous = 0;
    for &value in values {
        out.varint(zigzag(value.wrapping_sub(previous)));
        previous = value;
    }
}

/// A mode that stores every value by itself.
struct Direct {
    mode: u8,
    /// The least value, or the usual difference.
    base: u64,
    bits_each: f64,
}

impl Direct {
    fn choose(values: &[u64]) -> Option<Self> {
        if values.len() < SHORTEST_WITH_HEADER {
            return None;
        }
        let (any, all) =
            values.iter().fold((0, u64::MAX), |(any, all), value| (any | value, all & value));
        if any == all {
            return Some(Self { mode: OFFSET, base: all, bits_each: 0.0 });
        }
        // Searching for the least value is slow, and very often it is 0.
        let least = match any as i64 >= 0 && sample(values).any(|at| values[at] == 0) {
            true => 0,
            false => values.iter().map(|&value| value as i64).min()? as u64,
        };
        let mut steps: Vec<i64> =
            sample(values).map(|at| values[at].wrapping_sub(values[at - 1]) as i64).collect();
        let middle = steps.len() / 2;
        let usual = *steps.select_nth_unstable(middle).1;
        let offset = planes::fit(sample(values).map(|at| values[at].wrapping_sub(least)));
        let delta = planes::fit(steps.iter().map(|step| zigzag(step.wrapping_sub(usual) as u64)));
        let (mode, base, bits) = match delta.bits < offset.bits {
            true => (DELTA, usual as u64, delta.bits),
            false => (OFFSET, least, offset.bits),
        };
        Some(Self { mode, base, bits_each: bits as f64 / steps.len() as f64 })
    }

    fn put(self, out: &mut Section, mut values: Vec<u64>) {
        out.bytes.push(self.mode);
        out.varint(zigzag(self.base));
        if self.mode == OFFSET {
            if self.base != 0 {
                values.iter_mut().for_each(|value| *value = value.wrapping_sub(self.base));
            }
            return planes::put(out, &values);
        }
        out.varint(zigzag(values[0]));
        for at in 1..values.len() {
            let step = values[at].wrapping_sub(values[at - 1]);
            values[at - 1] = zigzag(step.wrapping_sub(self.base));
        }
        planes::put(out, &values[..values.len() - 1]);
    }
}

/// Indices from 1, at uneven distances so that a periodic column cannot hide between them.
fn sample(values: &[u64]) -> impl Iterator<Item = usize> + use<> {
    let (rest, count) = (values.len() - 1, SAMPLE.min(values.len() - 1));
    let stride = rest / count;
    (0..count).map(move |i| 1 + i * rest / count + (i.wrapping_mul(0x9E37_79B9) >> 16) % stride)
}

/// The distinct values and each value's index, if wide values repeat enough to gain by it.
fn dictionary(values: &[u64], bits_each: f64) -> Option<(Vec<u64>, Vec<u64>)> {
    if bits_each <= 8.0 {
        return None;
    }
    let sampled: HashSet<u64> = sample(values).map(|at| values[at]).collect();
    let (count, distinct) = (sample(values).count() as f64, sampled.len() as f64);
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
    let index = |&value: &u64| {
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
        OFFSET => {
            let base = unzigzag(cursor.varint()?);
            let offsets = planes::get(cursor, count)?;
            Ok(offsets.into_iter().map(|offset| offset.wrapping_add(base)).collect())
        }
        DELTA => {
            let (base, first) = (unzigzag(cursor.varint()?), unzigzag(cursor.varint()?));
            let mut values = planes::get(cursor, count - 1)?;
            let last = values.iter_mut().fold(first, |value, slot| {
                let step = unzigzag(std::mem::replace(slot, value));
                value.wrapping_add(base).wrapping_add(step)
            });
            values.reserve_exact(1);
            values.push(last);
            Ok(values)
        }
        DICTIONARY if outermost => {
            let distinct = size(cursor.varint()?);
            let entries = get_nested(cursor, distinct, false)?;
            let entry = |index| entries.get(size(index)).copied().ok_or_else(unknown_entry);
            get_nested(cursor, count, false)?.into_iter().map(entry).collect()
        }
        _ => Err(malformed("a column has an unknown mode")),
    }
}

pub fn unknown_entry() -> crate::Error {
    malformed("an index lies outside its dictionary")
}

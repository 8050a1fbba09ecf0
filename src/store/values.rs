//! Reading the detail section: its times, and its columns of values.

use super::{
    bytes::Cursor,
    column::{
        floats, ints,
        texts::{self, Texts},
    },
    layout::Layout,
    packed::Type,
};
use crate::{error::Result, event::Value};

/// A question about a value, with the shortcuts that let a whole column be judged quickly.
pub trait ValueTest {
    fn passes(&self, value: &Value) -> bool;

    /// As `passes` would answer for a string.
    fn passes_text(&self, text: &str) -> bool;

    /// False only if no value of this type passes.
    fn may_pass_type(&self, kind: Type) -> bool;

    /// False only if no value passes that is an integer from 0 to `most`.
    fn may_pass_up_to(&self, most: u64) -> bool;

    /// False only if no string passes that is `wording` with a number in place of each byte that
    /// is not UTF-8.
    fn may_pass_wording(&self, wording: &[u8]) -> bool;
}

/// The values of one field of one shape. They are built on demand, since one long text may serve
/// many events.
pub enum Column {
    Words(Vec<u64>),
    Wide(Vec<u64>, Vec<u64>),
    Texts(Texts),
}

impl Column {
    pub fn get(cursor: &mut Cursor<'_>, kind: Type, count: usize) -> Result<Self> {
        cursor.reserve::<Self>(1)?;
        Ok(match kind {
            Type::Bool | Type::I64 | Type::U64 => Self::Words(ints::get(cursor, count)?),
            Type::F64 => Self::Words(floats::get(cursor, count)?),
            Type::I128 | Type::U128 => {
                Self::Wide(ints::get(cursor, count)?, ints::get(cursor, count)?)
            }
            Type::Str | Type::Formatted | Type::Bytes | Type::Error => {
                Self::Texts(texts::get(cursor, count)?)
            }
        })
    }

    pub fn skip(cursor: &mut Cursor<'_>, kind: Type, count: usize) -> Result<()> {
        match kind {
            Type::Bool | Type::I64 | Type::U64 => ints::skip(cursor, count),
            Type::F64 => floats::skip(cursor, count),
            Type::I128 | Type::U128 => (0..2).try_for_each(|_| ints::skip(cursor, count)),
            Type::Str | Type::Formatted | Type::Bytes | Type::Error => texts::skip(cursor, count),
        }
    }

    /// Reads a column, and says whether each row passes. `None` if no row does.
    pub fn judge(
        cursor: &mut Cursor<'_>,
        kind: Type,
        count: usize,
        test: &impl ValueTest,
    ) -> Result<Option<Vec<bool>>> {
        let passed: Vec<_> = match kind {
            Type::Str | Type::Formatted => {
                let passes = |text: &[u8]| match str::from_utf8(text) {
                    Ok(text) => test.passes_text(text),
                    Err(_) => test.passes(&kind.unpack(text)),
                };
                return texts::judge(cursor, count, |it| test.may_pass_wording(it), passes);
            }
            Type::Bytes | Type::Error => {
                return texts::judge(cursor, count, |_| true, |it| test.passes(&kind.unpack(it)));
            }
            Type::I64 | Type::U64 => {
                let words = ints::get(cursor, count)?;
                let most = words.iter().fold(0, |bits, word| bits | word);
                if most.cast_signed() >= 0 && !test.may_pass_up_to(most) {
                    return Ok(None);
                }
                words.into_iter().map(|word| test.passes(&number(kind, word))).collect()
            }
            _ => {
                let column = Self::get(cursor, kind, count)?;
                (0..count).map(|row| test.passes(&column.value(row, kind))).collect()
            }
        };
        Ok(passed.contains(&true).then_some(passed))
    }

    /// About the most bytes that one of its values takes.
    pub fn widest(&self) -> usize {
        match self {
            Self::Words(_) | Self::Wide(..) => 16,
            Self::Texts(texts) => texts.longest(),
        }
    }

    #[inline]
    pub fn value(&self, row: usize, kind: Type) -> Value {
        match self {
            Self::Words(words) => number(kind, words[row]),
            Self::Wide(low, high) => {
                kind.unpack(&(u128::from(high[row]) << 64 | u128::from(low[row])).to_le_bytes())
            }
            Self::Texts(texts) => kind.unpack(texts.get(row)),
        }
    }

    /// Replaces `value`, which is another row of this column, and keeps its memory.
    #[inline]
    pub fn replace(&self, value: &mut Value, row: usize, kind: Type) {
        match (self, value) {
            (Self::Words(words), Value::U64(number)) => *number = words[row],
            (Self::Texts(texts), Value::Str(text) | Value::Formatted(text)) => {
                let bytes = texts.get(row);
                if text.as_bytes() != bytes {
                    text.clear();
                    match str::from_utf8(bytes) {
                        Ok(valid) => text.push_str(valid),
                        Err(_) => text.push_str(&String::from_utf8_lossy(bytes)),
                    }
                }
            }
            (_, value) => *value = self.value(row, kind),
        }
    }
}

/// A value of a type that is stored as one word.
#[inline(always)]
fn number(kind: Type, word: u64) -> Value {
    match kind {
        Type::Bool => Value::Bool(word != 0),
        Type::I64 => Value::I64(word.cast_signed()),
        Type::F64 => Value::F64(f64::from_bits(word)),
        _ => Value::U64(word),
    }
}

/// The rows of each column of times: the portions' first times, and then each slot's steps.
pub fn time_rows(layout: &Layout) -> Vec<usize> {
    let steps = layout.shapes.iter().zip(&layout.counts);
    let steps = steps.map(|(shape, &count)| if shape.timed { count } else { 0 });
    let mut rows: Vec<_> = [0].into_iter().chain(steps).collect();
    for portion in 0..layout.portions.len() {
        let mut slots = layout.slots[layout.range(portion)].iter().map(|&slot| slot as usize);
        if let Some(slot) = slots.find(|&slot| layout.shapes[slot].timed) {
            rows[0] += 1;
            rows[slot + 1] -= 1;
        }
    }
    rows
}

/// Each event's time. It means nothing where the shape is not timed.
pub fn get_times(cursor: &mut Cursor<'_>, layout: &Layout) -> Result<Vec<i64>> {
    let unit = cursor.varint()?;
    let columns = time_rows(layout).into_iter().map(|rows| ints::get(cursor, rows));
    let columns = columns.collect::<Result<Vec<_>>>()?;
    let mut columns: Vec<_> = columns.iter().map(|column| column.iter().copied()).collect();
    let (firsts, steps) = columns.split_at_mut(1);
    let mut times = vec![0; layout.slots.len()];
    for portion in 0..layout.portions.len() {
        let mut events =
            times[layout.range(portion)].iter_mut().zip(&layout.slots[layout.range(portion)]);
        let Some((first, _)) = events.find(|(_, slot)| layout.shapes[**slot as usize].timed) else {
            continue;
        };
        let mut time = firsts[0].next().unwrap_or_default();
        *first = time.wrapping_mul(unit).cast_signed();
        for (own, &slot) in events {
            time = time.wrapping_add(steps[slot as usize].next().unwrap_or_default());
            *own = time.wrapping_mul(unit).cast_signed();
        }
    }
    Ok(times)
}

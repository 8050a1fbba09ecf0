//! The detail section: times and values, in a column per shape and field.

use super::{
    bytes::Cursor,
    column::{
        floats, ints,
        texts::{self, Texts},
    },
    packed::{Type, word},
    section::Section,
    shape::Shape,
    structure::Run,
};
use crate::{Result, Value};

/// One event's part of the detail.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// The index of its shape among the chunk's shapes.
    pub slot: u32,
    /// Nanoseconds, if its shape is timed.
    pub time: i64,
    /// Starts with its packed values.
    pub values: &'a [u8],
}

/// `entries` follow `runs`.
pub fn put<'a>(
    out: &mut Section,
    runs: &[Run],
    shapes: &[&Shape],
    entries: impl Iterator<Item = Entry<'a>> + Clone,
) {
    let timed = entries.clone().filter(|entry| shapes[entry.slot as usize].timed);
    let unit = if timed.clone().all(|entry| entry.time % 1000 == 0) { 1000 } else { 1 };
    out.varint(unit as u64);

    // How long an event takes depends on its shape, so each shape has its own column of steps.
    let mut starts = Vec::new();
    let mut groups = vec![(Vec::new(), Vec::new()); shapes.len()];
    let mut entries = entries;
    for run in runs {
        let mut previous = None;
        for entry in entries.by_ref().take(run.count as usize) {
            let (shape, (steps, rows)) =
                (shapes[entry.slot as usize], &mut groups[entry.slot as usize]);
            if shape.timed {
                // Spelled out, because dividing by a constant is several times faster.
                let time = if unit == 1000 { entry.time / 1000 } else { entry.time } as u64;
                match previous.replace(time) {
                    Some(previous) => steps.push(time.wrapping_sub(previous)),
                    None => starts.push(time),
                }
            }
            if shape.types().next().is_some() {
                rows.push(entry.values);
            }
        }
    }
    ints::put(out, starts);
    for (steps, _) in &mut groups {
        ints::put(out, std::mem::take(steps));
    }
    for (shape, (_, mut rows)) in shapes.iter().zip(groups) {
        shape.types().for_each(|kind| put_column(out, kind, &mut rows));
    }
}

/// Takes the next value of each of `rows`.
fn put_column(out: &mut Section, kind: Type, rows: &mut [&[u8]]) {
    let values = rows.iter_mut().map(|row| kind.take(row));
    match kind {
        Type::Bool | Type::I64 | Type::U64 => ints::put(out, values.map(word)),
        Type::F64 => floats::put(out, &values.map(word).collect::<Vec<_>>()),
        Type::I128 | Type::U128 => {
            let halves = |bytes: &[u8]| (word(bytes), word(bytes.get(8..).unwrap_or_default()));
            let (low, high): (Vec<_>, Vec<_>) = values.map(halves).unzip();
            ints::put(out, low);
            ints::put(out, high);
        }
        Type::Str | Type::Formatted | Type::Bytes | Type::Error => texts::put(out, values),
    }
}

enum Column {
    Words(Vec<u64>),
    Wide(Vec<u64>, Vec<u64>),
    Texts(Texts),
}

/// A decoded section. Values are built on demand, since one long text may serve many events.
#[derive(Default)]
pub struct Detail {
    /// By event; 0 where the shape is not timed.
    pub times: Vec<i64>,
    /// By event: its row in its shape's columns.
    rows: Vec<u32>,
    /// By slot, then by field.
    columns: Vec<Vec<Column>>,
}

impl Detail {
    /// `slots` gives each event's shape, and follows `runs`.
    pub fn get(
        cursor: &mut Cursor<'_>,
        runs: &[Run],
        shapes: &[&Shape],
        slots: &[usize],
    ) -> Result<Self> {
        let mut counts = vec![0; shapes.len()];
        let number = |&slot: &usize| {
            counts[slot] += 1;
            counts[slot] as u32 - 1
        };
        let rows = slots.iter().map(number).collect();
        let times = get_times(cursor, runs, shapes, slots)?;
        let mut columns = Vec::new();
        for (shape, count) in shapes.iter().zip(counts) {
            let column = |kind| get_column(cursor, kind, count);
            columns.push(shape.types().map(column).collect::<Result<_>>()?);
        }
        Ok(Self { times, rows, columns })
    }

    pub fn value(&self, event: usize, slot: usize, field: usize, kind: Type) -> Value {
        let row = self.rows[event] as usize;
        match &self.columns[slot][field] {
            Column::Words(words) => kind.unpack(&words[row].to_le_bytes()),
            Column::Wide(low, high) => {
                kind.unpack(&(u128::from(high[row]) << 64 | u128::from(low[row])).to_le_bytes())
            }
            Column::Texts(texts) => kind.unpack(texts.get(row)),
        }
    }
}

fn get_times(
    cursor: &mut Cursor<'_>,
    runs: &[Run],
    shapes: &[&Shape],
    slots: &[usize],
) -> Result<Vec<i64>> {
    // Which column each event's time is in: 0 for a strand's first, else its slot plus 1.
    let mut sources = Vec::with_capacity(slots.len());
    let mut counts = vec![0; shapes.len() + 1];
    let mut slots = slots.iter();
    for run in runs {
        let mut started = false;
        for &slot in slots.by_ref().take(run.count as usize) {
            let source = shapes[slot].timed.then(|| usize::from(started) * (slot + 1));
            source.inspect(|&source| counts[source] += 1);
            started |= source.is_some();
            sources.push(source);
        }
    }
    let unit = cursor.varint()?;
    let columns = counts.into_iter().map(|count| Ok(ints::get(cursor, count)?.into_iter()));
    let mut columns = columns.collect::<Result<Vec<_>>>()?;
    let mut time = 0u64;
    let mut next = |source: usize| {
        let stored = columns[source].next().unwrap_or_default();
        time = if source == 0 { stored } else { time.wrapping_add(stored) };
        time.wrapping_mul(unit) as i64
    };
    Ok(sources.into_iter().map(|source| source.map_or(0, &mut next)).collect())
}

fn get_column(cursor: &mut Cursor<'_>, kind: Type, count: usize) -> Result<Column> {
    cursor.reserve::<Column>(1)?;
    Ok(match kind {
        Type::Bool | Type::I64 | Type::U64 => Column::Words(ints::get(cursor, count)?),
        Type::F64 => Column::Words(floats::get(cursor, count)?),
        Type::I128 | Type::U128 => {
            Column::Wide(ints::get(cursor, count)?, ints::get(cursor, count)?)
        }
        Type::Str | Type::Formatted | Type::Bytes | Type::Error => {
            Column::Texts(texts::get(cursor, count)?)
        }
    })
}

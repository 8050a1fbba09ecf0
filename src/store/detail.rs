//! The detail section: times and values, in a column per shape and field.

use super::{
    bytes::Cursor,
    column::{
        floats, ints,
        texts::{self, Texts},
    },
    packed::Type,
    rows::{Cells, Ordered},
    section::Section,
    shape::Shape,
    structure::Run,
};
use crate::{Result, Value};

/// `starts` has each strand's first time, and `groups` are by slot. Times are in `unit`s.
pub fn put(out: &mut Section, unit: i64, starts: &[i64], groups: &[Ordered<'_>]) {
    let starts = || Cells::Wide(starts.iter().map(|&time| time as u64).collect());
    let times = || std::iter::once_with(starts).chain(groups.iter().map(Ordered::steps));
    let whole_micros =
        unit == 1 && times().flat_map(Cells::widened).all(|nanos| nanos as i64 % 1000 == 0);
    out.varint(if whole_micros { 1000 } else { unit as u64 });
    let micros = |nanos: u64| (nanos as i64 / 1000) as u64;
    for column in times() {
        match whole_micros {
            true => ints::put(out, column.widened().into_iter().map(micros)),
            false => put_cells(out, column),
        }
    }
    groups.iter().for_each(|group| put_values(out, group));
}

fn put_cells(out: &mut Section, cells: Cells) {
    match cells {
        Cells::Narrow(cells) => ints::put_slice(out, &cells),
        Cells::Wide(cells) => ints::put_slice(out, &cells),
    }
}

fn put_values(out: &mut Section, group: &Ordered<'_>) {
    for (kind, cell, known) in group.fields() {
        match (kind, known) {
            (_, Some(known)) => texts::put_interned(out, known, group.indices(cell)),
            (Type::F64, _) => floats::put(out, &group.cells(cell).widened()),
            (Type::I128 | Type::U128, _) => {
                (cell..cell + 2).for_each(|half| put_cells(out, group.cells(half)))
            }
            _ => put_cells(out, group.cells(cell)),
        }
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

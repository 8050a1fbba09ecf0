//! The detail section: times and values, in a column per shape and field.

use super::{
    bytes::Cursor,
    column::{
        floats,
        interner::Interner,
        ints,
        texts::{self, Texts},
    },
    packed::{Type, word},
    section::Section,
    shape::Shape,
    structure::Run,
};
use crate::{Result, Value};

/// The times and values of the events of one shape, in order of arrival.
pub struct Columns {
    /// Each event's time minus that of its strand's previous one. How long an event takes depends
    /// on its shape, which is why each shape has its own.
    steps: Vec<i64>,
    fields: Vec<(Type, Gathered)>,
}

enum Gathered {
    Words(Vec<u64>),
    Wide(Vec<[u64; 2]>),
    Texts(Box<Interner>, Vec<u32>),
}

impl Columns {
    pub fn new(shape: &Shape) -> Self {
        let column = |kind: Type| match kind.width() {
            Some(8) => (kind, Gathered::Words(Vec::new())),
            Some(_) => (kind, Gathered::Wide(Vec::new())),
            None => (kind, Gathered::Texts(Box::default(), Vec::new())),
        };
        Self { steps: Vec::new(), fields: shape.types().map(column).collect() }
    }

    #[inline(always)]
    pub fn push_step(&mut self, step: i64) {
        self.steps.push(step);
    }

    #[inline(always)]
    pub fn push_values(&mut self, mut packed: &[u8]) {
        for (_, column) in &mut self.fields {
            let mut word = || word(Type::U64.take(&mut packed));
            match column {
                Gathered::Words(words) => words.push(word()),
                Gathered::Wide(halves) => halves.push([word(), word()]),
                Gathered::Texts(interner, indices) => {
                    indices.push(interner.index(Type::Str.take(&mut packed)))
                }
            }
        }
    }
}

/// The rows of some [`Columns`], in the order that the file lists them.
pub struct Order<'a> {
    columns: &'a Columns,
    rows: Vec<u32>,
    /// Without those of events that start their strand.
    steps: Vec<i64>,
}

impl<'a> Order<'a> {
    pub fn new(columns: &'a Columns, rows: u32) -> Self {
        Self {
            columns,
            rows: Vec::with_capacity(rows as usize),
            steps: Vec::with_capacity(columns.steps.len()),
        }
    }

    #[inline]
    pub fn push(&mut self, row: u32, starts: bool) {
        self.rows.push(row);
        if let (Some(&step), false) = (self.columns.steps.get(row as usize), starts) {
            self.steps.push(step);
        }
    }

    fn put_values(&self, out: &mut Section) {
        let rows = || self.rows.iter().map(|&row| row as usize);
        for field in &self.columns.fields {
            match field {
                (Type::F64, Gathered::Words(bits)) => {
                    floats::put(out, &rows().map(|row| bits[row]).collect::<Vec<_>>())
                }
                (_, Gathered::Words(words)) => ints::put(out, rows().map(|row| words[row])),
                (_, Gathered::Wide(halves)) => {
                    (0..2).for_each(|half| ints::put(out, rows().map(|row| halves[row][half])))
                }
                (_, Gathered::Texts(interner, indices)) => {
                    texts::put_interned(out, &interner.entries, rows().map(|row| indices[row]))
                }
            }
        }
    }
}

/// `starts` has each strand's first time, and `groups` are by slot. Times are in `unit`s.
pub fn put(out: &mut Section, unit: i64, starts: Vec<i64>, groups: &[Order<'_>]) {
    let times = || std::iter::once(&starts).chain(groups.iter().map(|group| &group.steps));
    let whole_micros =
        unit == 1 && times().all(|column| column.iter().all(|nanos| nanos % 1000 == 0));
    out.varint(if whole_micros { 1000 } else { unit as u64 });
    for column in times() {
        match whole_micros {
            true => ints::put(out, column.iter().map(|&nanos| (nanos / 1000) as u64)),
            false => ints::put(out, column.iter().map(|&time| time as u64)),
        }
    }
    groups.iter().for_each(|group| group.put_values(out));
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

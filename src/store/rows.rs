//! The times and values of one shape's events, until their chunk is sealed.
//!
//! They lie row by row, so that an arriving event writes to one place in memory, and not to one for
//! each of its fields.

use super::{
    column::{interner::Interner, texts::List},
    packed::{Type, word},
    shape::Shape,
};

/// A row is a step in time, a cell for each text or number, and two for a wide number.
pub struct Rows {
    /// In order of arrival.
    cells: Vec<u64>,
    /// For each cell after the step: what turns its texts into numbers, unless it holds numbers.
    interners: Box<[Option<Box<Interner>>]>,
}

/// The index of a row's first cell.
pub type RowStart = u32;

impl Rows {
    /// `memory` is an empty vector.
    pub fn new(shape: &Shape, memory: Vec<u64>) -> Self {
        let cells =
            |kind: Type| (0..cells(kind)).map(move |_| kind.width().is_none().then(Box::default));
        Self { cells: memory, interners: shape.types().flat_map(cells).collect() }
    }

    /// Adds a row, whose values it takes off the front of `packed`. The `step` is its time minus
    /// that of its strand's previous event, or 0. How long an event takes depends on its shape, which
    /// is why steps are kept by shape.
    #[inline(always)]
    pub fn push(&mut self, step: i64, packed: &mut &[u8]) -> RowStart {
        let start = self.cells.len();
        self.cells.push(step as u64);
        for interner in &mut self.interners {
            self.cells.push(match interner {
                None => word(Type::U64.take(packed)),
                Some(interner) => interner.index(Type::Str.take(packed)).into(),
            });
        }
        start as RowStart
    }

    /// Its emptied memory, if most of that was in use.
    pub fn into_memory(mut self) -> Option<Vec<u64>> {
        let is_snug = self.cells.capacity() <= 3 * self.cells.len();
        self.cells.clear();
        is_snug.then_some(self.cells)
    }
}

fn cells(kind: Type) -> usize {
    kind.width().map_or(1, |bytes| bytes / 8)
}

/// Some [`Rows`], in the order that the file lists them.
pub struct Ordered<'a> {
    shape: &'a Shape,
    rows: &'a Rows,
    order: Vec<RowStart>,
    /// The places in `order` of the rows that hold their strands' first times, and so no steps.
    starts: Vec<usize>,
}

impl<'a> Ordered<'a> {
    pub fn new(shape: &'a Shape, rows: &'a Rows) -> Self {
        let count = rows.cells.len() / (1 + rows.interners.len());
        Self { shape, rows, order: Vec::with_capacity(count), starts: Vec::new() }
    }

    #[inline]
    pub fn push(&mut self, row: RowStart) {
        self.order.push(row);
    }

    /// Notes that `row`, which is pushed next, has its strand's first time, and gives that.
    pub fn start(&mut self, row: RowStart) -> i64 {
        self.starts.push(self.order.len());
        self.rows.cells[row as usize] as i64
    }

    /// In two's complement.
    pub fn steps(&self) -> Vec<u64> {
        let (mut steps, mut from) = (Vec::new(), 0);
        if self.shape.timed {
            steps.reserve(self.order.len());
            let cells = &self.rows.cells[..];
            for &start in self.starts.iter().chain([&self.order.len()]) {
                steps.extend(self.order[from..start].iter().map(|&row| cells[row as usize]));
                from = start + 1;
            }
        }
        steps
    }

    /// Each field's type and first cell, and the texts that its cells stand for, if any.
    pub fn fields(&self) -> impl Iterator<Item = (Type, usize, Option<&List>)> {
        self.shape.types().scan(1, |next, kind| {
            let cell = std::mem::replace(next, *next + cells(kind));
            let known = self.rows.interners[cell - 1].as_ref().map(|interner| &interner.entries);
            Some((kind, cell, known))
        })
    }

    /// Cell number `cell` of each row.
    pub fn cells(&self, cell: usize) -> impl Iterator<Item = u64> {
        let cells = &self.rows.cells[cell..];
        self.order.iter().map(move |&row| cells[row as usize])
    }
}

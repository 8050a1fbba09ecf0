//! The times and values of one shape's events, until their chunk is sealed.
//!
//! They lie row by row, so that an arriving event writes to one place in memory, and not to one for
//! each of its fields.

use super::{
    column::interner::Interner,
    packed::{Type, word},
    shape::Shape,
};
use crate::cache::fetch_end;

/// A row is a step in time, a cell for each text or number, and two for a wide number.
pub struct Rows {
    /// The low halves of the cells, in order of arrival.
    lows: Vec<u32>,
    /// Their high halves, up to the last that is not 0. Most shapes have none, and so take half
    /// the memory and half the time.
    highs: Vec<u32>,
    /// For each cell after the step: what turns its texts into numbers, unless it holds numbers.
    interners: Box<[Option<Box<Interner>>]>,
}

/// The index of a row's first cell.
pub type RowStart = u32;

impl Rows {
    pub fn new(shape: &Shape) -> Self {
        let interner = |kind: Type| kind.width().is_none().then(Box::default);
        let interners =
            shape.types().flat_map(|kind| (0..cells(kind)).map(move |_| interner(kind)));
        Self { lows: Vec::new(), highs: Vec::new(), interners: interners.collect() }
    }

    /// Adds a row, whose values it takes off the front of `packed`. The `step` is its time minus
    /// that of its strand's previous event, or 0. How long an event takes depends on its shape,
    /// which is why steps are kept by shape.
    #[inline(always)]
    pub fn push(&mut self, step: i64, packed: &mut &[u8]) -> RowStart {
        let Self { lows, highs, interners } = self;
        let start = lows.len();
        fetch_end(lows);
        push_cell(lows, highs, step as u64);
        for interner in interners {
            match interner {
                None => push_cell(lows, highs, word(Type::U64.take(packed))),
                Some(interner) => lows.push(interner.index(Type::Str.take(packed))),
            }
        }
        start as RowStart
    }

    /// About the most bytes that it takes in a file: those of its texts, and of its cells without
    /// their leading zeros.
    pub fn encoded_bytes(&self) -> usize {
        let bytes = |&cell: &u32| {
            [0, 0xFF, 0xFFFF, 0xFF_FFFF].iter().map(|&most| u32::from(cell > most)).sum::<u32>()
        };
        let cells = self.lows.iter().chain(&self.highs).map(bytes).sum::<u32>();
        let texts = self.interners.iter().flatten().map(|interner| &interner.entries);
        cells as usize + texts.map(|list| list.bytes.len() + 2 * list.ends.len()).sum::<usize>()
    }

    /// Forgets every row. It keeps what memory was mostly in use, for the same shape's next chunk.
    pub fn clear(&mut self) {
        let rows = self.len();
        if self.lows.capacity() > 3 * self.lows.len() {
            self.lows = Vec::new();
        }
        self.lows.clear();
        self.highs = Vec::new();
        self.interners.iter_mut().flatten().for_each(|interner| interner.clear(rows));
    }

    fn len(&self) -> usize {
        self.lows.len() / (1 + self.interners.len())
    }
}

#[inline(always)]
fn push_cell(lows: &mut Vec<u32>, highs: &mut Vec<u32>, cell: u64) {
    if cell > u32::MAX.into() {
        push_high(highs, lows.len(), (cell >> 32) as u32);
    }
    lows.push(cell as u32);
}

#[inline(never)]
fn push_high(highs: &mut Vec<u32>, at: usize, high: u32) {
    highs.resize(at, 0);
    highs.push(high);
}

fn cells(kind: Type) -> usize {
    kind.width().map_or(1, |bytes| bytes / 8)
}

/// Some [`Rows`], in the order that the file lists them.
pub struct Ordered<'a> {
    shape: &'a Shape,
    rows: &'a Rows,
    order: Vec<RowStart>,
    /// The places in `order` of the rows that are their strands' first with a time.
    starts: Vec<usize>,
}

/// One cell of each of some rows.
pub enum Cells {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
}

impl Cells {
    pub fn widened(self) -> Vec<u64> {
        match self {
            Self::Narrow(cells) => cells.into_iter().map(u64::from).collect(),
            Self::Wide(cells) => cells,
        }
    }
}

impl<'a> Ordered<'a> {
    pub fn new(shape: &'a Shape, rows: &'a Rows) -> Self {
        Self { shape, rows, order: Vec::with_capacity(rows.len()), starts: Vec::new() }
    }

    /// A row that `starts` its strand has no step.
    #[inline]
    pub fn push(&mut self, row: RowStart, starts: bool) {
        if starts {
            self.starts.push(self.order.len());
        }
        self.order.push(row);
    }

    /// In two's complement.
    pub fn steps(&self) -> Cells {
        let (mut stepped, mut from) = (Vec::new(), 0);
        if self.shape.timed {
            stepped.reserve(self.order.len());
            for &start in self.starts.iter().chain([&self.order.len()]) {
                stepped.extend_from_slice(&self.order[from..start]);
                from = start + 1;
            }
        }
        self.gather(&stepped, 0)
    }

    /// Each field's type and first cell, and the texts that its cells stand for, if any.
    pub fn fields(&self) -> impl Iterator<Item = (Type, usize, Option<&Interner>)> {
        self.shape.types().scan(1, |next, kind| {
            let cell = std::mem::replace(next, *next + cells(kind));
            Some((kind, cell, self.rows.interners[cell - 1].as_deref()))
        })
    }

    /// Cell number `cell` of each row.
    pub fn cells(&self, cell: usize) -> Cells {
        self.gather(&self.order, cell)
    }

    /// Like [`cells`](Self::cells), for a cell that holds a text.
    pub fn indices(&self, cell: usize) -> impl Iterator<Item = u32> {
        let lows = &self.rows.lows[cell..];
        self.order.iter().map(move |&row| lows[row as usize])
    }

    fn gather(&self, rows: &[RowStart], cell: usize) -> Cells {
        let (lows, rows) = (&self.rows.lows[cell..], rows.iter().map(|&row| row as usize));
        let Some(highs @ [_, ..]) = self.rows.highs.get(cell..) else {
            return Cells::Narrow(rows.map(|row| lows[row]).collect());
        };
        let high = |row| highs.get(row).map_or(0, |&high| u64::from(high) << 32);
        Cells::Wide(rows.map(|row| high(row) | u64::from(lows[row])).collect())
    }
}

//! The test channel of `rd-task`.
//!
//! A row is the events between two barriers that lie far apart, and its probability is how much
//! their plans matter. A column is a way to store a row: no barrier, barriers at some spacing, or
//! every edge. The whole frame is stored each way once, to measure what each row loses and takes.
//! A cell holds that loss plus a price for those bytes, and the price is searched for until the draws fit.

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{
    favour::{Start, Wishes},
    layout::Layout,
    net::spot,
    trials::Trials,
};
use crate::{
    budget::{links::Spot, lossy::channel::BETA, progress::Progress},
    error::Result,
    rd::{Matrix, Solver, Source},
    store::{Structure, barriers::Mark},
};

/// A row has about this many barriers, and there are at most so many rows.
const BARRIERS_PER_ROW: f64 = 12.0;
const MOST_ROWS: f64 = 96.0;
/// The barriers of each column, as multiples of those that fit. The most useful come first.
const DENSITIES: [f64; 7] = [1.0, 0.5, 1.5, 0.72, 2.2, 0.25, 0.0];
/// Even barriers are [chosen](super::chain::Chain::choose) in these ways, as time allows.
const NARROWNESS: [f64; 5] = [1.0, 0.6, 1.6, 2.5, 0.3];
/// The plan of a favoured event weighs as much as those of this many rows.
const WISH: f64 = 4.0;

/// One way to store every row.
struct Column {
    /// The places of its barriers, or `None` if it keeps every edge.
    places: Option<Vec<u32>>,
    /// By row: the mean events that a plan misses or adds, and the bytes.
    losses: Vec<f64>,
    bytes: Vec<f64>,
}

pub struct Rows<'a> {
    trials: &'a Trials<'a>,
    start: &'a Start,
    /// The places between the rows, and their rests.
    borders: Vec<u32>,
    rests: Vec<Mark>,
    /// By row.
    events: Vec<f64>,
    source: Source,
    columns: Vec<Column>,
    /// The size with nothing but the pins.
    floor: u64,
}

impl<'a> Rows<'a> {
    pub fn new(trials: &'a Trials<'a>, start: &'a Start, progress: Progress<'_>) -> Result<Self> {
        let Start { chain, count, pins, .. } = start;
        let borders = chain.choose((count / BARRIERS_PER_ROW).clamp(3.0, MOST_ROWS), 1.0);
        let mut rows = Self {
            trials,
            start,
            rests: chain.barriers(&borders).rests,
            events: vec![0.0; borders.len() + 1],
            source: Source::uniform(borders.len() + 1),
            columns: Vec::new(),
            floor: trials.builder.build(chain, pins).0,
            borders,
        };
        let mut events = rows.events.clone();
        for (&len, strand) in trials.builder.net.lens.iter().zip(0..) {
            rows.divide(Spot { strand, pos: 0 }, len, |row, count| events[row] += count);
        }
        rows.events = events;
        rows.source = Source::new(rows.weights())?;
        let densities = &DENSITIES[..DENSITIES.len().min(trials.affordable() - 1)];
        for (at, density) in densities.iter().enumerate() {
            progress.part(at, densities.len());
            let places =
                if *density > 0.0 { chain.choose(count * density, 1.0) } else { Vec::new() };
            let column = rows.barrier_column(places)?;
            rows.columns.extend(column);
        }
        let whole = chain.closed.then(|| rows.whole_column());
        rows.columns.extend(whole);
        Ok(rows)
    }

    fn row(&self, place: u32) -> usize {
        self.borders.partition_point(|&border| border < place)
    }

    /// Tells `visit` how many of the events from `first` up to position `end` are in each row.
    fn divide(&self, first: Spot, end: u32, mut visit: impl FnMut(usize, f64)) {
        let at =
            self.rests.partition_point(|it| (it.portion, it.count) <= (first.strand, first.pos));
        let own = self.rests[at..].iter().take_while(|mark| mark.portion == first.strand);
        let mut pos = first.pos;
        for (row, count) in
            own.map(|it| (it.cut as usize, it.count)).chain([(self.borders.len(), end)])
        {
            visit(row, f64::from(count.min(end) - pos));
            if count >= end {
                break;
            }
            pos = count;
        }
    }

    fn weights(&self) -> Vec<f64> {
        let mut weights: Vec<_> = self.events.iter().map(|events| events + 1.0).collect();
        let (rows, all) = (weights.len(), weights.iter().sum::<f64>());
        match &self.start.wishes {
            Wishes::None => {}
            Wishes::Recent => (0..rows).for_each(|row| weights[row] /= (rows - row) as f64),
            Wishes::Places(places) => {
                places
                    .iter()
                    .for_each(|&place| weights[self.row(place)] += WISH * all / rows as f64);
            }
        }
        weights
    }

    /// By row, the mean events that a plan of `order` misses or adds.
    fn losses(&self, order: &Structure) -> Result<Vec<f64>> {
        let (net, gauge) = (self.trials.builder.net, self.trials.gauge);
        let mut sums = vec![0.0; self.events.len()];
        let total = gauge.visit(order, |strand, size| {
            let Some(last) = spot(net.portions, strand.event(*size.seqs.end())) else { return };
            let first = Spot { pos: (last.pos + 1).saturating_sub(size.events() as u32), ..last };
            let loss = (size.possible - size.certain) as f64;
            self.divide(first, last.pos + 1, |row, count| sums[row] += count * loss);
        })?;
        // A sample says too little of any one row.
        let mean = |(sum, events): (&f64, &f64)| match gauge.is_exact() {
            true => sum / events.max(1.0),
            false => total / net.events() as f64,
        };
        Ok(sums.iter().zip(&self.events).map(mean).collect())
    }

    /// `None` if so many barriers cannot be stored.
    fn barrier_column(&self, places: Vec<u32>) -> Result<Option<Column>> {
        let layout = Layout { barriers: places.clone(), whole: Vec::new() }.with(&self.start.pins);
        let (size, order) = self.trials.builder.build(&self.start.chain, &layout);
        if size == u64::MAX {
            return Ok(None);
        }
        let (mut bytes, pins) = (vec![0.0; self.events.len()], &self.start.pins);
        let paid: Vec<_> = places.iter().filter(|&&place| !pins.is_whole(place)).collect();
        let each = size.saturating_sub(self.floor) as f64 / paid.len() as f64;
        paid.into_iter().for_each(|&place| bytes[self.row(place)] += each);
        Ok(Some(Column { places: Some(places), losses: self.losses(&order)?, bytes }))
    }

    fn whole_column(&self) -> Column {
        let (net, room) = (self.trials.builder.net, self.trials.builder.room);
        let each = net.piece.whole.saturating_sub(room.bare) as f64 / net.ties.len().max(1) as f64;
        let mut bytes = vec![each; self.events.len()];
        for effect in net.ties.iter().filter_map(|tie| spot(net.portions, tie.0.effect)) {
            self.divide(effect, effect.pos + 1, |row, _| bytes[row] += each);
        }
        Column { places: None, losses: vec![0.0; bytes.len()], bytes }
    }

    /// A column for each row when a byte is worth a loss of `price`, and the channel's information.
    fn draw(&self, price: f64, seed: u64) -> Result<(Vec<&Column>, f64)> {
        let (rows, mut matrix) = (self.events.len(), Matrix::new(self.columns.len()));
        for (row, probability) in self.source.probabilities().iter().enumerate() {
            // A row's bytes are paid in full, however little it matters.
            let cost =
                |it: &Column| (it.losses[row] / price + it.bytes[row] / probability) / rows as f64;
            matrix.push_dense(&self.columns.iter().map(cost).collect::<Vec<_>>())?;
        }
        let solver = Solver::default().tolerance(0.01).max_iterations(30);
        let point = solver.solve(&self.source, &matrix, BETA)?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let drawn = (0..rows).map(|row| &self.columns[point.channel().sample(row, &mut rng)]);
        Ok((drawn.collect(), point.rate() * rows as f64))
    }

    /// The draws at the lowest price at which they should take at most `bytes`.
    fn draw_within(&self, bytes: f64, seed: u64) -> Result<(Layout, f64)> {
        // The exponents of a price that is too low, and of one that is not.
        let (mut low, mut high) = (-30.0f64, 40.0);
        for _ in 0..16 {
            let middle = low.midpoint(high);
            let drawn = self.draw(middle.exp2(), seed)?.0;
            let taken: f64 = drawn.iter().enumerate().map(|(row, column)| column.bytes[row]).sum();
            *(if taken > bytes { &mut low } else { &mut high }) = middle;
        }
        let (drawn, information) = self.draw(high.exp2(), seed)?;
        let mut layout = self.start.pins.clone();
        let ends = self.borders.iter().map(|&place| i64::from(place));
        let ends: Vec<_> =
            [-1].into_iter().chain(ends).chain([self.start.chain.len().into()]).collect();
        for (row, column) in drawn.into_iter().enumerate() {
            match &column.places {
                Some(places) => {
                    layout.barriers.extend(places.iter().filter(|&&it| self.row(it) == row))
                }
                None => layout.whole.push(ends[row]..=ends[row + 1]),
            }
        }
        Ok((layout, information))
    }

    /// The edges, doubts and barriers that fit and lose least, and the information of their channel.
    pub fn best(&self, seed: u64) -> Result<Option<(Structure, f64)>> {
        let (trials, Start { chain, pins, count, .. }) = (self.trials, self.start);
        let budget = trials.builder.room.budget;
        let spare = budget.saturating_sub(self.floor) as f64;
        let (mut bytes, mut mixed) = (spare, None::<(u64, Layout, f64)>);
        // Rows take a little more side by side than apart, so the aim is corrected by the real size.
        for _ in (0..trials.affordable().min(6)).take_while(|_| !self.columns.is_empty()) {
            let (layout, information) = self.draw_within(bytes, seed)?;
            let size = trials.builder.build(chain, &layout).0;
            if size <= budget && mixed.as_ref().is_none_or(|mixed| size > mixed.0) {
                mixed = Some((size, layout, information));
            }
            let over = size as f64 - budget as f64;
            if (-spare / 50.0..=0.0).contains(&over) {
                break;
            }
            bytes = (bytes - over - spare / 100.0).max(bytes / 2.0);
        }
        // The draws as they are; their whole rows among even barriers; and even barriers alone.
        let mut orders = Vec::new();
        let mut spread = |pins: &Layout, narrowness, information| -> Result<()> {
            let spread = trials.spread(chain, pins, budget, [*count, 100.0, narrowness])?;
            orders.extend(spread.map(|spread| (spread.order, information)));
            Ok(())
        };
        for narrowness in NARROWNESS.into_iter().take(trials.affordable().div_ceil(7)) {
            spread(pins, narrowness, 0.0)?;
        }
        if let Some((_, layout, information)) = mixed {
            if layout.whole.len() > pins.whole.len() {
                spread(
                    &Layout { barriers: pins.barriers.clone(), whole: layout.whole.clone() },
                    1.0,
                    information,
                )?;
            }
            orders.push((trials.builder.build(chain, &layout).1, information));
        }
        let mut measured = Vec::new();
        for (order, information) in orders {
            let losses = self.losses(&order)?;
            let weighted = losses.iter().zip(self.source.probabilities()).map(|(loss, p)| loss * p);
            let loss = weighted.sum::<f64>();
            measured.push((loss, (order, information)));
        }
        Ok(measured.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1))
    }
}

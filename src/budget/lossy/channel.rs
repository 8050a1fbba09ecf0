//! `rd-sem`: passes the core's edges through test channels that Blahut-Arimoto designs.
//!
//! A row is a core edge. Its columns are nothing, the edge itself, and its weaker edge on the
//! grid. A cell holds the loss of that one edit plus a price for the column's bytes, and the price
//! is searched for until the draws fit. Pair summaries buy nothing here: they restore `In` facts,
//! which every tier has for free.
//!
//! Single-edit losses do not add up: two edges that stand in for each other both look free. So the
//! edges go in random waves, and a wave's matrix is measured on the log as the waves before left
//! it. Each edge still passes through one channel, once.

use std::f64::consts::LN_2;

use foldhash::{HashMap, HashSet};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use super::{
    clocks::Clocks,
    fit::{Fitted, Room},
    piece::Piece,
    worth::Worth,
};
use crate::{
    budget::{links::Link, progress::Progress, search::Search},
    error::Result,
    rd::{Matrix, Solver, Source},
};

/// The edges of a wave that share one channel.
const BLOCK: usize = 256;
/// Costs are in bytes, so this values a bit of mutual information like a bit of the file.
pub const BETA: f64 = 8.0 * LN_2;
/// A wave is one in this many of the edges that are left.
const WAVE: usize = 4;
/// The most prices at which the channels are tried.
const PRICES: usize = 4;
/// The search for a price ends within one in this many bytes. Ranking makes up the difference.
const SLACK: u64 = 16;

/// A core edge, and what each edit of it alone loses.
struct Row {
    edge: Link,
    dropped: f64,
    /// Its weaker edge, unless that is the edge itself.
    weakened: Option<(Link, f64)>,
}

/// Everything that the channels depend on but the price.
struct Design<'a> {
    piece: &'a Piece,
    worth: Worth,
    shift: u32,
    seed: u64,
    /// About the bytes of an edge whose ends are on the grid, and of one whose ends are not.
    on_grid: f64,
    off_grid: f64,
}

/// What the channels for one price gave.
#[derive(Default)]
struct Draws {
    /// The stand-ins that were drawn, then the best one of each row that drew nothing.
    ranking: Vec<Link>,
    drawn: usize,
    /// In bits, for all rows.
    information: f64,
}

/// The frame that channels on the grid of `1 << shift` events give.
pub fn draw(
    piece: &Piece,
    room: &Room,
    worth: Worth,
    shift: u32,
    seed: u64,
    progress: Progress<'_>,
) -> Result<Fitted> {
    let exact = room.bytes_each(piece);
    let on_grid = (exact - f64::from(shift) / 4.0).max(exact / 4.0);
    let design =
        Design { piece, worth, shift, seed, on_grid, off_grid: exact + f64::from(shift.min(1)) };
    let (edges, typical) = (piece.core.len(), design.typical_loss());
    let cover = room.cover(piece, &piece.core);
    let search = Search { slack: room.spare() / SLACK, ..room.search(piece, edges - 1) };
    let (mut prices, mut nearest) = (0, (u64::MAX, Draws::default()));
    search.run(|count| {
        progress.step(prices, 3);
        // The loss of an edge grows as the square of the gap that it leaves.
        let gap = (edges - count) as f64 / (count + 1) as f64;
        let draws = design.pass(typical * gap * gap / (on_grid + 1.0))?;
        let size = room.size(piece, cover, &draws.ranking[..draws.drawn]);
        let miss = size.abs_diff(search.budget);
        if miss < nearest.0 {
            nearest = (miss, draws);
        }
        prices += 1;
        Ok((if miss <= search.slack || prices == PRICES { search.budget } else { size }, ()))
    })?;
    Ok(Fitted { information: Some(nearest.1.information), ..room.fill(piece, &nearest.1.ranking)? })
}

impl Design<'_> {
    /// The median loss of dropping one edge of the whole core.
    fn typical_loss(&self) -> f64 {
        let core = &self.piece.core;
        let mut clocks = Clocks::new(self.piece, self.worth, core, vec![true; core.len()]);
        let some = (0..core.len()).step_by(core.len().div_ceil(BLOCK));
        let mut losses: Vec<_> = some.map(|edge| clocks.loss(edge)).collect();
        losses.sort_unstable_by(f64::total_cmp);
        losses[losses.len() / 2].max(self.worth.of(1, 0))
    }

    /// Passes every edge through its channel, when a byte is worth a loss of `price`.
    fn pass(&self, price: f64) -> Result<Draws> {
        let solver = Solver::default().tolerance(0.02).max_iterations(18);
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let (mut log, mut waiting) = (self.piece.core.clone(), self.piece.core.clone());
        waiting.shuffle(&mut rng);
        let (mut ranked, mut information) = (Vec::with_capacity(log.len()), 0.0);
        while !waiting.is_empty() {
            let mut wave =
                waiting.split_off(waiting.len().saturating_sub(log.len().div_ceil(WAVE)));
            wave.sort_unstable();
            let rows = self.measure(&log, &wave);
            let mut leaving = wave.iter().peekable();
            log.retain(|link| leaving.next_if_eq(&link).is_none());
            for block in rows.chunks(BLOCK) {
                let (matrix, columns) = self.matrix(block, price)?;
                let point = solver.solve(&Source::uniform(block.len()), &matrix, BETA)?;
                information += point.rate() * block.len() as f64;
                for (at, row) in block.iter().enumerate() {
                    let drawn = columns[point.channel().sample(at, &mut rng)];
                    let best = self.stand_ins(row, price).min_by(|a, b| a.1.total_cmp(&b.1));
                    let link = drawn.or(best.map(|best| best.0)).unwrap_or(row.edge);
                    ranked.push((drawn.is_none(), !row.dropped.to_bits(), link));
                    log.extend(drawn);
                }
            }
            log.sort();
            log.dedup();
        }
        ranked.sort_unstable();
        let mut seen = HashSet::default();
        ranked.retain(|entry| seen.insert(entry.2));
        let drawn = ranked.partition_point(|entry| !entry.0);
        Ok(Draws { ranking: ranked.into_iter().map(|entry| entry.2).collect(), drawn, information })
    }

    /// What each edit of an edge of `wave` would lose of `log`, which holds them. Both are sorted.
    fn measure(&self, log: &[Link], wave: &[Link]) -> Vec<Row> {
        let weaker: Vec<_> = wave.iter().map(|&edge| self.piece.weaken(edge, self.shift)).collect();
        let absent = weaker.iter().map(|&link| (link, true));
        let mut links: Vec<_> = log.iter().map(|&link| (link, false)).chain(absent).collect();
        links.sort();
        links.dedup_by_key(|link| link.0);
        let (links, present): (Vec<_>, _) =
            links.into_iter().map(|(link, absent)| (link, !absent)).unzip();
        let mut clocks = Clocks::new(self.piece, self.worth, &links, present);
        let index = |link: Link| links.partition_point(|other| *other < link);
        let row = |(&edge, weak): (&Link, Link)| Row {
            edge,
            dropped: clocks.loss(index(edge)),
            weakened: (weak != edge).then(|| (weak, clocks.loss_with(index(edge), index(weak)))),
        };
        wave.iter().zip(weaker).map(row).collect()
    }

    /// The stand-ins of `row`, with their costs in bytes.
    fn stand_ins(&self, row: &Row, price: f64) -> impl Iterator<Item = (Link, f64)> {
        let own = if row.weakened.is_some() { self.off_grid } else { self.on_grid };
        let weak = row.weakened.map(|(weak, loss)| (weak, loss / price + self.on_grid));
        [(row.edge, own)].into_iter().chain(weak)
    }

    /// The matrix of a block, and the stand-in of each column. The first column is nothing.
    fn matrix(&self, block: &[Row], price: f64) -> Result<(Matrix, Vec<Option<Link>>)> {
        let (mut columns, mut column_of) = (vec![None], HashMap::default());
        for (link, _) in block.iter().flat_map(|row| self.stand_ins(row, price)) {
            column_of.entry(link).or_insert_with(|| {
                columns.push(Some(link));
                columns.len() - 1
            });
        }
        let mut matrix = Matrix::new(columns.len());
        for row in block {
            let cells = self.stand_ins(row, price).map(|(link, cost)| (column_of[&link], cost));
            matrix.push_sparse(cells.chain([(0, row.dropped / price)]))?;
        }
        Ok((matrix, columns))
    }
}

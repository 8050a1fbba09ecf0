//! Barriers as numbers in their contexts. The same code writes and reads.
//!
//! A portion that most barriers cut anew has two numbers for each of them. Any other lists its marks.

use std::collections::VecDeque;

use super::{
    arithmetic::Coder,
    model::{Field, Model, bucket},
    predictor::{Predictor, Series},
};
use crate::{
    error::Result,
    store::{
        bytes::{malformed, size},
        structure::{
            Portion,
            barriers::{Barriers, Grid, Mark, by_portion},
        },
    },
};

/// A portion's numbers are predicted from those of this many portions before it.
const NEIGHBOURS: usize = 10;

/// The portion that is being coded.
#[derive(Clone, Copy)]
struct Track {
    portion: u32,
    len: u32,
    grid: Grid,
}

impl Track {
    fn end(self) -> u64 {
        self.grid.cells(self.len)
    }

    /// The cells that each of `count` cuts holds.
    fn cells(self, marks: &[Mark], count: usize) -> Vec<u64> {
        let mut cells = Vec::with_capacity(count);
        for mark in marks {
            cells.resize(mark.cut as usize, cells.last().copied().unwrap_or(0));
            cells.push(self.grid.cells(mark.count));
        }
        cells.resize(count, cells.last().copied().unwrap_or(0));
        cells
    }
}

pub struct Codec<C> {
    model: Model<C>,
    read: Barriers,
    count: usize,
    /// The steps and the widths of the last portions that were not listed, the latest first.
    neighbours: VecDeque<[Series; 2]>,
    /// What the latest of those were predicted with.
    predictors: [Predictor; 2],
    /// The cut of the first mark of the last listed rest.
    opener: u64,
}

impl<C: Coder> Codec<C> {
    pub fn new(coder: C) -> Self {
        let (model, read) = (Model::new(coder), Barriers::default());
        let (neighbours, predictors) = Default::default();
        Self { model, read, count: 0, neighbours, predictors, opener: 0 }
    }

    /// Writes `given`, or reads other barriers. It returns them.
    pub fn barriers(mut self, portions: &[Portion], given: &Barriers) -> Result<Barriers> {
        self.count = size(self.model.number(Field::Header, [0, 0], given.hubs.len() as u64));
        self.model.coder.reserve::<[u64; 2 * NEIGHBOURS + 12]>(self.count)?;
        self.read.split = size(self.model.number(Field::Header, [1, 0], given.split as u64));
        let mut last = false;
        for at in (0..=2 * self.count).take_while(|_| self.read.split > 0) {
            let whole = given.whole.get(at).is_some_and(|&it| it).into();
            last = self.model.number(Field::Whole, [last.into(), at % 2], whole) != 0;
            self.read.whole.push(last);
        }
        let marks = by_portion(&given.pasts).zip(by_portion(&given.rests));
        for ((portion, at), (pasts, rests)) in portions.iter().zip(0..).zip(marks) {
            self.model.coder.reserve::<Grid>(1)?;
            let grid =
                self.grid(portion, *given.grids.get(at as usize).unwrap_or(&Grid::FINEST))?;
            self.track(Track { portion: at, len: portion.count as u32, grid }, pasts, rests)?;
        }
        self.hubs(portions, &given.hubs)?;
        self.model.coder.finish().map(|()| self.read)
    }

    fn grid(&mut self, portion: &Portion, given: Grid) -> Result<Grid> {
        let last = self.read.grids.last().map_or(1, |grid| grid.stride.into());
        let stride = self.model.near(Field::Stride, [0, 0], last, given.stride.into());
        let offset = match stride {
            1 => 0,
            _ => self.model.number(Field::Stride, [1, 0], given.offset.into()),
        };
        if stride > portion.count || offset >= stride {
            return Err(malformed("a barrier has an impossible grid"));
        }
        let grid = Grid { stride: stride as u32, offset: offset as u32 };
        self.read.grids.push(grid);
        Ok(grid)
    }

    fn track(&mut self, track: Track, pasts: &[Mark], rests: &[Mark]) -> Result<()> {
        let is_stepped = 4 * pasts.len().max(rests.len()) >= self.count.max(12);
        if self.model.number(Field::Form, [bucket(track.len.into()), 0], is_stepped.into()) != 0 {
            if self.count == 0 {
                return Err(malformed("a portion has steps, and there is no barrier"));
            }
            return self.step(track, [pasts, rests].map(|marks| track.cells(marks, self.count)));
        }
        let first = self.list(track, true, rests)?;
        self.opener = first.unwrap_or(self.opener);
        self.list(track, false, pasts).map(drop)
    }

    fn push(&mut self, track: Track, is_rest: bool, cut: u64, cells: u64) -> Result<()> {
        self.model.coder.reserve::<[Mark; 2]>(1)?;
        if cut >= self.count as u64 || cells > track.end() {
            return Err(malformed("a barrier lies outside its chunk"));
        }
        let marks = if is_rest { &mut self.read.rests } else { &mut self.read.pasts };
        let count = track.grid.count(cells, track.len);
        marks.push(Mark { portion: track.portion, cut: cut as u32, count });
        Ok(())
    }

    /// Codes a list of marks, and gives the cut of the first.
    fn list(&mut self, track: Track, is_rest: bool, given: &[Mark]) -> Result<Option<u64>> {
        let (side, end) = (usize::from(is_rest), track.end());
        let count = self.model.number(Field::Count, [bucket(end), side], given.len() as u64);
        let (mut first, mut cut, mut left) = (None, 0u64, end);
        for at in 0..size(count) {
            let mark = given.get(at).unwrap_or(&Mark { portion: 0, cut: 0, count: 0 });
            let length = bucket(end);
            cut = match first {
                None => self.model.near(Field::Cut, [side, length], self.opener, mark.cut.into()),
                Some(_) => {
                    let gap = u64::from(mark.cut).wrapping_sub(cut + 1);
                    self.model.number(Field::Cut, [2 + side, 0], gap).saturating_add(cut + 1)
                }
            };
            first.get_or_insert(cut);
            let contexts = [2 * side + usize::from(at as u64 + 1 == count), bucket(left)];
            let after =
                self.model.number(Field::Left, contexts, end - track.grid.cells(mark.count));
            if after >= std::mem::replace(&mut left, after) {
                return Err(malformed("a barrier lies before the one that it follows"));
            }
            self.push(track, is_rest, cut, end - left)?;
        }
        Ok(first)
    }

    /// Codes each barrier's step, which is the cells from the last past to its own, and its width,
    /// which is those from its past to its rest. `pasts` and `rests` are in cells.
    fn step(&mut self, track: Track, [pasts, rests]: [Vec<u64>; 2]) -> Result<()> {
        self.model.coder.reserve::<[u8; 4]>(self.count)?;
        let befores = [&0].into_iter().chain(&pasts);
        let given = [
            Series::new(pasts.iter().zip(befores).map(|(past, before)| past - before)),
            Series::new(rests.iter().zip(&pasts).map(|(rest, past)| rest - past)),
        ];
        let mut own = [Series::default(), Series::default()];
        for side in [0, 1] {
            let inputs = |cut| inputs(&given, &self.neighbours, side, cut);
            let fitted =
                if C::READS { Predictor::default() } else { Predictor::fit(&given[side], inputs) };
            let (last, count) = (&self.predictors[side], inputs(0).count());
            self.predictors[side] = fitted.code(&mut self.model, side, count, last);
            own[side].mean = self.predictors[side].mean;
        }
        let (mut past, mut rest, end) = (0, 0u64, track.end());
        for cut in 0..self.count {
            for side in [0, 1] {
                let (least, most) = ([0, rest.saturating_sub(past)][side], end - past);
                let predictor = &self.predictors[side];
                let expected = predictor.predict(inputs(&own, &self.neighbours, side, cut));
                let expected = expected.clamp(least, most);
                let contexts = [predictor.scale, (expected - least).min(3) as usize + 4 * side];
                let cells =
                    self.model.near(Field::Cells, contexts, expected, given[side].values[cut]);
                if !(least..=most).contains(&cells) {
                    return Err(malformed("a barrier lies outside its chunk"));
                }
                own[side].values.push(cells);
                let (last, next) = ([past, rest][side], past + cells);
                if next > last {
                    self.push(track, side == 1, cut as u64, next)?;
                }
                *[&mut past, &mut rest][side] = next;
            }
        }
        self.neighbours.truncate(NEIGHBOURS - 1);
        self.neighbours.push_front(own);
        Ok(())
    }

    /// Each hub is coded by its portion, and by how far it lies beyond its past.
    fn hubs(&mut self, portions: &[Portion], given: &[(u32, u32)]) -> Result<()> {
        let mut portion = 0;
        for cut in 0..self.count {
            self.model.coder.reserve::<()>(0)?;
            let (given_portion, given_pos) = given.get(cut).copied().unwrap_or_default();
            portion = self.model.near(Field::Hub, [0, 0], portion, given_portion.into());
            let outside = || malformed("a barrier lies outside its chunk");
            let (own, grid) = portions
                .get(size(portion))
                .zip(self.read.grids.get(size(portion)))
                .ok_or_else(outside)?;
            let pasts = &self.read.pasts;
            let before =
                pasts.partition_point(|it| (it.portion, it.cut) <= (portion as u32, cut as u32));
            let past = pasts[..before]
                .last()
                .filter(|it| it.portion == portion as u32)
                .map_or(0, |it| it.count);
            // Under inv a past holds its hub.
            let (beyond, stride) = ((given_pos + 1).wrapping_sub(past), grid.stride);
            let cells = self.model.number(Field::Hub, [1, 0], (beyond / stride).into());
            let more = self.model.number(Field::Hub, [2, 0], (beyond % stride).into());
            let count = cells.saturating_mul(stride.into()).saturating_add(more);
            let pos = count.saturating_add(past.into()).checked_sub(1).filter(|&it| it < own.count);
            self.read.hubs.push((portion as u32, pos.ok_or_else(outside)? as u32));
        }
        Ok(())
    }
}

/// What the step (side 0) or the width (side 1) of a barrier is predicted from: the portion's own last
/// two numbers, the latest first, and then this barrier's numbers in the portions before.
fn inputs<'a>(
    own: &'a [Series; 2],
    neighbours: &'a VecDeque<[Series; 2]>,
    side: usize,
    cut: usize,
) -> impl Iterator<Item = i64> + 'a {
    let latest = own[1 - side].deviation((cut + side).checked_sub(1));
    let others = neighbours.iter().flat_map(move |it| [&it[side], &it[1 - side]]);
    [latest, own[side].deviation(cut.checked_sub(1))]
        .into_iter()
        .chain(others.map(move |series| series.deviation(Some(cut))))
}

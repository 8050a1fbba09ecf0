//! Shares a budget among frames, and has a method thin each.

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use super::{
    channel,
    fit::{Fitted, Room},
    gauge::Gauge,
    greedy,
    mix::{self, Favoured},
    piece::Piece,
    scope::{FEW_EDGES, Scope},
};
use crate::{
    budget::{Method, frames, links::Link, progress::Progress},
    error::Result,
    store::{Ending, Header, Structure},
};

/// Makes lossy files from the frames of a core tier.
pub struct Thinner {
    header: Header,
    ending: Ending,
    pieces: Vec<Piece>,
    seed: u64,
    favoured: Favoured,
}

pub struct Thinned {
    pub bytes: Vec<u8>,
    /// Of the test channels, in bits.
    pub information: Option<f64>,
}

impl Thinner {
    /// `frames` have no implied edges and no key steps.
    pub fn new(
        header: Header,
        frames: Vec<Structure>,
        ending: Ending,
        scope: Scope,
        seed: u64,
    ) -> Result<Self> {
        let (mut pieces, mut events_before, count) = (Vec::new(), 0, frames.len());
        for frame in frames {
            let events = frame.events();
            events_before = frame.lost_before.unwrap_or(0).saturating_add(events_before);
            let mut piece = Piece::new(header, frame, events_before, scope)?;
            piece.frames = count;
            pieces.push(piece);
            events_before = events_before.saturating_add(events);
        }
        Ok(Self { header, ending, pieces, seed, favoured: Favoured::None })
    }

    /// Has `rd-task` keep these plans exact before all others.
    pub fn favour(self, favoured: Favoured) -> Self {
        Self { favoured, ..self }
    }

    /// Whether there is time to try every method.
    pub fn is_small(&self) -> bool {
        self.pieces.iter().map(|piece| piece.core.len()).sum::<usize>() <= FEW_EDGES / 8
    }

    /// The size of the smallest file that it can make.
    pub fn smallest(&self) -> u64 {
        Header::BYTES as u64 + self.pieces.iter().map(|piece| piece.smallest).sum::<u64>()
    }

    /// The file whose plans have the fewest missed and extra events among those of `methods`, of
    /// which there is at least one. `budget` is no less than [`Self::smallest`].
    pub fn best(
        &mut self,
        methods: &[Method],
        budget: u64,
        progress: Progress<'_>,
    ) -> Result<(Method, Thinned)> {
        let mut tried = Vec::new();
        for (at, &method) in methods.iter().enumerate() {
            let frames = self.thin(method, budget, progress.part(at, methods.len()))?;
            let mut unknown = 0.0;
            for (piece, fitted) in self.pieces.iter().zip(&frames).filter(|_| methods.len() > 1) {
                unknown += Gauge::new(piece).total(&fitted.frame)?;
            }
            tried.push((unknown, method, frames));
        }
        tried.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (_, method, frames) = tried.swap_remove(0);
        let information = frames.iter().filter_map(|it| it.information).reduce(|a, b| a + b);
        let frames: Vec<_> = frames.into_iter().map(|fitted| fitted.frame).collect();
        let bytes = frames::encode(self.header, &frames, self.ending);
        Ok((method, Thinned { bytes, information }))
    }

    /// Shares the spare bytes among the frames as the core tier does, unless the last are favoured.
    fn thin(&mut self, method: Method, budget: u64, progress: Progress<'_>) -> Result<Vec<Fitted>> {
        let wanted = |piece: &Piece| piece.whole - piece.smallest;
        let mut all_wanted: u64 = self.pieces.iter().map(wanted).sum();
        let mut spare = (budget - self.smallest()).min(all_wanted);
        let (mut frames, count) = (Vec::new(), self.pieces.len());
        for (at, piece) in self.pieces.iter_mut().enumerate() {
            let even =
                u128::from(spare) * u128::from(wanted(piece)) / u128::from(all_wanted.max(1));
            all_wanted -= wanted(piece);
            let (left, least) = (spare.saturating_sub(all_wanted), even as u64 / mix::REST);
            let (share, favoured) = match &self.favoured {
                Favoured::Recent if left > least || all_wanted == 0 => (left, &Favoured::Recent),
                Favoured::Recent => (least, &Favoured::None),
                favoured => (even as u64, favoured),
            };
            let (budget, progress) = (piece.smallest + share, progress.part(at, count));
            let room = Room::new(piece, budget)?;
            let fitted = match room.whole(piece)? {
                Some(whole) => whole,
                None => choose(piece, &room, method, favoured, self.seed, progress)?,
            };
            spare -= fitted.size.saturating_sub(piece.smallest);
            frames.push(fitted);
        }
        Ok(frames)
    }
}

/// The frame that `method` makes of `piece`, not all of whose edges fit.
fn choose(
    piece: &mut Piece,
    room: &Room,
    method: Method,
    favoured: &Favoured,
    seed: u64,
    progress: Progress<'_>,
) -> Result<Fitted> {
    let newest = |piece: &Piece| piece.core.iter().rev().copied().collect::<Vec<Link>>();
    let is_small = piece.scope == Scope::Log && piece.core.len() <= FEW_EDGES;
    match method {
        Method::Newest => room.fill(piece, &newest(piece)),
        Method::Random => {
            let mut ranking = newest(piece);
            ranking.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(seed));
            room.fill(piece, &ranking)
        }
        Method::Greedy => best_grid(room.likely_shift(piece), progress, |shift, progress| {
            let ranking = greedy::ranking(piece, shift, progress);
            Ok(scored(piece, room.fill(piece, &ranking)?))
        }),
        Method::RdSem => {
            let draw = |shift, progress: Progress<'_>| {
                let worth = piece.worth().with_order();
                Ok(scored(piece, channel::draw(piece, room, worth, shift, seed, progress)?))
            };
            // A channel weakens an edge only where that alone loses little, so it suits a finer grid.
            let shift = room.likely_shift(piece).saturating_sub(1);
            if is_small { best_grid(shift, progress, draw) } else { Ok(draw(shift, progress)?.1) }
        }
        Method::RdTask => {
            let mixed = mix::design(piece, room, favoured, seed, progress.enter(0.0, 0.6))?;
            // Barriers pay only where strands talk often, and some events are well connected.
            let (edges, mixed) = match (favoured, mixed) {
                (Favoured::None, mixed) if is_small && (piece.frames == 1 || mixed.is_none()) => {
                    (Method::Greedy, mixed)
                }
                (_, Some(mixed)) => return Ok(mixed),
                (_, None) => (Method::Newest, None),
            };
            let edges = choose(piece, room, edges, favoured, seed, progress.enter(0.6, 1.0))?;
            let (edges, gauge) = (Fitted { information: Some(0.0), ..edges }, Gauge::new(piece));
            Ok(match mixed {
                Some(mixed) if gauge.total(&mixed.frame)? < gauge.total(&edges.frame)? => mixed,
                _ => edges,
            })
        }
    }
}

/// `fitted`, after what its edges are worth.
fn scored(piece: &Piece, fitted: Fitted) -> (f64, Fitted) {
    (piece.score(&fitted.frame.edges), fitted)
}

/// Climbs from the grid of `1 << start` events to the one at which `attempt` loses least.
fn best_grid(
    start: u32,
    progress: Progress<'_>,
    mut attempt: impl FnMut(u32, Progress<'_>) -> Result<(f64, Fitted)>,
) -> Result<Fitted> {
    let mut steps = 0..;
    let mut attempt = |shift| attempt(shift, progress.step(steps.next().unwrap_or_default(), 3));
    let (mut best, mut shift) = (attempt(start)?, start);
    for direction in [1, -1] {
        while let Some(next) = shift.checked_add_signed(direction).filter(|&next| next < 32) {
            let fitted = attempt(next)?;
            if fitted.0 <= best.0 {
                break;
            }
            (best, shift) = (fitted, next);
        }
        if shift != start {
            break;
        }
    }
    Ok(best.1)
}

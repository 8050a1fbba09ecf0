//! The encoder that all methods share: it divides a frame's bytes among names, doubts and edges.

use super::{
    cover::{Cover, Sharing},
    piece::Piece,
};
use crate::{
    budget::{links::Link, search::Search},
    error::Result,
    event::{Doubt, Edge},
    store::Structure,
};

// One in how many of the spare bytes may go to each thing besides edges.
const NAMES: u64 = 5;
const EARLIER_DOUBTS: u64 = 4;
const BY_COMPONENT: u64 = 3;
const BY_RECEIVER: u64 = 6;
const STRETCHES: u64 = 10;

/// A frame that fits.
pub struct Fitted {
    pub frame: Structure,
    pub size: u64,
    /// Of the test channels that chose what it keeps, in bits.
    pub information: Option<f64>,
}

/// The bytes that a piece is given.
pub struct Room {
    pub budget: u64,
    /// How many strands keep their names.
    named: usize,
    /// The size without edges or doubts.
    pub bare: u64,
    /// The size with no edge and the loosest doubts.
    floor: u64,
}

impl Room {
    /// `budget` is no less than the smallest size of `piece`.
    pub fn new(piece: &Piece, budget: u64) -> Result<Self> {
        let bare = |named| piece.size(&piece.frame(Vec::new(), Vec::new(), named));
        let (nameless, floor) = (bare(0), piece.size(&piece.edgeless_frame(0)));
        // All names or none would make a larger budget lose more, at the point where they fit.
        let (most, allowed) = (piece.strands.lens.len(), budget.saturating_sub(floor) / NAMES);
        let search = Search {
            most,
            guess: most,
            floor: nameless,
            budget: nameless + allowed,
            slack: allowed / 8,
        };
        let found = search.run(|named| {
            let size = bare(named);
            Ok((size, (named, size)))
        })?;
        let (named, bare) = found.unwrap_or((0, nameless));
        Ok(Self { budget, named, bare, floor: floor + bare - nameless })
    }

    pub fn floor(&self) -> u64 {
        self.floor
    }

    pub fn spare(&self) -> u64 {
        self.budget.saturating_sub(self.floor)
    }

    /// The frame that gives up no edge, if one fits. Every edge is worth more than the names.
    pub fn whole(&self, piece: &Piece) -> Result<Option<Fitted>> {
        if piece.whole.min(piece.nameless) <= self.budget {
            let named = if piece.whole <= self.budget { usize::MAX } else { 0 };
            return Ok(Some(Self::fitted(piece, piece.whole_frame(named))));
        }
        // Then only its doubts are too large.
        piece.core.is_empty().then(|| self.fill(piece, &[])).transpose()
    }

    fn fitted(piece: &Piece, frame: Structure) -> Fitted {
        Fitted { size: piece.size(&frame), frame, information: None }
    }

    /// The frame with the edges, doubts and barriers of `order`.
    pub fn with_order(&self, piece: &Piece, order: Structure) -> Fitted {
        let frame = piece.frame(order.edges, order.doubts, self.named);
        Self::fitted(piece, Structure { barriers: order.barriers, ..frame })
    }

    /// `doubts`, merged as little as keeps them within their share of the bytes.
    pub fn earlier_doubts(&self, piece: &Piece, doubts: &[Doubt]) -> Vec<Doubt> {
        let order = |merged| Structure {
            doubts: Cover { merged, ..Cover::loosest(piece.scope) }.earlier_doubts(doubts),
            ..Structure::default()
        };
        let loosest = order(usize::MAX);
        let allowed = loosest.order_bytes(piece.portions()) + self.spare() / EARLIER_DOUBTS;
        let mut orders = merges(doubts).map(order);
        orders
            .find(|order| order.order_bytes(piece.portions()) <= allowed)
            .unwrap_or(loosest)
            .doubts
    }

    /// About how many edges fit, were they as cheap as in the core tier.
    fn likely_edges(&self, piece: &Piece) -> f64 {
        let share = self.spare() as f64 / piece.whole.saturating_sub(self.floor).max(1) as f64;
        piece.core.len() as f64 * share.min(1.0)
    }

    /// About the bytes of one exact edge. Each halving of the edges adds a bit at either end.
    pub fn bytes_each(&self, piece: &Piece) -> f64 {
        let edges = piece.core.len() as f64;
        let thinning = edges / self.likely_edges(piece).max(1.0);
        piece.whole.saturating_sub(self.bare).max(1) as f64 / edges + thinning.log2() / 4.0
    }

    /// The shift of a grid that is a little finer than the distance between the edges that fit.
    pub fn likely_shift(&self, piece: &Piece) -> u32 {
        let distance = piece.strands.events() as f64 / self.likely_edges(piece).max(1.0);
        let longest = piece.strands.lens.iter().max().map_or(0, |len| len.ilog2());
        ((distance / 1.5).log2() as u32).min(longest.saturating_sub(3))
    }

    /// A search for how many of `most` stand-ins fit.
    pub fn search(&self, piece: &Piece, most: usize) -> Search {
        let guess = (0.9 * self.spare() as f64 / self.bytes_each(piece)) as usize;
        let slack = self.spare() / piece.scope.care().slack;
        Search { most, guess, floor: self.floor, budget: self.budget, slack }
    }

    /// The tightest cover of `given_up` that stays within its share of the bytes.
    pub fn cover(&self, piece: &Piece, given_up: &[Link]) -> Cover {
        let size = |cover: Cover| {
            piece.size(&piece.frame(
                Vec::new(),
                cover.doubts(piece.uncovered(), given_up),
                self.named,
            ))
        };
        let mut cover = Cover::loosest(piece.scope);
        let mut base = size(cover);
        let fits = |cover, base: u64, share: u64| size(cover) <= base + self.spare() / share;
        if piece.doubts.len() > 1 {
            let mut covers = merges(&piece.doubts).map(|merged| Cover { merged, ..cover });
            cover = covers.find(|&cover| fits(cover, base, EARLIER_DOUBTS)).unwrap_or(cover);
            base = size(cover);
        }
        let mut sharings = [
            (Sharing::Receiver, BY_RECEIVER),
            (Sharing::Component, BY_COMPONENT),
            (Sharing::All, BY_COMPONENT),
        ]
        .into_iter()
        .map(|(sharing, share)| (Cover { sharing, ..cover }, share));
        let Some((cover, _)) = sharings.find(|&(cover, share)| fits(cover, base, share)) else {
            return cover;
        };
        // Near the core's size, finer doubts would cost more edges than the budget does.
        let missing = piece.whole.saturating_sub(self.budget);
        let allowed = base + (self.spare() / STRETCHES).min(missing.max(32));
        cover
            .finer(given_up.len())
            .take_while(|&finer| size(finer) <= allowed)
            .last()
            .unwrap_or(cover)
    }

    /// The size of the frame that keeps these stand-ins.
    pub fn size(&self, piece: &Piece, cover: Cover, kept: &[Link]) -> u64 {
        piece.size(&self.frame(piece, &Ranked::new(piece, kept), cover, kept.len()))
    }

    fn frame(&self, piece: &Piece, ranked: &Ranked, cover: Cover, count: usize) -> Structure {
        let kept = ranked.edges.iter().filter(|entry| entry.1 < count).map(|entry| entry.0);
        piece.frame(
            kept.collect(),
            cover.doubts(piece.uncovered(), &ranked.given_up(piece, count)),
            self.named,
        )
    }

    /// The frame that keeps as many stand-ins from the start of `ranking` as fit.
    pub fn fill(&self, piece: &Piece, ranking: &[Link]) -> Result<Fitted> {
        let (ranked, search) = (Ranked::new(piece, ranking), self.search(piece, ranking.len()));
        let likely = search.guess.min(ranking.len().saturating_sub(1));
        for cover in
            [self.cover(piece, &ranked.given_up(piece, likely)), Cover::loosest(piece.scope)]
        {
            let found = search.run(|count| {
                let frame = self.frame(piece, &ranked, cover, count);
                Ok((piece.size(&frame), (count, frame)))
            })?;
            let Some((count, mut frame)) = found else { continue };
            // Where every stand-in fits, what is left over goes to finer doubts.
            let finer = cover.finer(piece.core.len()).take_while(|_| count == ranking.len());
            for finer in finer.map(|cover| self.frame(piece, &ranked, cover, count)) {
                if piece.size(&finer) > self.budget {
                    break;
                }
                frame = finer;
            }
            return Ok(Self::fitted(piece, frame));
        }
        Ok(Self::fitted(piece, piece.edgeless_frame(0)))
    }
}

/// How many of `doubts` may be merged into one, from the fewest.
fn merges(doubts: &[Doubt]) -> impl Iterator<Item = usize> {
    (0..16).map(|n| 1 << (2 * n)).take_while(|&n| n < doubts.len())
}

/// A ranking, arranged so that any start of it becomes a frame without sorting.
struct Ranked {
    /// Each stand-in with its rank, sorted.
    edges: Vec<(Edge, usize)>,
    /// For each core edge, the rank at which it is its own stand-in.
    ranks: Vec<usize>,
}

impl Ranked {
    fn new(piece: &Piece, ranking: &[Link]) -> Self {
        let mut ranks = vec![usize::MAX; piece.core.len()];
        for (rank, link) in ranking.iter().enumerate() {
            piece.core.binary_search(link).into_iter().for_each(|at| ranks[at] = rank);
        }
        let mut edges: Vec<_> =
            ranking.iter().map(|&link| piece.strands.edge(link)).zip(0..).collect();
        edges.sort_unstable();
        Self { edges, ranks }
    }

    /// The core edges that are not among the first `count` stand-ins, sorted.
    fn given_up(&self, piece: &Piece, count: usize) -> Vec<Link> {
        let ranked = piece.core.iter().zip(&self.ranks);
        ranked.filter(|&(_, &rank)| rank >= count).map(|(&link, _)| link).collect()
    }
}

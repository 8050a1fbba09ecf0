//! Finds the barriers that suit a frame, by spreading some evenly and measuring the result.

use super::{
    chain::{Chain, hubs_on, thinned},
    grids::Rhythms,
    layout::{Builder, Layout},
};
use crate::{
    budget::{links::Spot, lossy::gauge::Gauge, progress::Progress, search::Search},
    error::Result,
    store::Structure,
};

/// The fewest kinds of barrier that are tried, and the most.
const TRIALS: [usize; 2] = [3, 32];
const MOST_LEVEL: u32 = 48;

/// A kind of barrier.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
struct Kind {
    /// The portion of its hubs. Without one, they lie on the spine.
    hub_portion: Option<u32>,
    /// Of its [grids](Rhythms::grids).
    level: u32,
    closed: bool,
}

/// Barriers that are spread evenly.
pub struct Spread {
    /// How many were asked for.
    pub count: f64,
    pub order: Structure,
    pub size: u64,
}

pub struct Trials<'a> {
    pub builder: &'a Builder<'a>,
    pub gauge: &'a Gauge<'a>,
    pub spine: Vec<Spot>,
    rhythms: Rhythms,
}

impl<'a> Trials<'a> {
    pub fn new(builder: &'a Builder<'a>, gauge: &'a Gauge<'a>) -> Self {
        let (spine, rhythms) = (thinned(&builder.net.spine()), Rhythms::new(builder.net));
        Self { builder, gauge, spine, rhythms }
    }

    /// How many measurements there is time for.
    pub fn affordable(&self) -> usize {
        let net = self.builder.net;
        let each = net.ties.len() + 2 * net.portions.len();
        // A tiny frame has few barriers to choose from.
        (net.piece.scope.care().trials / net.piece.frames / each.max(1))
            .min(each / 12)
            .clamp(TRIALS[0], TRIALS[1])
    }

    fn chain(&self, Kind { hub_portion, level, closed }: Kind) -> Chain {
        let (net, grids) = (self.builder.net, self.rhythms.grids(level));
        let hubs = match hub_portion {
            Some(portion) => hubs_on(net, portion, grids[portion as usize]),
            None => self.spine.clone(),
        };
        Chain::new(net, hubs, grids, closed)
    }

    /// The coarsest closed kind, up to `kind`, that leaves room for about `count` barriers. On a
    /// grid that is too coarse, closing one cut takes in most of the frame.
    fn closable(&self, kind: Kind, count: f64) -> Kind {
        let mut kinds = (1..=kind.level).rev().map(|level| Kind { level, closed: true, ..kind });
        let has_room =
            |&kind: &Kind| self.chain(kind).choose(count, 1.0).len() as f64 > count / 3.0;
        kinds.find(has_room).unwrap_or(Kind { level: 0, closed: true, ..kind })
    }

    /// The portions that the spine visits most.
    fn hub_portions(&self) -> Vec<u32> {
        let mut portions: Vec<_> = self.spine.iter().map(|hub| hub.strand).collect();
        portions.sort_unstable();
        let mut visits: Vec<_> =
            portions.chunk_by(|a, b| a == b).map(|it| (!it.len(), it[0])).collect();
        visits.sort_unstable();
        visits.into_iter().take(3).filter(|it| 32 * !it.0 > portions.len()).map(|it| it.1).collect()
    }

    /// As many barriers of `chain` as fit `budget` beside `pins`, to within one byte in `slack`.
    /// `guess` is about how many. `narrowness` is that of [`Chain::choose`].
    pub fn spread(
        &self,
        chain: &Chain,
        pins: &Layout,
        budget: u64,
        [guess, slack, narrowness]: [f64; 3],
    ) -> Result<Option<Spread>> {
        // A count has a fraction, which moves the barriers about even where few fit.
        let parts = (64.0 / guess.max(1.0)).ceil();
        let floor = self.builder.room.floor().min(budget);
        let search = Search {
            most: (parts * (chain.hubs.len() as f64).min(32.0 * guess + 32.0)) as usize,
            guess: (parts * guess) as usize,
            floor,
            budget,
            slack: ((budget - floor) as f64 / slack) as u64,
        };
        search.run(|count| {
            let count = count as f64 / parts;
            let barriers = if count > 0.0 { chain.choose(count, narrowness) } else { Vec::new() };
            let layout = Layout { barriers, whole: Vec::new() }.with(pins);
            let (size, order) = self.builder.build(chain, &layout);
            Ok((size.min(8 * budget), Spread { count, order, size }))
        })
    }

    /// The chain whose barriers lose least in `budget` bytes, and how many of them fit.
    pub fn best(
        &self,
        budget: u64,
        must_close: bool,
        progress: Progress<'_>,
    ) -> Result<Option<(Chain, f64)>> {
        let net = self.builder.net;
        let spare = budget.saturating_sub(self.builder.room.floor()).max(1) as f64;
        // A barrier takes about four bits for each strand, and a cell should be a fifth of a step.
        let cell = net.events() as f64 / (2.0 * spare) / 5.0;
        let level = ((2.0 * cell.log2() - 1.0) as u32).min(MOST_LEVEL);
        let (hub_portions, most) = (self.hub_portions(), self.affordable());
        let (mut tried, mut best) = (Vec::new(), None::<(f64, Chain, f64)>);
        let mut guess = 2.0 * spare / net.portions.len().min(16) as f64;
        let open = Kind { hub_portion: hub_portions.first().copied(), level, closed: false };
        let mut kind = self.closable(open, guess);
        let mut improves = |next: Kind| -> Result<bool> {
            if tried.contains(&next) || tried.len() >= most || (must_close && !next.closed) {
                return Ok(false);
            }
            progress.part(tried.len(), most);
            tried.push(next);
            let chain = self.chain(next);
            let spread = self.spread(&chain, &Layout::default(), budget, [guess, 16.0, 1.0])?;
            let Some(Spread { count, order, size }) = spread else { return Ok(false) };
            // Bytes that are left over would lower the loss about in proportion.
            let used = 1.0 - ((budget - size) as f64 / spare).min(1.0 / 16.0);
            let loss = self.gauge.total(&order)? * used;
            let is_better = best.as_ref().is_none_or(|best| loss < best.0);
            if is_better {
                (best, guess) = (Some((loss, chain, count)), count);
            }
            Ok(is_better)
        };
        improves(kind)?;
        kind = if improves(open)? { open } else { kind };
        let hub_portions: Vec<_> =
            [None].into_iter().chain(hub_portions.iter().copied().map(Some)).collect();
        for (step, hub_portions) in [(2, &hub_portions[..1]), (1, &hub_portions[..])] {
            for &hub_portion in hub_portions {
                kind.hub_portion = if improves(Kind { hub_portion, ..kind })? {
                    hub_portion
                } else {
                    kind.hub_portion
                };
            }
            let finer = |kind: Kind| Kind { level: kind.level.saturating_sub(step), ..kind };
            let coarser = |kind: Kind| Kind { level: MOST_LEVEL.min(kind.level + step), ..kind };
            let flipped = |kind: Kind| Kind { closed: !kind.closed, ..kind };
            for change in [&coarser as &dyn Fn(Kind) -> Kind, &finer, &flipped] {
                while improves(change(kind))? {
                    kind = change(kind);
                }
            }
        }
        Ok(best.map(|(_, chain, count)| (chain, count)))
    }
}

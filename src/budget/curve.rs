//! What a log keeps against its bytes, from the smallest file to the full log.

use super::{Comparison, Method, Pack, Packed, compare};
use crate::{error::Result, event::Tier, replay::Log};

/// The default budgets, in 32nds of the way from the smallest file to the core tier.
const STOPS: [u64; 10] = [0, 1, 2, 4, 8, 12, 16, 22, 28, 32];
/// And beyond the outline tier, in 16ths of the way to the full one.
const DETAIL_STOPS: [u64; 6] = [0, 1, 2, 4, 8, 16];

/// What each method keeps at each of some budgets.
#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    points: Vec<CurvePoint>,
    tiers: Vec<(Tier, u64)>,
}

/// One packed log of a [`Curve`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The method. At the core's size and above, it makes no difference.
    pub method: Method,
    /// The bytes that it was allowed.
    pub budget: u64,
    /// The size of its file.
    pub bytes: u64,
    /// The tier of its file.
    pub tier: Tier,
    /// [`Packed::information`].
    pub information: Option<f64>,
    /// What the file has lost.
    pub comparison: Comparison,
}

impl Curve {
    /// The points, method by method, and by rising budget.
    pub fn points(&self) -> &[CurvePoint] {
        &self.points
    }

    /// The size of each tier that the log can fill, smallest tier first.
    pub fn tiers(&self) -> &[(Tier, u64)] {
        &self.tiers
    }
}

impl Pack<'_> {
    /// Packs and measures the log at each of `budgets`, with every method unless one was chosen.
    ///
    /// Without budgets, it takes ten from the smallest possible file up to the core tier, and then
    /// up to six more as far as the full log.
    pub fn curve(&self, budgets: &[u64]) -> Result<Curve> {
        let (methods, edges) = (self.methods()?, self.core_edges()?);
        let (core, mut thinner) = (self.core(&edges), self.thinner(&edges, self.frame_items)?);
        let (progress, core_bytes) = (self.progress(), core.len());
        let mut sizes = vec![(core.tier(), core_bytes)];
        let mut exact = None;
        if self.log.tier() <= Tier::Outline {
            let tiers =
                exact.insert(self.exact_tiers(&edges, core.clone(), progress.enter(0.0, 0.05))?);
            sizes.push((Tier::Outline, self.outline(tiers)?.len()));
            sizes.extend((self.log.tier() == Tier::Full).then_some((Tier::Full, tiers.full.len())));
        }
        let mut budgets = budgets.to_vec();
        if budgets.is_empty() {
            let smallest = thinner.smallest().min(core_bytes);
            budgets.extend(STOPS.map(|stop| smallest + (core_bytes - smallest) * stop / 32));
            if let Some(tiers) = &exact {
                let (outline, full) = (sizes[1].1.min(tiers.full.len()), tiers.full.len());
                budgets.extend(DETAIL_STOPS.map(|stop| outline + (full - outline) * stop / 16));
            }
        }
        budgets.sort_unstable();
        budgets.dedup();

        let (lossy, higher) = budgets.split_at(budgets.partition_point(|&it| it < core_bytes));
        let (progress, mut done) = (progress.enter(0.05, 1.0), 0..);
        let parts = methods.len() * lossy.len() + higher.len();
        let mut next = || progress.part(done.next().unwrap_or_default(), parts);
        let point = |method, budget, packed: Packed| -> Result<CurvePoint> {
            let (bytes, tier, information) = (packed.len(), packed.tier(), packed.information());
            let comparison = compare(self.log, &Log::from_bytes(packed.bytes)?)?;
            Ok(CurvePoint { method, budget, bytes, tier, information, comparison })
        };
        let mut shared = Vec::new();
        for &budget in higher {
            let packed = match &exact {
                Some(tiers) => self.above_core(tiers, budget, next())?,
                None => core.clone(),
            };
            shared.push(point(methods[0], budget, packed)?);
        }
        let mut points = Vec::new();
        for &method in methods {
            for &budget in lossy {
                let packed = self.below_core(&mut thinner, &[method], budget, next())?;
                points.push(point(method, budget, packed)?);
            }
            points.extend(shared.iter().map(|point| CurvePoint { method, ..point.clone() }));
        }
        Ok(Curve { points, tiers: sizes })
    }
}

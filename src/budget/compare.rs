//! What a packed log has lost.

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus, seq::index};

use super::{
    count::{Sample, Tally, tallies},
    kept::{Estimate, detail, extra},
    links::{MOST_EVENTS, Spot, Strands},
};
use crate::{
    error::{Error, ErrorKind, Result},
    event::{Discipline, Edge, Predicate},
    graph::Graph,
    replay::Log,
};

/// Up to this many events, pairs are counted from every strand.
const EXACT_EVENTS: u64 = 100_000;
/// Beyond that, from the strands of this many events.
const DRAWS: usize = 2048;
/// About how many edges and strands may be visited to learn how many plans say they are exact.
const PLAN_EFFORT: usize = 20_000_000;

/// How a packed log differs from the log that it was made from.
///
/// The judgments are the facts that a rollback depends on: `Blocked`, with `NonMax` and
/// `MustUndoBefore` under causal, `NonMaxSust` under cr, and `CausePresent` under inv. One is lost
/// if the original answers yes and the packed log does not.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    missed: Estimate,
    extra: Estimate,
    detail: f64,
    predicates: Vec<(Predicate, u64, u64)>,
    exact_plans: f64,
    known_exact_plans: f64,
    plans_asked: u64,
    margins: Option<Margins>,
}

/// Half the widths of the 95% intervals of a [`Comparison`] that was sampled.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Margins {
    /// Of [`Comparison::lost`].
    pub lost: f64,
    /// Of [`Comparison::fidelity`].
    pub fidelity: f64,
    /// Of [`Comparison::exact_plans`].
    pub exact_plans: f64,
}

impl Comparison {
    /// The mean number of events that a plan misses: the original knows that they must be undone,
    /// and the packed log answers unknown.
    pub fn missed(&self) -> f64 {
        self.missed.mean
    }

    /// The mean number of events that a [safe plan](Log::safe_plan) has in vain: the original knows
    /// that they need not be undone, and the packed log answers unknown.
    pub fn extra(&self) -> f64 {
        self.extra.mean
    }

    /// Half the width of the 95% interval of [`missed`](Self::missed), if that is sampled.
    pub fn missed_margin(&self) -> Option<f64> {
        self.missed.margin
    }

    /// Half the width of the 95% interval of [`extra`](Self::extra), if that is sampled.
    pub fn extra_margin(&self) -> Option<f64> {
        self.extra.margin
    }

    /// Of the events that have times or values in the original, the share that keeps them. It is 0
    /// if none has.
    pub fn detail(&self) -> f64 {
        self.detail
    }

    /// How many judgments hold in the original.
    pub fn judgments(&self) -> u64 {
        self.predicates.iter().map(|&(_, judgments, _)| judgments).sum()
    }

    /// How many of them are lost: the loss L. It is 0 only if none is, even where it is sampled,
    /// so the violation V is `lost() > 0`.
    pub fn lost(&self) -> u64 {
        self.predicates.iter().map(|&(_, _, lost)| lost).sum()
    }

    /// The share of the judgments that is not lost.
    ///
    /// Most are about events far apart, which few edges keep in order. Read it beside
    /// [`exact_plans`](Self::exact_plans).
    pub fn fidelity(&self) -> f64 {
        kept_share(self.lost(), self.judgments())
    }

    /// For each predicate: its judgments, how many of them are lost, and its fidelity.
    pub fn predicates(&self) -> impl Iterator<Item = (Predicate, u64, u64, f64)> {
        self.predicates.iter().map(|&(name, all, lost)| (name, all, lost, kept_share(lost, all)))
    }

    /// The share of events whose plan undoes the same events in both logs.
    pub fn exact_plans(&self) -> f64 {
        self.exact_plans
    }

    /// The share of events whose plan the packed log itself [calls exact](crate::Plan::is_exact).
    /// It cannot tell that the others lack nothing.
    pub fn known_exact_plans(&self) -> f64 {
        self.known_exact_plans
    }

    /// How many events [`known_exact_plans`](Self::known_exact_plans) is a share of: all of a
    /// small log, and a random sample of a large one.
    pub fn plans_asked(&self) -> u64 {
        self.plans_asked
    }

    /// `None` if the counts are exact, as they are up to 100,000 events or 2,048 strands.
    pub fn margins(&self) -> Option<Margins> {
        self.margins
    }
}

fn kept_share(lost: u64, all: u64) -> f64 {
    1.0 - lost as f64 / all.max(1) as f64
}

/// Measures `packed` against `log`, under the discipline of `log`.
///
/// Fails unless they hold the same events of one run, and `log` has all the order of `packed`.
pub fn compare(log: &Log, packed: &Log) -> Result<Comparison> {
    compare_with(log, packed, if log.len() <= EXACT_EVENTS { usize::MAX } else { DRAWS })
}

pub(super) fn compare_with(log: &Log, packed: &Log, draws: usize) -> Result<Comparison> {
    check(log, packed)?;
    let (discipline, graph) = (log.discipline(), log.closure().graph());
    if graph.len() > MOST_EVENTS {
        let message = format!("the pairs of more than {MOST_EVENTS} events cannot be counted");
        return Err(Error::new(ErrorKind::Limit, message)
            .with_hint("measure a shorter log; this one can still be packed and queried"));
    }
    let strands = Strands::new(graph);
    let (sample, events) = (Sample::new(&strands, draws), strands.events());
    let tallies = tally(log, packed, &strands, &sample);
    let loses_order = first_unordered(graph, packed.closure().graph()).is_some();
    let lost =
        |count: fn(&Tally) -> u64| sample.total(|at| count(&tallies[at])).max(loses_order.into());

    let in_strands = strands.lens.iter().map(|&len| u64::from(len) * u64::from(len - 1) / 2);
    let pairs = in_strands.sum::<u64>() + sample.total(|at| tallies[at].pairs);
    let blocked = blocked(log, discipline, &strands);
    let unblocked = blocked.saturating_sub(self::blocked(packed, discipline, &strands));
    let unary = |predicate| (predicate, blocked, unblocked);
    let binary = |predicate| (predicate, pairs, lost(|tally| tally.lost_pairs));
    let own = match discipline {
        Discipline::Causal => vec![unary(Predicate::NonMax), binary(Predicate::MustUndoBefore)],
        Discipline::CauseRespecting => vec![unary(Predicate::NonMaxSust)],
        Discipline::InverseCausal => vec![binary(Predicate::CausePresent)],
    };
    let (known_exact_plans, plans_asked) = known_exact_plans(packed, discipline, &strands);
    let exact_plans = kept_share(lost(|tally| tally.losers), events);
    let missed = |at: usize| tallies[at].lost_pairs as f64;
    let mut comparison = Comparison {
        missed: Estimate {
            mean: lost(|tally| tally.lost_pairs) as f64 / events.max(1) as f64,
            margin: (!sample.is_all() && loses_order)
                .then(|| sample.margin(missed) / events as f64),
        },
        extra: extra(log, packed, &strands, draws),
        detail: detail(log, packed)?,
        predicates: [unary(Predicate::Blocked)].into_iter().chain(own).collect(),
        exact_plans,
        // Only the error of a sample can put it higher.
        known_exact_plans: known_exact_plans.min(exact_plans),
        plans_asked,
        margins: None,
    };
    if !sample.is_all() {
        let counts_pairs = f64::from(discipline != Discipline::CauseRespecting);
        let (lost, pairs) = (|at: usize| tallies[at].lost_pairs, |at: usize| tallies[at].pairs);
        let residue = |at| lost(at) as f64 - (1.0 - comparison.fidelity()) * pairs(at) as f64;
        let losers = sample.margin(|at| tallies[at].losers as f64) / events as f64;
        comparison.margins = Some(Margins {
            lost: counts_pairs * sample.margin(|at| lost(at) as f64),
            fidelity: counts_pairs * sample.margin(residue) / comparison.judgments().max(1) as f64,
            // Draws that all agree still leave room for 3 in `draws` to differ.
            exact_plans: if loses_order { losers.max(3.0 / draws as f64) } else { 0.0 },
        });
    }
    Ok(comparison)
}

fn check(log: &Log, packed: &Log) -> Result<()> {
    let refuse = |message: String| {
        Err(Error::new(ErrorKind::Invalid, message)
            .with_hint("give the original first, and then a log that was packed from it"))
    };
    let (graph, packed_graph) = (log.closure().graph(), packed.closure().graph());
    if log.run() != packed.run() {
        refuse(format!("the logs are of different runs, {} and {}", log.run(), packed.run()))
    } else if !graph.strands().eq(packed_graph.strands()) {
        let counts = (graph.len(), packed_graph.len());
        refuse(format!("the logs hold different events, {} and {}", counts.0, counts.1))
    } else if let Some(Edge { effect, cause }) = first_unordered(packed_graph, graph) {
        refuse(format!("only the second log knows that {effect} depends on {cause}"))
    } else {
        Ok(())
    }
}

/// An edge of `graph` whose events `other` does not put in that order.
fn first_unordered(graph: &Graph, other: &Graph) -> Option<Edge> {
    // An event's edges come together, and it may have a million: its causes are listed once.
    let mut listed: Option<(_, Vec<_>)> = None;
    graph.edges().find(|edge| {
        listed.take_if(|(effect, _)| *effect != edge.effect);
        let list = || (edge.effect, other.causes(edge.effect).collect());
        let is_shared = listed.get_or_insert_with(list).1.binary_search(&edge.cause).is_ok();
        !is_shared && !other.precedes(edge.cause, edge.effect)
    })
}

/// Under inv a plan holds ancestors, which are the descendants of the mirrored order.
fn tally(log: &Log, packed: &Log, strands: &Strands, sample: &Sample) -> Vec<Tally> {
    let graph = log.closure().graph();
    let link = |edge| match log.discipline() {
        Discipline::InverseCausal => strands.mirrored_link(graph, edge),
        Discipline::Causal | Discipline::CauseRespecting => strands.link(graph, edge),
    };
    let kept = packed.closure().graph().edges().map(|edge| (link(edge), true));
    let mut links: Vec<_> = graph.edges().map(|edge| (link(edge), false)).chain(kept).collect();
    links.sort_unstable_by_key(|&(link, kept)| (link, !kept));
    links.dedup_by_key(|link| link.0);
    tallies(strands, &links, sample)
}

/// How many events `log` knows to be blocked. Program order blocks all but one of each strand.
fn blocked(log: &Log, discipline: Discipline, strands: &Strands) -> u64 {
    let is_blocked = |&strand: &u32| {
        let pos =
            if discipline == Discipline::InverseCausal { 0 } else { strands.last_pos(strand) };
        log.closure().blocker(strands.id(Spot { strand, pos }), discipline).is_some()
    };
    let count = strands.lens.len() as u32;
    strands.events() - u64::from(count) + (0..count).filter(is_blocked).count() as u64
}

/// The share of plans that call themselves exact, and how many were asked.
fn known_exact_plans(packed: &Log, discipline: Discipline, strands: &Strands) -> (f64, u64) {
    let events = strands.events() as usize;
    if packed.is_exact() {
        return (1.0, events as u64);
    }
    let each = packed.closure().graph().edge_count() + strands.lens.len() + 1000;
    let asked = (PLAN_EFFORT / each).max(100).min(events);
    let mut drawn =
        index::sample(&mut Xoshiro256PlusPlus::seed_from_u64(0), events, asked).into_vec();
    drawn.sort_unstable();
    let (mut strand, mut start, mut inexact) = (0, 0, 0);
    for event in drawn {
        while event - start > strands.last_pos(strand) as usize {
            start += strands.lens[strand as usize] as usize;
            strand += 1;
        }
        let target = strands.id(Spot { strand, pos: (event - start) as u32 });
        inexact += u64::from(!packed.closure().plan(target, discipline).is_exact());
    }
    (kept_share(inexact, asked as u64), asked as u64)
}

//! Two measures of a packed log: the extra events of its safe plans, and the detail that it keeps.

use super::{
    count::Sample,
    links::{Spot, Strands},
};
use crate::{
    error::Result,
    event::{Event, Tier},
    graph::PlanSize,
    replay::Log,
};

/// About how many edges, doubts and strands may be visited to count the extra events.
const EFFORT: usize = 60_000_000;
/// They are counted from at least this many strands.
const FEWEST_DRAWS: usize = 48;
/// A frame with detail has so few events that no log of such frames has more than this for a byte.
const EVENTS_PER_BYTE: u64 = 1 << 13;

/// A mean for each plan.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    /// Half the width of its 95% interval, if it is sampled.
    pub margin: Option<f64>,
}

/// The events for which `log` answers no and `packed` unknown, from at most `draws` strands.
pub fn extra(log: &Log, packed: &Log, strands: &Strands, draws: usize) -> Estimate {
    if packed.tier() != Tier::Lossy || packed.is_exact() {
        return Estimate::default();
    }
    let steps = |log: &Log| {
        let doubts = log.closure().doubts().iter();
        let ends: usize = doubts.map(|doubt| doubt.to.len() + doubt.listed_sources().len()).sum();
        2 * (log.closure().graph().edge_count() + strands.lens.len()) + ends
    };
    let affordable = (EFFORT / (steps(log) + steps(packed))).max(FEWEST_DRAWS);
    let sample = Sample::new(strands, draws.min(affordable));
    let [fewer, more] = [log, packed].map(|measured| {
        let mut sizes = measured.closure().plan_sizes(log.discipline());
        let possible = |size: PlanSize| size.events() * size.possible;
        let total = |&strand: &u32| {
            let sizes = sizes.of(strands.id(Spot { strand, pos: 0 }).strand);
            sizes.into_iter().map(possible).sum()
        };
        sample.strands.iter().map(total).collect::<Vec<u64>>()
    });
    let (extra, events) = (|at: usize| more[at].saturating_sub(fewer[at]), strands.events() as f64);
    Estimate {
        mean: sample.total(extra) as f64 / events.max(1.0),
        margin: (!sample.is_all()).then(|| sample.margin(|at| extra(at) as f64) / events),
    }
}

/// The share of the events with times or values in `log` that have them in `packed`.
pub fn detail(log: &Log, packed: &Log) -> Result<f64> {
    let has_detail = |event: Event| u64::from(event.time.is_some() || event.values.is_some());
    let count = |log: &Log| {
        // A file without detail takes a few bytes for any number of events: too many to visit.
        let is_bare = log.len() / EVENTS_PER_BYTE > log.bytes();
        if is_bare || log.files().all(|(_, tier, _)| tier == Tier::Lossy) {
            return Ok(0);
        }
        log.events().map(|event| event.map(has_detail)).sum::<Result<u64>>()
    };
    Ok(match count(packed)? {
        0 => 0.0,
        kept => kept as f64 / count(log)?.max(kept) as f64,
    })
}

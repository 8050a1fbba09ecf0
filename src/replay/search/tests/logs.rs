//! Random logs that have all that a search must cope with, in every tier.

use std::{collections::BTreeMap, sync::Arc};

use parking_lot::Mutex;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};
use tracing::Level;

use crate::{
    budget::{Method, pack},
    event::{Event, EventId, Kind, MARK, Site, Tier, Value},
    replay::{Log, Stream},
    store::RawFile,
    testing::Sample,
};

pub type Rng = Xoshiro256PlusPlus;

pub const START: i64 = 1_700_000_000_000_000_000;
pub const TARGETS: [&str; 3] = ["app", "app::db", "apple"];
pub const LEVELS: [Level; 4] = [Level::DEBUG, Level::INFO, Level::WARN, Level::ERROR];

/// Spans that move between strands and have records, clocks that tie and go back, and columns in
/// each of their forms. With every third seed, few edges are left.
pub fn sample(seed: u64, events: usize) -> Sample {
    let (mut sample, rng) =
        (Sample::new(seed, 1 + seed as usize % 5, events), &mut Rng::seed_from_u64(seed));
    // Each open span, with its parent and its site.
    let mut open: Vec<(EventId, Option<EventId>, Site)> = Vec::new();
    let mut imported = Vec::new();
    for (event, index) in sample.events.iter_mut().zip(0..) {
        if seed.is_multiple_of(3) && !rng.random_ratio(1, 30) {
            event.set_causes([]);
        }
        let any = event.field("value").cloned();
        let time = START + 1000 * (index / 3 + rng.random_range(-4..4));
        event.time = (seed % 4 != 1 || index % 7 != 0).then_some(time);
        let variant = rng.random_range(0..4);
        let mut site = Site::new(Kind::Event, None);
        (site.level, site.target) = (Some(LEVELS[variant]), Some(TARGETS[variant % 3].into()));
        site.line = Some(variant as u32);
        let recent = open.len().saturating_sub(3);
        let around = (!open.is_empty() && rng.random_ratio(4, 5))
            .then(|| rng.random_range(recent..open.len()));
        event.span = around.map(|at| open[at].0);
        let number = |rng: &mut Rng| Value::U64(rng.random_range(0..12));
        let mut values = match (rng.random_range(0..10), around) {
            (0..3, _) => {
                (site.kind, site.name) = (Kind::Open, Some(format!("Work{variant}")));
                // An imported span may get a child after it has closed.
                event.span =
                    imported.choose(rng).copied().filter(|_| index % 5 == 0).or(event.span);
                open.push((event.id, event.span, site.clone()));
                vec![(["n", "order"][variant % 2], number(rng))]
            }
            (3..6, Some(at)) if open.iter().all(|it| it.1 != event.span) => {
                site = Site { kind: Kind::Close, ..open.remove(at).2 };
                Vec::new()
            }
            (6, Some(at)) => {
                site = Site { kind: Kind::Record, ..open[at].2.clone() };
                vec![("status", number(rng))]
            }
            _ if variant == 0 => {
                let message = format!("Took {} ms of {}", rng.random_range(0..500), index);
                vec![
                    ("message", Value::Formatted(message)),
                    ("n", Value::I64(rng.random_range(-9..9))),
                ]
            }
            _ => vec![
                ("message", Value::Formatted(["sold out", "ÉTÉ", "paid"][variant - 1].into())),
                (
                    "wide",
                    Value::U64(
                        [7 << 40, 1234567, 3][rng.random_range(0..3)] + u64::from(index % 90 == 0),
                    ),
                ),
                ("quoted", Value::Formatted(format!("\"{}\"", rng.random_range(0..5)))),
                ("value", any.unwrap_or(Value::F64(f64::from(rng.random_range(-50..900)) / 100.0))),
            ],
        };
        if site.kind == Kind::Open && seed % 4 == 2 && variant == 0 {
            values.push((MARK, Value::Bool(true)));
            imported.push(event.id);
        }
        event.values = Some(values.into_iter().map(|(name, value)| (name.into(), value)).collect());
        event.site = Some(Arc::new(site));
    }
    sample
}

/// One log, opened both ways.
pub struct Opened {
    pub log: Log,
    pub stream: Stream,
    pub events: Vec<Event>,
}

impl Opened {
    pub fn new(bytes: Vec<u8>) -> Self {
        let source = RawFile::memory("log".as_ref(), bytes.clone());
        let (log, stream) =
            (Log::from_bytes(bytes).unwrap(), Stream::from_files(vec![source], |_| {}));
        Self { events: log.events().map(Result::unwrap).collect(), log, stream: stream.unwrap() }
    }
}

/// A sample in full, damaged, with some events in full, as an outline, as a core, and lossy.
pub fn forms(seed: u64) -> &'static [Opened] {
    static MADE: Mutex<BTreeMap<u64, &[Opened]>> = Mutex::new(BTreeMap::new());
    MADE.lock().entry(seed).or_insert_with(|| make_forms(seed).leak())
}

fn make_forms(seed: u64) -> Vec<Opened> {
    let full = sample(seed, 400).encode([400, 150, 37, 9][seed as usize / 4 % 4]);
    let (log, mut damaged) = (Log::from_bytes(full.clone()).unwrap(), full.clone());
    damaged[full.len() / 3] ^= 1;
    let [outline, core] =
        [Tier::Outline, Tier::Core].map(|it| pack(&log).to_tier(it).unwrap().into_bytes());
    let budgets = [outline.len() + 900, core.len() - 1]
        .map(|it| pack(&log).method(Method::Newest).to_budget(it as u64));
    let budgets = budgets.into_iter().flatten().map(|packed| packed.into_bytes());
    [full, damaged, outline, core].into_iter().chain(budgets).map(Opened::new).collect()
}

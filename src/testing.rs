//! Random runs for unit tests, and their order worked out naively.

use std::{collections::BTreeMap, sync::Arc};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tracing::Level;

use crate::{
    event::{
        Build, Discipline, EdgeKind, Event, EventId, Kind, RunId, Site, StrandName, Tier, Value,
        Via,
    },
    replay::Log,
    store::{Effort, Ending, Header, Writer},
};

/// The events of a run, in a causal order.
pub struct Sample {
    pub events: Vec<Event>,
    /// Each event's vector clock.
    clocks: BTreeMap<EventId, Vec<u64>>,
}

impl Sample {
    /// A run with spans, values of every type, and an edge into about one event in three.
    pub fn new(seed: u64, strands: usize, events: usize) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut sample = Self { events: Vec::new(), clocks: BTreeMap::new() };
        let mut now = vec![vec![0; strands]; strands];
        let mut spans: Vec<Vec<EventId>> = vec![Vec::new(); strands];
        for index in 0..events {
            let at = rng.random_range(0..strands);
            now[at][at] += 1;
            let id = EventId::new(at as u64 + 1, now[at][at]);
            let mut event = Event::bare(id, StrandName::Text(format!("host-{}", at + 1).into()));
            while index > 0 && rng.random_ratio(1, 3) {
                let cause = sample.events[rng.random_range(index.saturating_sub(12)..index)].id;
                if cause.strand != id.strand && !event.causes.contains(&cause) {
                    event.causes.push(cause);
                    now[at]
                        .iter_mut()
                        .zip(&sample.clocks[&cause])
                        .for_each(|(a, &b)| *a = b.max(*a));
                }
            }
            let causes = std::mem::take(&mut event.causes);
            event.set_causes(causes.into_iter().map(|cause| (cause, via(cause, id))));
            describe(&mut event, &mut spans[at], index, &mut rng);
            sample.clocks.insert(id, now[at].clone());
            sample.events.push(event);
        }
        sample
    }

    pub fn ids(&self) -> impl Iterator<Item = EventId> + Clone {
        self.events.iter().map(Event::id)
    }

    /// Whether `b` depends on `a`.
    pub fn precedes(&self, a: EventId, b: EventId) -> bool {
        a != b && self.clocks[&b][a.strand.0 as usize - 1] >= a.seq
    }

    /// What must be undone before `target` can be.
    pub fn blockers(&self, target: EventId, discipline: Discipline) -> Vec<EventId> {
        let blocks = |&other: &EventId| match discipline {
            Discipline::InverseCausal => self.precedes(other, target),
            _ => self.precedes(target, other),
        };
        self.ids().filter(blocks).collect()
    }

    /// A full log, with `per_frame` events in each frame.
    pub fn encode(&self, per_frame: usize) -> Vec<u8> {
        let header = Header::new(RunId(0x1234_5678_9ABC_DEF0), Discipline::Causal, Tier::Full);
        let mut writer = Writer::new(Vec::new(), header, Effort::Fast);
        for frame in self.events.chunks(per_frame) {
            frame.iter().for_each(|event| writer.push(event).unwrap());
            writer.seal(Ending::Open).unwrap();
        }
        writer.finish().unwrap()
    }
}

/// A hooked build.
pub fn build() -> Build {
    Build { hooked: vec!["std".into(), "tokio".into()], unhooked: vec!["rayon".into()] }
}

/// The numbers of the unexplained strands.
pub fn unexplained(log: &Log) -> Vec<u64> {
    log.unexplained_strands().map(|strand| strand.id.0).collect()
}

/// Every kind, some locations, and now and then nothing.
fn via(cause: EventId, effect: EventId) -> Option<Via> {
    match (cause.seq + 3 * effect.seq) as usize % 10 {
        line @ 8.. => Some(Via::lock(&format!("src/é{}.rs", cause.strand), line as u32)),
        code => EdgeKind::ALL.get(code).map(|&kind| kind.into()),
    }
}

fn describe(
    event: &mut Event,
    spans: &mut Vec<EventId>,
    index: usize,
    rng: &mut Xoshiro256PlusPlus,
) {
    event.span = spans.last().copied();
    event.time = Some(1_700_000_000_000_000_000 + 1000 * index as i64);
    let kind = match rng.random_range(0..5) {
        0 => {
            spans.push(event.id);
            Kind::Open
        }
        1 if spans.pop().is_some() => Kind::Close,
        _ => Kind::Event,
    };
    let level = if rng.random_ratio(1, 10) { Level::WARN } else { Level::INFO };
    let site = Site::new(kind, (kind != Kind::Event).then(|| "work".into()));
    event.site = Some(Arc::new(Site { level: Some(level), target: Some("app".into()), ..site }));
    let n: u64 = rng.random();
    let value = match n % 10 {
        0 => Value::Bool(n & 16 == 0),
        1 => Value::I64(n as i64),
        2 => Value::U64(n % 100),
        3 => Value::I128(i128::MIN + i128::from(n)),
        4 => Value::U128(u128::MAX - u128::from(n)),
        5 => Value::F64((n % 1000) as f64 / 8.0),
        6 => Value::Str(format!("é{}", n % 7)),
        7 => Value::Formatted(String::new()),
        8 => Value::Bytes(n.to_le_bytes().to_vec()),
        _ => Value::Error(vec!["outer".into(), "inner".into()]),
    };
    event.values = Some(match kind {
        Kind::Event => vec![
            ("message".into(), Value::Formatted(format!("step {index}"))),
            ("value".into(), value),
        ],
        Kind::Open => vec![("index".into(), Value::U64(index as u64))],
        _ => Vec::new(),
    });
}

use std::{cell::RefCell, sync::Arc};

use tracing::Level;

use super::{discipline, open, unknowns};
use crate::{
    budget::{Favour, Method, Pack, compare, pack},
    event::{Answer, Discipline, Event, EventId, Fact, Kind, RunId, Site, StrandName, Tier, Value},
    replay::Log,
    store::{Effort, Header, Origin, RemoteReceive, Structure, Writer},
    testing::Sample,
};

fn write(events: &[Event], notes: impl FnOnce(&mut Structure)) -> Log {
    let header = Header::new(RunId(7), Discipline::Causal, Tier::Full);
    let mut writer = Writer::new(Vec::new(), header, Effort::Fast);
    events.iter().for_each(|event| writer.push(event).unwrap());
    notes(writer.structure());
    open(&writer.finish().unwrap())
}

fn size(log: &Log, tier: Tier) -> u64 {
    pack(log).to_tier(tier).unwrap().len()
}

/// As the error for a budget of 0 states it.
fn smallest(pack: &Pack<'_>) -> u64 {
    let message = pack.to_budget(0).unwrap_err().to_string();
    message.split(' ').find_map(|word| word.parse().ok()).unwrap()
}

fn events(log: &Log) -> Vec<Event> {
    log.events().map(Result::unwrap).collect()
}

#[test]
fn every_method_fits_every_budget_and_is_sound() {
    for seed in 0..30 {
        let sample = Sample::new(seed, 2 + seed as usize % 7, 40 + 2 * seed as usize);
        let log = open(&sample.encode(25)).with_discipline(discipline(seed));
        let mut pack = pack(&log).seed(seed).method(Method::ALL[seed as usize % 5]);
        pack.frame_items = if seed % 4 == 3 { 20 } else { pack.frame_items };
        let (smallest, core) = (smallest(&pack), pack.to_tier(Tier::Core).unwrap().len());
        assert!(pack.to_budget(smallest - 1).is_err());
        for budget in (0..=4).map(|quarter| smallest + (core - smallest) * quarter / 4) {
            let packed = open(pack.to_budget(budget).unwrap().as_bytes());
            assert!(packed.bytes() <= budget && packed.is_complete());
            assert_eq!((packed.run(), packed.discipline()), (log.run(), log.discipline()));
            assert_eq!(packed.len(), log.len());
            let unknown = unknowns(&packed, &sample);
            assert!(budget < core || unknown == 0);
        }
    }
}

#[test]
fn a_damaged_or_lossy_log_packs_soundly() {
    for seed in 0..18 {
        let sample = Sample::new(seed, 4, 70);
        let mut bytes = sample.encode(10);
        let at = bytes.len() * (2 + seed as usize % 7) / 10;
        if seed % 2 == 0 {
            bytes[at] ^= 1
        } else {
            bytes.truncate(at)
        }
        let mut log = open(&bytes).with_discipline(discipline(seed / 2));
        let before = unknowns(&log, &sample);
        assert!(!log.is_exact());
        for tier in [Tier::Full, Tier::Outline, Tier::Core] {
            let mut pack = pack(&log);
            pack.frame_items = 12;
            assert_eq!(unknowns(&open(pack.to_tier(tier).unwrap().as_bytes()), &sample), before);
        }
        for _ in 0..2 {
            let budget = smallest(&pack(&log)).midpoint(size(&log, Tier::Core));
            let packed = pack(&log).to_budget(budget).unwrap();
            assert!(packed.len() <= budget);
            log = open(packed.as_bytes());
            assert!(unknowns(&log, &sample) >= before);
        }
    }
}

#[test]
fn losing_the_last_frames_of_a_lossy_log_stays_sound() {
    let sample = Sample::new(1, 4, 100);
    let log = open(&sample.encode(100));
    let mut pack = pack(&log);
    pack.frame_items = 16;
    let packed = pack.to_budget(smallest(&pack) + 20).unwrap();
    let cut = open(&packed.as_bytes()[..packed.as_bytes().len() / 2]);
    assert!(!cut.is_empty() && cut.len() < log.len());
    assert!(unknowns(&cut, &sample) > 0);
}

#[test]
fn drops_remotes_and_origins_survive_every_tier() {
    let mut sample = Sample::new(2, 3, 300);
    sample.events[30].dropped_before = 5;
    let remote =
        RemoteReceive { event: sample.events[9].id, run: RunId(8), cause: EventId::new(4, 4) };
    let origin = Origin { run: RunId(9), offset: 0, strands: 3 };
    let log = write(&sample.events, |notes| {
        (notes.dropped, notes.remotes, notes.origins) = (5, vec![remote], vec![origin]);
    });
    let tiers = [Tier::Full, Tier::Outline, Tier::Core].map(|tier| pack(&log).to_tier(tier));
    for packed in tiers.into_iter().chain([pack(&log).to_budget(smallest(&pack(&log)))]) {
        let packed = open(packed.unwrap().as_bytes());
        assert_eq!((packed.remotes(), packed.origins()), (&[remote][..], &[origin][..]));
        assert_eq!(packed.event(sample.events[30].id).unwrap().dropped_before(), 5);
        assert!(packed.dropped() == 5 && !packed.is_exact());
    }
}

#[test]
fn an_outline_keeps_sites_spans_and_messages_that_never_vary() {
    let mut sample = Sample::new(3, 3, 200);
    for event in sample.events.iter_mut().filter(|event| event.level() == Some(Level::WARN)) {
        event.values = Some(vec![("message".into(), Value::Formatted("slow".into()))]);
    }
    let log = write(&sample.events, |_| {});
    let outline = open(pack(&log).to_tier(Tier::Outline).unwrap().as_bytes());
    for event in &sample.events {
        let kept = outline.event(event.id).unwrap();
        assert_eq!(
            (kept.kind(), kept.level(), kept.span),
            (event.kind(), event.level(), event.span)
        );
        assert!(kept.time.is_none() && kept.values.is_none());
        let varies = event.kind() == Some(Kind::Event) && event.level() != Some(Level::WARN);
        assert_eq!(kept.name(), event.name().filter(|_| !varies));
    }
    let full = open(pack(&log).to_budget(u64::MAX).unwrap().as_bytes());
    assert_eq!((full.tier(), events(&full)), (Tier::Full, events(&log)));
}

#[test]
fn spare_bytes_go_to_warnings_and_then_to_the_newest() {
    let log = open(&Sample::new(4, 3, 1500).encode(400));
    let [core, outline, full] =
        [Tier::Core, Tier::Outline, Tier::Full].map(|tier| size(&log, tier));
    let mut by_rank = events(&log);
    by_rank.sort_by_key(|event| event.level() == Some(Level::WARN));
    for (budget, tier) in [(outline - 1, Tier::Core), (outline.midpoint(full), Tier::Outline)] {
        let packed = pack(&log).to_budget(budget).unwrap();
        assert!(packed.len() <= budget && packed.len() > budget - (budget - core) / 10);
        let (spared, packed) = (packed.detailed_events() as usize, open(packed.as_bytes()));
        assert!(packed.tier() == tier && packed.is_exact() && spared > 0);
        assert_eq!(compare(&log, &packed).unwrap().detail(), spared as f64 / 1500.0);
        for (rank, event) in by_rank.iter().rev().enumerate() {
            let values = packed.event(event.id).unwrap().values;
            assert_eq!(values, event.values.clone().filter(|_| rank < spared));
        }
    }
}

/// The events of `sample` on strands `offset` higher.
fn shifted(sample: Sample, offset: u64) -> impl Iterator<Item = Event> {
    let shift = move |id: EventId| EventId::new(id.strand.0 + offset, id.seq);
    sample.events.into_iter().map(move |event| Event {
        causes: event.causes.iter().copied().map(shift).collect(),
        ..Event::bare(shift(event.id), StrandName::Lost)
    })
}

#[test]
fn what_no_lost_edge_can_touch_stays_exact() {
    let mut events: Vec<_> =
        [0, 3].into_iter().flat_map(|at| shifted(Sample::new(at, 3, 1200), at)).collect();
    // Strand 7 only listens, and strand 8 is alone.
    for seq in 1..=100 {
        let listener = Event::bare(EventId::new(7, seq), StrandName::Lost);
        events.push(Event { causes: vec![EventId::new(1, 3 * seq)], ..listener });
        events.push(Event::bare(EventId::new(8, seq), StrandName::Lost));
    }
    let log = write(&events, |_| {});
    for &method in Method::ALL {
        let packed = open(
            pack(&log).method(method).to_budget(size(&log, Tier::Core) / 2).unwrap().as_bytes(),
        );
        let answer = |a, b| {
            packed.answer(Fact::cause_star(EventId::new(a, 20), EventId::new(b, 90))).unwrap()
        };
        assert!(!packed.is_exact());
        for (a, b) in [(1, 4), (5, 2), (7, 1), (8, 3), (3, 8)] {
            assert_eq!(answer(a, b), Answer::No, "{method}: strand {a} to strand {b}");
        }
        assert!(
            [7, 8].iter().all(|&strand| packed.plan(EventId::new(strand, 9)).unwrap().is_exact())
        );
    }
}

#[test]
fn measuring_beats_chance_and_the_default_is_the_best() {
    let log = open(&Sample::new(5, 5, 2500).encode(2500));
    let budget = size(&log, Tier::Core) / 3;
    let lost = |pack: Pack<'_>| {
        let packed = pack.to_budget(budget).unwrap();
        assert!(packed.len() > budget * 9 / 10, "{packed:?}");
        let has_channel = matches!(packed.method(), Some(Method::RdTask | Method::RdSem));
        assert_eq!(packed.information().is_some(), has_channel);
        let comparison = compare(&log, &open(packed.as_bytes())).unwrap();
        (comparison.missed() + comparison.extra()).round() as u64
    };
    let losses: Vec<_> =
        Method::ALL.iter().map(|&method| lost(pack(&log).method(method))).collect();
    let [greedy, task, sem, _, random] = losses[..] else { panic!("a method is untested") };
    assert!(2 * greedy < random && 10 * task < 9 * greedy && sem < random, "{losses:?}");
    assert_eq!(Some(lost(pack(&log))), losses.into_iter().min());
}

#[test]
fn under_cr_the_edges_that_block_come_first() {
    let log =
        open(&Sample::new(6, 40, 1500).encode(1500)).with_discipline(Discipline::CauseRespecting);
    let lost = |method| {
        let packed = pack(&log).method(method).to_budget(size(&log, Tier::Core) / 2).unwrap();
        compare(&log, &open(packed.as_bytes())).unwrap().lost()
    };
    let [greedy, random] = [Method::Greedy, Method::Random].map(lost);
    assert!(greedy == 0 && random > 0, "{greedy} {random}");
}

#[test]
fn a_favour_is_sound_and_fits_every_budget() {
    for seed in 0..10 {
        let sample = Sample::new(seed, 2 + seed as usize % 5, 90);
        let log = open(&sample.encode(25)).with_discipline(discipline(seed));
        let mut pack = pack(&log).favour(Favour::ALL[seed as usize % 2]);
        pack.frame_items = if seed % 5 == 4 { 30 } else { pack.frame_items };
        let (smallest, core) = (smallest(&pack), pack.to_tier(Tier::Core).unwrap().len());
        for budget in [1, 2, 3].map(|quarter| smallest + (core - smallest) * quarter / 4) {
            let packed = open(pack.to_budget(budget).unwrap().as_bytes());
            assert!(packed.bytes() <= budget && packed.len() == log.len());
            unknowns(&packed, &sample);
        }
    }
}

#[test]
fn favoured_plans_stay_exact() {
    let mut sample = Sample::new(9, 4, 3000);
    for (at, event) in sample.events.iter_mut().enumerate() {
        // Warnings come in pairs, which are mostly concurrent.
        let level = Some(if at % 700 / 2 == 100 { Level::WARN } else { Level::INFO });
        event.site = event.site.as_ref().map(|site| Arc::new(Site { level, ..Site::clone(site) }));
    }
    let warnings = sample.events.iter().filter(|event| event.level() == Some(Level::WARN));
    let warnings: Vec<_> = warnings.map(Event::id).collect();
    let recent: Vec<_> = sample.ids().skip(2650).step_by(10).collect();
    for &discipline in Discipline::ALL {
        let log = open(&sample.encode(3000)).with_discipline(discipline);
        let exact = |pack: Pack<'_>, ids: &[EventId]| {
            let packed = open(pack.to_budget(size(&log, Tier::Core) / 3).unwrap().as_bytes());
            let plans = ids.iter().map(|&id| packed.plan(id).unwrap()).filter(|it| it.is_exact());
            plans.filter(|it| it.len() == log.plan(it.target()).unwrap().len()).count()
        };
        for (favour, ids) in [(Favour::Warnings, &warnings), (Favour::Recent, &recent)] {
            assert_eq!(exact(pack(&log).favour(favour), ids), ids.len(), "{favour} {discipline}");
        }
        assert!(2 * exact(pack(&log).method(Method::Random), &warnings) < warnings.len());
    }
}

#[test]
fn a_favour_that_cannot_be_met_is_refused() {
    let log = open(&Sample::new(1, 4, 400).encode(400));
    let core = open(pack(&log).to_tier(Tier::Core).unwrap().as_bytes());
    let refusal = |pack: Pack<'_>| pack.to_budget(core.bytes() - 9).unwrap_err().to_string();
    assert!(refusal(pack(&core).favour(Favour::Warnings)).contains("has a level"));
    assert!(
        refusal(pack(&log).favour(Favour::Recent).method(Method::Greedy)).contains("cannot favour")
    );
}

#[test]
fn the_seed_decides_the_bytes() {
    let bytes = Sample::new(7, 4, 400).encode(100);
    let budget = size(&open(&bytes), Tier::Core) * 3 / 4;
    let packed =
        |method, seed| pack(&open(&bytes)).method(method).seed(seed).to_budget(budget).unwrap();
    Method::ALL.iter().for_each(|&method| assert_eq!(packed(method, 1), packed(method, 1)));
    assert_ne!(packed(Method::Random, 1), packed(Method::Random, 2));
}

#[test]
fn logs_without_edges_or_events_pack() {
    let name = StrandName::Text("a name that takes some room".into());
    let site = Some(Arc::new(Site::new(Kind::Event, None)));
    let one = Event { site, ..Event::bare(EventId::new(1, 1), name) };
    for log in [write(&[], |_| {}), write(&[one], |_| {})] {
        for budget in smallest(&pack(&log))..200 {
            let packed = open(pack(&log).to_budget(budget).unwrap().as_bytes());
            assert!(packed.bytes() <= budget && packed.is_exact() && packed.len() == log.len());
        }
        let curve = pack(&log).curve(&[]).unwrap();
        assert!(curve.points().iter().all(|point| point.comparison.fidelity() == 1.0));
    }
}

#[test]
fn progress_only_goes_forward() {
    let log = open(&Sample::new(8, 4, 500).encode(100));
    for budget in [size(&log, Tier::Core) * 3 / 4, log.bytes() / 3] {
        let seen = RefCell::new(Vec::new());
        pack(&log).on_progress(|done| seen.borrow_mut().push(done)).to_budget(budget).unwrap();
        let seen = seen.into_inner();
        assert!(seen.is_sorted_by(|a, b| *a <= b + 1e-9) && seen.len() > 4, "{seen:?}");
        assert!(seen.iter().all(|done| (0.0..=1.0).contains(done)));
    }
}

//! Bounded disk: a folder of segments that fade.

use std::{
    collections::BTreeSet,
    fs,
    path::Path,
    sync::{
        Barrier,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use tracing::{info, info_span};
use tracing_rewind::{Answer, Discipline, EventId, Flaw, Log, Tier, Token};
use tracing_subscriber::prelude::*;

use crate::support::{Recording, Run, here};

/// Three threads pass tokens at random, inside one span that lasts throughout. After `steps` they
/// go on, a few at a time, until it `is_enough` or they have taken as many again.
fn chatter(steps: u64, is_enough: impl Fn() -> bool + Sync) {
    const FEW: u64 = 300;
    let (root, tokens) = (info_span!("root"), parking_lot::Mutex::new(Vec::<Token>::new()));
    let (pause, is_over) = (Barrier::new(3), AtomicBool::new(false));
    let take_steps = |steps: u64, rng: &mut Xoshiro256PlusPlus| {
        for _ in 0..steps / 3 {
            info!(parent: &root, a = rng.random::<u32>(), b = rng.random::<u16>(), "step");
            match rng.random_range(0..4) {
                0 => tokens.lock().push(tracing_rewind::token()),
                1 | 2 => tokens.lock().pop().into_iter().for_each(|token| token.receive()),
                _ => std::thread::yield_now(),
            }
        }
    };
    let talk = |seed| {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        take_steps(steps, rng);
        for _ in 0..steps / FEW {
            if pause.wait().is_leader() {
                is_over.store(is_enough(), SeqCst);
            }
            pause.wait();
            if is_over.load(SeqCst) {
                break;
            }
            take_steps(FEW, rng);
        }
    };
    std::thread::scope(|scope| (0..3).for_each(|seed| _ = scope.spawn(here(move || talk(seed)))));
}

/// The bytes in `folder` at one moment, or `None` if it changed while they were added up.
fn total(folder: &Path) -> Option<u64> {
    let list = || -> Option<BTreeSet<_>> {
        let size = |entry: fs::DirEntry| Some((entry.file_name(), entry.metadata().ok()?.len()));
        folder.read_dir().ok()?.map(|entry| size(entry.ok()?)).collect()
    };
    let files = list()?;
    (list()? == files).then(|| files.iter().map(|(_, size)| size).sum())
}

/// Records one program twice: whole, and into a folder, which is read all the while.
///
/// What has faded after a number of `steps` depends on the threads' turns, so the program goes on
/// until the folder has the `wanted` tiers.
fn record_both(steps: u64, cap: u64, wanted: &[Tier]) -> (Log, Log) {
    let folder = tempfile::tempdir().unwrap();
    let [whole, capped] = ["whole.rwd", "capped.rwd"].map(|name| folder.path().join(name));
    let (first, whole_recorder) = tracing_rewind::builder(&whole).build().unwrap();
    let (second, recorder) = tracing_rewind::builder(&capped).max_bytes(cap).build().unwrap();
    let (done, had_tiers) = (AtomicBool::new(false), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut largest = 0;
            for round in (0..).take_while(|_| !done.load(SeqCst)) {
                largest = largest.max(total(&capped).unwrap_or(0));
                if round % 50 == 0 {
                    let log = Log::open(&capped).unwrap();
                    assert!(
                        log.damage().iter().all(|damage| damage.flaw() == Flaw::CutShort),
                        "{:?}",
                        log.damage()
                    );
                    log.verify().unwrap();
                }
                std::thread::sleep(Duration::from_micros(200));
            }
            largest
        });
        let has_tiers = || {
            let log = recorder.flush().and_then(|()| Log::open(&capped));
            had_tiers.store(log.is_ok_and(|log| tiers(&log) == wanted), SeqCst);
            had_tiers.load(SeqCst)
        };
        // The outermost layer takes tokens as edges, and any other as keys.
        let subscriber = tracing_subscriber::registry().with(first).with(second);
        tracing::subscriber::with_default(subscriber, || chatter(steps, has_tiers));
        let finished = recorder.finish().and(whole_recorder.finish());
        done.store(true, SeqCst);
        finished.unwrap();
        assert!((cap / 2..=cap).contains(&watcher.join().unwrap()));
    });
    let capped = Log::open(capped).unwrap();
    // Fading may have taken a few more steps since, and emptied a tier in the middle.
    let tiers = tiers(&capped);
    assert!(had_tiers.into_inner() && tiers.is_sorted_by(|a, b| a > b), "{tiers:?}");
    assert_eq!((tiers.first(), tiers.last()), (wanted.first(), wanted.last()));
    (Log::open(whole).unwrap(), capped)
}

/// Checks answers and plans of `capped` against `whole`. Counts the unknown answers.
fn unknowns(whole: Log, capped: Log) -> usize {
    // Each recorder numbers the strands in the order that they reach it.
    let twin = |id: EventId| {
        let name = capped.strand(id.strand()).unwrap().name();
        whole.strands().iter().find(|strand| strand.name() == name).unwrap().id().event(id.seq())
    };
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut pick = |share: f64| {
        let strand = &capped.strands()[rng.random_range(0..capped.strands().len())];
        let (first, last) = (strand.first().seq(), strand.last().seq());
        let near = first + (share * (last - first) as f64) as u64 + rng.random_range(0..60);
        strand.id().event(near.min(last))
    };
    let pairs: Vec<_> = (0..3000)
        .map(|n| [0; 2].map(|_| pick(f64::from(n) / 3000.0)))
        .map(|ids| (ids, ids.map(twin)))
        .collect();
    let mut unknown = 0;
    for &([a, b], [whole_a, whole_b]) in &pairs {
        match capped.must_undo_before(a, b).unwrap() {
            Answer::Unknown => unknown += 1,
            answer => {
                assert_eq!(answer, whole.must_undo_before(whole_a, whole_b).unwrap(), "{a}, {b}")
            }
        }
    }
    let (mut whole, mut capped) = (whole, capped);
    for discipline in [Discipline::Causal, Discipline::InverseCausal] {
        (whole, capped) = (whole.with_discipline(discipline), capped.with_discipline(discipline));
        for &([id, _], [whole_id, _]) in pairs.iter().step_by(100) {
            let (plan, truth) = (capped.plan(id).unwrap(), whole.plan(whole_id).unwrap());
            assert!(plan.len() == truth.len() || (plan.len() < truth.len() && !plan.is_exact()));
        }
    }
    unknown
}

fn tiers(log: &Log) -> Vec<Tier> {
    let mut tiers: Vec<_> = log.files().map(|(_, tier, _)| tier).collect();
    tiers.dedup();
    tiers
}

#[test]
fn segments_fade_to_the_core_and_every_answer_stays_exact() {
    const CAP: u64 = 32 << 10;
    let (whole, capped) = record_both(7_000, CAP, &[Tier::Core, Tier::Outline, Tier::Full]);
    assert!(capped.is_complete() && capped.is_exact() && whole.bytes() > CAP);
    assert_eq!(capped.len(), whole.len());
    let steps = capped.events().map(Result::unwrap).filter(|event| event.name() == Some("step"));
    assert_eq!(
        steps.map(|event| event.span()).collect::<BTreeSet<_>>(),
        [Some(EventId::new(1, 1))].into()
    );
    assert_eq!(unknowns(whole, capped), 0);
}

#[test]
fn older_segments_become_lossy_and_then_go_and_answers_stay_sound() {
    const CAP: u64 = 12 << 10;
    let (whole, capped) =
        record_both(150_000, CAP, &[Tier::Lossy, Tier::Core, Tier::Outline, Tier::Full]);
    assert!(capped.is_complete() && capped.starts_late());
    assert_eq!(capped.blocked(EventId::new(2, 1)).unwrap(), Answer::Unknown);
    // Plain rotation keeps as many events as fit in the cap at the full tier.
    let rotated = whole.len() * CAP / whole.bytes();
    assert!(capped.len() > 10 * rotated, "{} against {rotated}", capped.len());
    assert!(unknowns(whole, capped) > 0);
}

#[test]
fn an_outline_keeps_a_message_as_a_name_only_if_it_is_that_of_every_event() {
    let recording = Recording::start(|builder| builder.max_bytes(64 << 10));
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    recording.run(|| {
        for round in 0..4000 {
            info!(noise = rng.random::<u64>(), "fixed");
            info!(noise = rng.random::<u64>(), "stage {}", round / 700);
            info!(noise = rng.random::<u64>());
        }
    });
    let run = recording.finish();
    let outlines = run.events.iter().filter(|it| it.kind().is_some() && it.time().is_none());
    assert!(outlines.clone().count() > 1000);
    for event in outlines {
        let (round, place) = ((event.id().seq() - 1) / 3, (event.id().seq() - 1) % 3);
        match place {
            0 => assert_eq!(event.name(), Some("fixed")),
            1 => assert!(event.name().is_none_or(|name| name == format!("stage {}", round / 700))),
            _ => assert_eq!(event.name(), Some("")),
        }
    }
}

#[test]
fn values_that_stop_shrinking_make_no_frame_too_large_for_the_cap() {
    let recording = Recording::start(|builder| builder.max_bytes(64 << 10));
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    recording.run(|| {
        for _ in 0..3 {
            (0..6000).for_each(|_| info!(value = &[0u8; 200][..]));
            (0..600).for_each(|_| info!(value = &rng.random::<[u8; 200]>()[..]));
        }
    });
    let log = recording.finish().log;
    assert!(log.is_complete() && log.bytes() <= 64 << 10 && log.len() == 3 * 6600);
}

#[test]
fn a_value_larger_than_the_cap_is_cut_to_fit() {
    let recording = Recording::start(|builder| builder.max_bytes(8 << 10));
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    recording.run(|| {
        for _ in 0..50 {
            let noise: Vec<u8> = (0..20_000).map(|_| rng.random()).collect();
            info!(a = &noise[..], b = &noise[9000..], "big");
        }
    });
    let run = recording.finish();
    assert!(run.log.is_complete() && run.log.bytes() <= 8 << 10 && run.events.len() == 50);
    let tracing_rewind::Value::Bytes(kept) = run.events[49].field("a").unwrap() else { panic!() };
    assert!(kept.ends_with(b"more bytes cut]"));
}

#[test]
fn a_missing_segment_is_reported_and_one_segment_opens_alone() {
    let recording = Recording::start(|builder| builder.max_bytes(1 << 17));
    recording.run(|| chatter(6000, || true));
    let path = recording.recorder.path().to_owned();
    recording.recorder.finish().unwrap();
    let whole = Log::open(&path).unwrap();
    let second = whole.files().nth(1).unwrap().0.to_owned();
    let alone = Run::open(&second);
    assert!(alone.log.starts_late() && !alone.log.is_complete());

    fs::remove_file(&second).unwrap();
    let holed = Log::open(&path).unwrap();
    assert_eq!(
        holed.damage().iter().map(|damage| damage.flaw()).collect::<Vec<_>>(),
        [Flaw::MissingSegments]
    );
    assert_eq!(holed.len() + alone.log.len(), whole.len());
    assert!(unknowns(whole, holed) > 0);
}

#[cfg(unix)]
#[test]
fn a_kill_in_the_midst_of_fading_loses_nothing() {
    use crate::{crashes::kill_at_random, support::Child};

    let mut child = Child::of(|path| {
        let recorder = tracing_rewind::builder(path).max_bytes(16 << 10).init().unwrap();
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        for round in 1.. {
            (0..1000).for_each(|_| info!(noise = rng.random::<u64>()));
            recorder.flush().unwrap();
            println!("written {}", 1000 * round);
        }
    });
    let mut faded = false;
    kill_at_random(&mut child, 10, |run, written| {
        assert!(run.log.damage().iter().all(|damage| damage.flaw() == Flaw::CutShort));
        assert!(run.log.len() >= written && run.log.bytes() <= 16 << 10);
        assert!(run.events.iter().map(|event| event.id().seq()).eq(1..=run.log.len()));
        faded |= run.log.tier() > Tier::Full;
    });
    assert!(faded);
}

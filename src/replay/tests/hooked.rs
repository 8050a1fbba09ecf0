//! What a log says of its build, and of how its strands started.

use std::sync::Arc;

use crate::{
    budget::{Method, pack},
    event::{
        Build, Discipline, Doubt, EdgeKind, Event, EventId, Kind, RunId, Site, Sources, Start,
        StrandName, Tier, Via,
    },
    replay::{Log, Uncertainty},
    store::{Effort, Ending, Header, LogFile, RawFile, Writer},
    testing::{Sample, build, unexplained},
};

fn writer() -> Writer<Vec<u8>> {
    Writer::new(Vec::new(), Header::new(RunId(7), Discipline::Causal, Tier::Full), Effort::Fast)
}

fn without_frame(bytes: &[u8], number: usize) -> Log {
    let (file, _) = LogFile::scan(RawFile::memory("log".as_ref(), bytes.to_vec())).unwrap();
    let mut bytes = bytes.to_vec();
    bytes[file.frames[number].bytes.end as usize - 1] ^= 1;
    Log::from_bytes(bytes).unwrap()
}

#[test]
fn the_build_outlives_any_one_frame_and_an_idle_log_seldom_repeats_it() {
    let idle = |build: Build| {
        let mut writer = writer();
        writer.set_build(build);
        for seq in 1..=600 {
            writer.push(&Event::bare(EventId::new(1, seq), StrandName::Task(1, None))).unwrap();
            writer.seal(Ending::Open).unwrap();
        }
        writer.finish().unwrap()
    };
    let (plain, hooked) = (idle(Build::default()), idle(build()));
    assert!(hooked.len() - plain.len() < plain.len() / 100);
    assert!(without_frame(&plain, 5).hooked().is_empty());
    for lost in [0, 1, 2, 600] {
        let log = without_frame(&hooked, lost);
        assert_eq!((log.hooked(), log.unhooked()), (&build().hooked[..], &build().unhooked[..]));
    }
}

/// Strand 1 starts the run, 2 and 7 have no cause, and each other has its own excuse.
fn starts(build: Build) -> Vec<u8> {
    let (mut writer, first) = (writer(), |strand| EventId::new(strand, 1));
    let task = |strand, task| Event::bare(first(strand), StrandName::Task(task, None));
    let root = if build.hooked.is_empty() { Start::Unstated } else { Start::Seen };
    writer.set_build(build);
    writer.push_started(&task(1, 1), root, false).unwrap();
    writer.seal(Ending::Open).unwrap();
    writer.push(&task(2, 2)).unwrap();
    writer.push(&Event { causes: vec![first(1)], ..task(3, 3) }).unwrap();
    writer.push_started(&task(4, 4), Start::Seen, false).unwrap();
    writer.push(&Event::bare(first(5), StrandName::Text("imported".into()))).unwrap();
    writer.push_started(&task(6, 1), Start::Unstated, true).unwrap();
    writer.push(&task(7, 7)).unwrap();
    let from = Sources::UpTo(vec![first(2)]);
    writer.push_doubt(Doubt { from, to: vec![first(7)], hides_events: false });
    writer.push(&Event { dropped_before: 1, ..task(8, 8) }).unwrap();
    writer.finish().unwrap()
}

#[test]
fn only_strands_without_a_cause_or_an_excuse_are_unexplained_in_every_tier() {
    for build in [Build::default(), build()] {
        let bytes = starts(build.clone());
        // Without the first frame, 3 has lost its cause and 6 the strand that it resumes.
        for log in [Log::from_bytes(bytes.clone()).unwrap(), without_frame(&bytes, 0)] {
            assert_eq!(unexplained(&log), [2, 7]);
            let (pack, tiers) = (pack(&log), [Tier::Full, Tier::Outline, Tier::Core]);
            let mut all = tiers.map(|tier| pack.to_tier(tier).unwrap()).to_vec();
            let budgets = 0..all[2].as_bytes().len() as u64;
            all.extend(budgets.filter_map(|budget| pack.to_budget(budget).ok()));
            assert_eq!(all[3].tier(), Tier::Lossy);
            for packed in all {
                let packed = Log::from_bytes(packed.into_bytes()).unwrap();
                assert_eq!(unexplained(&packed), [2, 7], "{packed:?}");
                assert_eq!(packed.build(), &build);
                assert_eq!(packed.start(EventId::new(4, 1).strand), Start::Seen);
            }
        }
    }
}

/// The run of `tests/fixtures/hooked.rwd`, which the program's tests and the page's checks read.
fn service() -> Vec<u8> {
    let id = EventId::new;
    let handler = |task| StrandName::Task(task, Some("src/main.rs:42".into()));
    let names = [
        StrandName::Thread(1, Some("main".into())),
        handler(11),
        handler(12),
        StrandName::Thread(2, Some("pool".into())),
    ];
    let lock = Via::lock("src/<b>\x1b[2Jstore.rs", 17);
    let events = [
        (id(1, 1), "listening", vec![]),
        (id(2, 1), "set", vec![(id(1, 1), Some(EdgeKind::Spawn.into()))]),
        (id(3, 1), "get", vec![(id(1, 1), Some(EdgeKind::Spawn.into())), (id(2, 1), Some(lock))]),
        (id(4, 1), "hashed", vec![]),
        (id(1, 2), "served", vec![(id(2, 1), None), (id(3, 1), Some(EdgeKind::Message.into()))]),
        (id(2, 2), "woken", vec![]),
    ];
    let mut writer = writer();
    writer.set_build(build());
    for (id, name, causes) in events {
        let mut event = Event::bare(id, names[id.strand.0 as usize - 1].clone());
        event.site = Some(Arc::new(Site::new(Kind::Event, Some(name.into()))));
        event.values = Some(Vec::new());
        event.set_causes(causes);
        let start = if id.strand.0 == 4 { Start::Unstated } else { Start::Seen };
        writer.push_started(&event, start, false).unwrap();
    }
    let from = Sources::UpTo(vec![id(4, 1)]);
    writer.push_doubt(Doubt { from, to: vec![id(2, 2)], hides_events: false });
    writer.finish().unwrap()
}

#[test]
fn the_stored_log_of_a_hooked_build_reads_as_it_was_written() {
    let stored = Log::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/hooked.rwd"));
    let [stored, fresh] = [stored, Log::from_bytes(service())].map(Result::unwrap);
    assert!(stored.events().map(Result::unwrap).eq(fresh.events().map(Result::unwrap)));
    assert_eq!((stored.strands(), stored.doubts()), (fresh.strands(), fresh.doubts()));
    assert_eq!((stored.build(), unexplained(&stored)), (&build(), vec![4]));
}

#[test]
fn doubts_are_put_down_to_wakes_or_to_losses_as_the_log_has_them() {
    let uncertainty = |bytes| Log::from_bytes(bytes).unwrap().uncertainty();
    assert_eq!(uncertainty(service()), Uncertainty::Wake);
    assert_eq!(uncertainty(starts(build())), Uncertainty::Both);
    assert_eq!(uncertainty(starts(Build::default())), Uncertainty::Loss);

    // Two tasks woke a third before its next event.
    let (mut writer, ids) = (writer(), [1, 2, 3].map(|strand| EventId::new(strand, 1)));
    writer.set_build(build());
    for id in ids {
        writer.push(&Event::bare(id, StrandName::Lost)).unwrap();
    }
    let from = Sources::UpTo(ids[..2].to_vec());
    writer.push_doubt(Doubt { from, to: vec![ids[2]], hides_events: false });
    assert_eq!(uncertainty(writer.finish().unwrap()), Uncertainty::Wake);
}

#[test]
fn what_packing_or_ignoring_leaves_in_doubt_is_not_put_down_to_a_wake() {
    let mut writer = writer();
    writer.set_build(build());
    for event in &Sample::new(1, 4, 120).events {
        writer.push(event).unwrap();
    }
    let log = Log::from_bytes(writer.finish().unwrap()).unwrap();
    let core = pack(&log).to_tier(Tier::Core).unwrap().into_bytes();
    let greedy = pack(&log).method(Method::Greedy);
    let lossy =
        (0..).step_by(10).filter_map(|budget| greedy.to_budget(budget).ok()).nth(3).unwrap();
    let ignoring = Log::from_bytes(core).unwrap().ignoring([EdgeKind::Lock.into()]).unwrap();
    for log in [Log::from_bytes(lossy.into_bytes()).unwrap(), ignoring] {
        assert!(log.closure().doubts().iter().any(|doubt| !doubt.listed_sources().is_empty()));
        assert_eq!(log.uncertainty(), Uncertainty::Loss);
    }
}

#[test]
fn doubts_fill_a_chunk() {
    let mut writer = writer();
    let (waker, woken) = (EventId::new(1, 1), |seq| EventId::new(2, seq));
    writer.push(&Event::bare(waker, StrandName::Lost)).unwrap();
    for seq in 1..=40_000 {
        writer.push(&Event::bare(woken(seq), StrandName::Lost)).unwrap();
        let from = Sources::UpTo(vec![waker]);
        writer.push_doubt(Doubt { from, to: vec![woken(seq)], hides_events: false });
    }
    let source = RawFile::memory("log".as_ref(), writer.finish().unwrap());
    let doubts: Vec<_> =
        LogFile::scan(source).unwrap().1.iter().map(|it| it.doubts.len()).collect();
    assert!(doubts.len() > 1 && doubts.iter().sum::<usize>() == 40_000, "{doubts:?}");
}

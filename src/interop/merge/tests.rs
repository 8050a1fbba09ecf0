//! A run is split into the logs of several processes, and merged again.

use super::*;
use crate::{
    event::{Answer, Discipline, Doubt, Event, Sources, Start, StrandName, Value, Via},
    interop::import::Import,
    replay::Log,
    store::{Effort, Ending, RemoteReceive, Writer},
    testing::Sample,
};

const STRANDS_EACH: u64 = 2;

/// The run and the id that an event of the whole has in its own process.
fn own(id: EventId) -> (RunId, EventId) {
    let strand = id.strand.0 - 1;
    (RunId(strand / STRANDS_EACH + 1), EventId::new(strand % STRANDS_EACH + 1, id.seq))
}

#[derive(Clone, Copy, PartialEq)]
enum Carrier {
    Tokens,
    Keys,
}

/// The log of one process, with `edit` applied to each event before it is written.
fn process(
    sample: &Sample,
    run: u64,
    carrier: Carrier,
    mut edit: impl FnMut(&mut Event, &mut Writer<Vec<u8>>),
) -> Vec<u8> {
    let header = Header::new(RunId(run), Discipline::Causal, Tier::Full);
    let mut writer = Writer::new(Vec::new(), header, Effort::Fast);
    for (whole, count) in sample.events.iter().filter(|it| own(it.id).0.0 == run).zip(1..) {
        let (local, remote): (Vec<_>, Vec<_>) =
            whole.causes.iter().partition(|&&cause| own(cause).0.0 == run);
        let causes = local.into_iter().map(|cause| own(cause).1).collect();
        let mut event = Event { id: own(whole.id).1, causes, span: None, ..whole.clone() };
        // The clocks of processes disagree, and must not matter.
        event.time = event.time.map(|time| time - 40_000 * run as i64);
        if let (Carrier::Keys, Some(values)) = (carrier, &mut event.values) {
            let key = |name: &str, id: EventId| (name.into(), Value::Str(id.to_string()));
            values.push(key("rewind_send", whole.id));
            values.extend(remote.iter().map(|&cause| key("rewind_recv", cause)));
        }
        edit(&mut event, &mut writer);
        writer.push(&event).unwrap();
        for (run, cause) in remote.into_iter().map(own).filter(|_| carrier == Carrier::Tokens) {
            writer.structure().remotes.push(RemoteReceive { event: event.id, run, cause });
        }
        if count % 10 == 0 {
            writer.seal(Ending::Open).unwrap();
        }
    }
    writer.finish().unwrap()
}

fn intact(sample: &Sample, run: u64, carrier: Carrier) -> Vec<u8> {
    process(sample, run, carrier, |_, _| {})
}

fn merged(files: &[Vec<u8>]) -> (Vec<u8>, Report) {
    let logs: Vec<_> = files.iter().map(|file| Log::from_bytes(file.clone()).unwrap()).collect();
    let inputs: Vec<_> = logs.iter().map(|log| NamedLog { name: "p".into(), log }).collect();
    let mut out = Vec::new();
    let report = merge(&inputs, &mut out, &ProgressBar::hidden()).unwrap();
    (out, report)
}

/// Checks that no yes or no is wrong and that causes come first. Gives the number of unknowns.
fn unknowns(sample: &Sample, file: Vec<u8>) -> usize {
    let log = Log::from_bytes(file).unwrap();
    let ids: Vec<_> = log.events().map(|event| event.unwrap().id).collect();
    let origins = crate::interop::origins::Origins::of(&log);
    let whole = |id| {
        let (run, id) = origins.locate(id);
        EventId::new((run.0 - 1) * STRANDS_EACH + id.strand.0, id.seq)
    };
    let mut unknowns = 0;
    for (at, &a) in ids.iter().enumerate() {
        for (other, &b) in ids.iter().enumerate() {
            match log.must_undo_before(a, b).unwrap() {
                Answer::Unknown => unknowns += 1,
                answer => {
                    assert_eq!(answer, sample.precedes(whole(a), whole(b)).into(), "{a} {b}");
                    assert!(answer == Answer::No || at < other || !log.is_exact(), "{a} {b}");
                }
            }
        }
    }
    unknowns
}

fn cases() -> impl Iterator<Item = (Sample, Carrier)> {
    (0..8).map(|seed| {
        (Sample::new(seed, 6, 120), [Carrier::Tokens, Carrier::Keys][seed as usize % 2])
    })
}

#[test]
fn merging_restores_the_order_of_the_whole_run() {
    for (sample, carrier) in cases() {
        let (file, report) = merged(&[3, 1, 2].map(|run| intact(&sample, run, carrier)));
        assert_eq!((report.events, report.exact, report.unmatched), (120, true, Vec::new()));
        assert_eq!(unknowns(&sample, file), 0);
    }
}

#[test]
fn a_merged_log_merges_again() {
    for (sample, carrier) in cases() {
        let (pair, report) = merged(&[1, 2].map(|run| intact(&sample, run, carrier)));
        assert!(!report.unmatched.is_empty());
        let (file, report) = merged(&[intact(&sample, 3, carrier), pair]);
        assert_eq!(report.unmatched, []);
        assert_eq!(unknowns(&sample, file), 0);
    }
}

#[test]
fn a_damaged_input_gives_no_wrong_answer() {
    for (sample, carrier) in cases() {
        for cut in [false, true] {
            let mut files = [1, 2, 3].map(|run| intact(&sample, run, carrier));
            let middle = files[1].len() * 6 / 10;
            if cut {
                files[1].truncate(middle)
            } else {
                files[1][middle] ^= 0xFF
            }
            let (file, report) = merged(&files);
            assert!(report.events < 120 && !report.exact);
            assert!(unknowns(&sample, file) > 0);
        }
    }
}

#[test]
fn an_input_without_fields_may_have_had_any_key() {
    for (sample, _) in cases() {
        let mut files = [1, 2, 3].map(|run| intact(&sample, run, Carrier::Keys));
        files[1] = process(&sample, 2, Carrier::Keys, |event, _| event.values = None);
        assert!(unknowns(&sample, merged(&files).0) > 0);
    }
}

#[test]
fn doubts_drops_and_gaps_carry_over() {
    let sample = Sample::new(1, 4, 120);
    let lossy = process(&sample, 2, Carrier::Tokens, |event, writer| {
        if !event.causes.is_empty() {
            let from = Sources::UpTo(std::mem::take(&mut event.causes));
            writer.structure().doubts.push(Doubt { from, to: vec![event.id], hides_events: false });
        }
        if event.id == EventId::new(2, 20) {
            (event.dropped_before, writer.structure().dropped) = (3, 3);
        }
    });
    let (file, _) = merged(&[intact(&sample, 1, Carrier::Tokens), lossy]);
    let log = Log::from_bytes(file.clone()).unwrap();
    assert_eq!((log.dropped(), log.event(EventId::new(4, 20)).unwrap().dropped_before()), (3, 3));
    assert!(unknowns(&sample, file) > 0);
}

#[test]
fn the_lowest_tier_is_kept() {
    let empty = |run, tier| {
        let header = Header::new(RunId(run), Discipline::Causal, tier);
        Writer::new(Vec::new(), header, Effort::Fast).finish().unwrap()
    };
    let (file, _) = merged(&[empty(1, Tier::Full), empty(2, Tier::Core), empty(3, Tier::Outline)]);
    assert_eq!(Log::from_bytes(file).unwrap().tier(), Tier::Core);
}

#[test]
fn kinds_labels_starts_and_builds_carry_over() {
    let names = |names: &[&str]| names.iter().map(ToString::to_string).collect();
    let program = |run, hooked, unhooked| {
        let header = Header::new(RunId(run), Discipline::Causal, Tier::Full);
        let mut writer = Writer::new(Vec::new(), header, Effort::Fast);
        writer.set_build(Build { hooked: names(hooked), unhooked: names(unhooked) });
        let first = Event::bare(EventId::new(1, 1), StrandName::Thread(1, None));
        let mut second = Event::bare(EventId::new(2, 1), StrandName::Task(7, Some("job".into())));
        second.set_causes([(first.id, Some(Via::lock("a.rs", 3)))]);
        for event in [first, second] {
            writer.push_started(&event, Start::Seen, false).unwrap();
        }
        writer.finish().unwrap()
    };
    let mut import = Vec::new();
    let trace = Import::read(&b"a {\"a\":1}\nx\n"[..], &<_>::default()).unwrap();
    trace.write(&mut import, Discipline::Causal, &ProgressBar::hidden()).unwrap();
    let files = [program(1, &["std", "tokio"], &["flume"]), program(2, &["std"], &["mio"]), import];

    let log = Log::from_bytes(merged(&files).0).unwrap();
    assert_eq!(*log.build(), Build { hooked: names(&["std"]), unhooked: names(&["flume", "mio"]) });
    let event = log.event(EventId::new(4, 1)).unwrap();
    assert_eq!((&*event.strand_name(), event.vias()), ("p/job", &[Some(Via::lock("a.rs", 3))][..]));
    assert_eq!(log.start(event.id.strand), Start::Seen);
    let plain = [files[0].clone(), program(3, &[], &[])];
    assert!(Log::from_bytes(merged(&plain).0).unwrap().hooked().is_empty());
}

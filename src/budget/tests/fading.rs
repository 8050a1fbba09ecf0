use std::path::Path;

use parking_lot::Mutex;

use super::{discipline, unknowns};
use crate::{
    budget::{compare, fade, fade_quickly, pack},
    error::ErrorKind,
    event::{
        Answer, Discipline, Doubt, Event, EventId, Fact, RunId, Sources, Start, StrandName, Tier,
    },
    replay::Log,
    store::{Effort, Ending, Header, KeyOp, KeyStep, LogFile, RawFile, Segments, Writer},
    testing::{Sample, build, unexplained},
};

fn sources(files: &[Vec<u8>]) -> Vec<RawFile> {
    files.iter().map(|bytes| RawFile::memory(Path::new("segment"), bytes.clone())).collect()
}

fn open(files: &[Vec<u8>]) -> Log {
    Log::from_files(sources(files)).unwrap()
}

/// Segment `number` of `count`.
fn segment(number: usize, count: usize, fill: impl FnOnce(&mut Writer<&mut Vec<u8>>)) -> Vec<u8> {
    let segments = Segments { first: number as u32, last: number as u32 };
    let header = Header { segments, ..Header::new(RunId(5), Discipline::Causal, Tier::Full) };
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, header, Effort::Fast);
    fill(&mut writer);
    writer.seal(if number + 1 == count { Ending::Run } else { Ending::Segment }).unwrap();
    bytes
}

/// Five segments of tiny frames.
fn segments(sample: &Sample) -> Vec<Vec<u8>> {
    let segment = |(number, events): (usize, &[Event])| {
        segment(number, 5, |writer| {
            for frame in events.chunks(7) {
                frame.iter().for_each(|event| writer.push(event).unwrap());
                writer.seal(Ending::Open).unwrap();
            }
        })
    };
    sample.events.chunks(sample.events.len() / 5).enumerate().map(segment).collect()
}

/// Replaces the files from `first` to `last` with what they fade to.
fn faded(
    files: &[Vec<u8>],
    [first, last]: [usize; 2],
    to: Tier,
    budget: u64,
) -> Option<Vec<Vec<u8>>> {
    let file = fade(sources(&files[first..=last]), to, budget).unwrap()?;
    Some([&files[..first], &[file], &files[last + 1..]].concat())
}

/// Like [`faded`], the quick way.
fn quickly(files: &[Vec<u8>], [first, last]: [usize; 2], to: Tier) -> Vec<Vec<u8>> {
    let file = fade_quickly(sources(&files[first..=last]), to, &Mutex::default()).unwrap();
    [&files[..first], &[file], &files[last + 1..]].concat()
}

#[test]
fn quick_fading_is_exact_down_to_the_core_and_sound_below() {
    for seed in 0..9 {
        let sample = Sample::new(seed, 4, 120);
        let check = |files: &[Vec<u8>], tier| {
            let log = open(files).with_discipline(discipline(seed));
            assert!(log.is_complete() && log.tier() == tier && log.len() == 120);
            unknowns(&log, &sample)
        };
        let files = quickly(&segments(&sample), [1, 1], Tier::Outline);
        assert_eq!(check(&files, Tier::Outline), 0);
        let log = open(&files);
        for (event, kept) in sample.events.iter().map(|it| (it, log.event(it.id).unwrap())) {
            assert_eq!((kept.kind(), kept.span), (event.kind(), event.span));
            assert!(kept.causes_with_vias().eq(event.causes_with_vias()));
        }
        assert!(sample.events[24..48].iter().all(|it| log.event(it.id).unwrap().time.is_none()));
        let files = quickly(&files, [0, 2], Tier::Core);
        assert_eq!(check(&files, Tier::Core), 0);
        let files = quickly(&quickly(&files, [0, 0], Tier::Lossy), [1, 1], Tier::Lossy);
        let unknown = check(&files, Tier::Lossy);
        assert!(unknown > 0);
        assert_eq!(check(&quickly(&files, [0, 1], Tier::Lossy), Tier::Lossy), unknown);
        unknowns(&open(&files[1..]).with_discipline(discipline(seed)), &sample);
    }
}

#[test]
fn a_quick_lossy_segment_is_small_and_keeps_most_of_the_order() {
    let sample = Sample::new(3, 6, 20_000);
    let core = quickly(&segments(&sample), [0, 4], Tier::Core);
    let lossy = quickly(&core, [0, 0], Tier::Lossy);
    let fidelity = compare(&open(&core), &open(&lossy)).unwrap().fidelity();
    assert!((0.85..1.0).contains(&fidelity), "{fidelity}");
    assert!(lossy[0].len() < core[0].len() / 6, "{} of {}", lossy[0].len(), core[0].len());
}

#[test]
fn quick_fading_covers_the_doubts_that_it_merges() {
    for seed in 0..9 {
        let sample = Sample::new(seed, 4, 120);
        let file = segment(0, 1, |writer| {
            for event in &sample.events {
                writer
                    .push(&Event { causes: Vec::new(), vias: Vec::new(), ..event.clone() })
                    .unwrap();
                for &cause in &event.causes {
                    let from = Sources::UpTo(vec![cause]);
                    writer.push_doubt(Doubt { from, to: vec![event.id], hides_events: false });
                }
            }
        });
        let log = open(&quickly(&[file], [0, 0], Tier::Lossy)).with_discipline(discipline(seed));
        assert!(log.doubts().len() == 1 && unknowns(&log, &sample) > 0);
    }
}

#[test]
fn a_folder_stays_exact_down_to_the_core() {
    for seed in 0..6 {
        let sample = Sample::new(seed, 4, 90);
        let mut files = segments(&sample);
        for (range, tier) in [
            ([1, 2], Tier::Full),
            ([1, 2], Tier::Outline),
            ([1, 1], Tier::Core),
            ([0, 2], Tier::Core),
        ] {
            files = faded(&files, range, tier, 0).unwrap();
            let log = open(&files).with_discipline(discipline(seed));
            assert!(log.is_complete() && log.tier() == tier);
            assert_eq!(unknowns(&log, &sample), 0);
            assert_eq!(LogFile::scan(sources(&files).remove(range[0])).unwrap().0.frames.len(), 1);
            for event in &sample.events {
                let kept = log.event(event.id).unwrap();
                assert!(tier > Tier::Full || kept == *event);
                assert!(
                    tier > Tier::Outline || (kept.kind(), kept.span) == (event.kind(), event.span)
                );
            }
        }
    }
}

#[test]
fn lossy_segments_fit_are_sound_and_leave_later_ones_exact() {
    let mut lossy = 0;
    for seed in 0..12 {
        let sample = Sample::new(seed, 3, 120);
        let files = faded(&segments(&sample), [1, 3], Tier::Core, 0).unwrap();
        assert!(faded(&files, [1, 1], Tier::Lossy, 50).is_none());
        let budget = files[1].len() as u64 - 4;
        let Some(files) = faded(&files, [1, 1], Tier::Lossy, budget) else { continue };
        assert!(files[1].len() as u64 <= budget);
        let again = faded(&files, [0, 1], Tier::Lossy, budget + 10).unwrap();
        assert!(again[0].len() as u64 <= budget + 10);
        for files in [&files[..], &files[1..], &again] {
            lossy +=
                usize::from(unknowns(&open(files).with_discipline(discipline(seed)), &sample) > 0);
            assert!(sample.ids().skip(96).all(|id| open(files).plan(id).unwrap().is_exact()));
        }
    }
    assert!(lossy > 24, "{lossy}");
}

#[test]
fn a_lossy_segment_of_an_eighth_keeps_most_of_the_order() {
    let sample = Sample::new(3, 6, 20_000);
    let core = faded(&segments(&sample), [0, 4], Tier::Core, 0).unwrap();
    let lossy = faded(&core, [0, 0], Tier::Lossy, core[0].len() as u64 / 8).unwrap();
    let fidelity = compare(&open(&core), &open(&lossy)).unwrap().fidelity();
    assert!((0.95..1.0).contains(&fidelity), "{fidelity}");
}

#[test]
fn keys_resumed_strands_and_drops_cross_faded_segments() {
    let id = EventId::new;
    let event = |strand, seq, task| Event::bare(id(strand, seq), StrandName::Task(task, None));
    let step =
        |event, op, key: &[u8]| KeyStep { event, op, key: key.into(), silent: op == KeyOp::Send };
    let first = segment(0, 3, |writer| {
        [event(1, 1, 1), event(2, 1, 2)].iter().for_each(|event| writer.push(event).unwrap());
        writer.structure().keys.push(step(id(1, 1), KeyOp::Send, b"old"));
    });
    let second = segment(1, 3, |writer| {
        writer.push_started(&event(3, 1, 2), Start::Unstated, true).unwrap();
        [event(4, 1, 4), event(5, 1, 5)].iter().for_each(|event| writer.push(event).unwrap());
        writer.push(&Event { dropped_before: 2, ..event(6, 1, 6) }).unwrap();
        writer.structure().dropped = 2;
        writer.structure().keys = vec![
            step(id(4, 1), KeyOp::Recv, b"old"),
            step(id(5, 1), KeyOp::Send, b"new"),
            step(id(6, 1), KeyOp::Recv, b"new"),
        ];
    });
    let third = segment(2, 3, |writer| {
        writer.push(&event(7, 1, 7)).unwrap();
        writer.structure().keys.push(step(id(7, 1), KeyOp::Recv, b"new"));
    });
    let files = [first, second, third];
    let careful = Tier::ALL.iter().map(|&tier| (tier, faded(&files, [1, 1], tier, 1000).unwrap()));
    let quick = Tier::ALL[1..].iter().map(|&tier| (tier, quickly(&files, [1, 1], tier)));
    for (tier, files) in careful.chain(quick) {
        let log = open(&files);
        let answer = |(a, b)| log.answer(Fact::cause_star(id(a, 1), id(b, 1))).unwrap();
        let across = if tier == Tier::Lossy { Answer::Unknown } else { Answer::Yes };
        assert_eq!(
            [(2, 3), (5, 6), (1, 4), (5, 7)].map(answer),
            [Answer::Yes, Answer::Yes, across, across]
        );
        assert_eq!((log.dropped(), log.event(id(6, 1)).unwrap().dropped_before()), (2, 2));
    }
}

#[test]
fn vias_last_down_to_the_outline_and_labels_starts_and_the_build_for_ever() {
    let mut sample = Sample::new(2, 12, 300);
    for event in &mut sample.events {
        event.strand_name = StrandName::Task(event.id.strand.0, Some("worker".into()));
    }
    let is_seen = |id: EventId| id.strand.0.is_multiple_of(3);
    let segment = |(number, events): (usize, &[Event])| {
        segment(number, 3, |writer| {
            writer.set_build(build());
            for event in events {
                let start = if is_seen(event.id) { Start::Seen } else { Start::Unstated };
                writer.push_started(event, start, false).unwrap();
            }
        })
    };
    let files: Vec<_> = sample.events.chunks(100).enumerate().map(segment).collect();
    let causeless = sample.events.iter().filter(|it| it.id.seq == 1 && it.causes.is_empty());
    let mut expected: Vec<_> =
        causeless.filter(|it| !is_seen(it.id)).map(|it| it.id.strand.0).collect();
    expected.sort_unstable();
    assert!(!expected.is_empty());
    // Every strand started in the first segment.
    assert_eq!(open(&files[1..]).unexplained_strands().count(), 0);

    let core = faded(&files, [0, 2], Tier::Core, 0).unwrap()[0].len() as u64;
    for &tier in Tier::ALL {
        let mut logs = vec![open(&faded(&files, [0, 2], tier, core - 30).unwrap())];
        let packed = pack(&open(&files)).to_tier(tier).ok();
        logs.extend(packed.map(|packed| Log::from_bytes(packed.into_bytes()).unwrap()));
        for log in logs {
            assert_eq!((log.build(), &unexplained(&log)), (&build(), &expected), "{tier}");
            assert!(log.strands().iter().all(|strand| strand.name() == "worker"));
            for event in &sample.events {
                let kept = log.event(event.id).unwrap();
                assert!(kept.causes_with_vias().all(|(cause, via)| match tier {
                    Tier::Full | Tier::Outline =>
                        event.causes_with_vias().any(|it| it == (cause, via)),
                    _ => via.is_none(),
                }));
            }
        }
    }
}

#[test]
fn a_cause_further_back_than_a_graph_can_span_is_kept() {
    let (old, new) = (EventId::new(1, 1), EventId::new(2, 1));
    let file = segment(1, 2, |writer| {
        writer.push(&Event::bare(EventId::new(1, 1 << 40), StrandName::Lost)).unwrap();
        writer.push(&Event { causes: vec![old], ..Event::bare(new, StrandName::Lost) }).unwrap();
    });
    let frame = |tier| {
        let files = faded(std::slice::from_ref(&file), [0, 0], tier, 1000).unwrap();
        LogFile::scan(sources(&files).remove(0)).unwrap().1.remove(0)
    };
    assert_eq!(frame(Tier::Core).edges[0].cause, old);
    assert_eq!(frame(Tier::Lossy).doubts[0].listed_sources(), [old]);
}

#[test]
fn a_damaged_frame_costs_only_its_own_events_in_every_tier() {
    for seed in 0..8 {
        let sample = Sample::new(seed, 3, 100);
        let mut files = segments(&sample);
        let (file, _) = LogFile::scan(sources(&files).remove(2)).unwrap();
        let frame = seed as usize % 3;
        files[2][file.frames[frame].bytes.start as usize + 20] ^= 1;
        let (lost, unknown) = (100 - open(&files).len(), unknowns(&open(&files), &sample));
        let careful = Tier::ALL.iter().map(|&to| (to, faded(&files, [1, 3], to, 1000).unwrap()));
        let quick = Tier::ALL[1..].iter().map(|&to| (to, quickly(&files, [2, 2], to)));
        let joined = (1..4).fold(files.clone(), |files, at| quickly(&files, [at, at], Tier::Lossy));
        let joined = (Tier::Lossy, quickly(&joined, [1, 3], Tier::Lossy));
        for (tier, files) in careful.chain(quick).chain([joined]) {
            let log = open(&files);
            let [damage] = log.damage() else { panic!("{:?}", log.damage()) };
            assert_eq!((log.len(), damage.lost_events()), (100 - lost, Some(lost)));
            assert!(unknowns(&log, &sample) <= unknown || tier == Tier::Lossy);
        }
    }
}

#[test]
fn scattered_segments_and_corrupt_headers_are_refused() {
    let mut files = segments(&Sample::new(1, 3, 100));
    files[4][15] ^= 1;
    for files in [&[files[0].clone(), files[2].clone()][..], &files[4..]] {
        assert_eq!(fade(sources(files), Tier::Core, 0).unwrap_err().kind(), ErrorKind::Damaged);
    }
}

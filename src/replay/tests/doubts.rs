//! Whatever is lost of a log, a doubt is left for every cause that goes with it.

use crate::{
    budget::{self, pack},
    event::{
        Answer, Discipline, Doubt, Event, EventId, Fact, Predicate, RunId, Sources, Start,
        StrandName, Tier,
    },
    replay::Log,
    store::{Effort, Ending, Header, LogFile, RawFile, Segments, Writer, segment_name},
};

fn id(strand: u64, seq: u64) -> EventId {
    EventId::new(strand, seq)
}

fn event(strand: u64, seq: u64, causes: &[EventId]) -> Event {
    Event { causes: causes.to_vec(), ..Event::bare(id(strand, seq), StrandName::Lost) }
}

fn header() -> Header {
    Header::new(RunId(9), Discipline::Causal, Tier::Full)
}

/// A log with a frame for each event. The first has a doubt `from` some sources.
fn doubted(from: Sources, events: &[Event]) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), header(), Effort::Fast);
    writer.push_doubt(Doubt { from, to: vec![events[0].id], hides_events: false });
    for event in events {
        writer.push(event).unwrap();
        writer.seal(Ending::Open).unwrap();
    }
    writer.finish().unwrap()
}

fn source(bytes: &[u8]) -> RawFile {
    RawFile::memory("log".as_ref(), bytes.to_vec())
}

fn without_frames(bytes: &[u8], is_lost: impl Fn(usize) -> bool) -> Vec<u8> {
    let (file, _) = LogFile::scan(source(bytes)).unwrap();
    let kept = file.frames.iter().enumerate().filter(|&(at, _)| !is_lost(at));
    let kept = kept.flat_map(|(_, it)| &bytes[it.bytes.start as usize..it.bytes.end as usize]);
    bytes[..Header::BYTES].iter().chain(kept).copied().collect()
}

fn order(bytes: &[u8], a: EventId, b: EventId) -> Answer {
    Log::from_bytes(bytes.to_vec()).unwrap().answer(Fact::cause_star(a, b)).unwrap()
}

#[test]
fn a_doubt_outlives_its_frame_in_every_tier() {
    // 1:1 may depend on 2:1, which comes later.
    let events = [event(1, 1, &[]), event(3, 1, &[]), event(2, 1, &[]), event(1, 2, &[])];
    for from in [Sources::Anywhere, Sources::UpTo(vec![id(2, 1)])] {
        let damaged = without_frames(&doubted(from, &events), |frame| frame == 0);
        assert_eq!(order(&damaged, id(2, 1), id(1, 2)), Answer::Unknown);
        for &tier in Tier::ALL {
            let faded = budget::fade(vec![source(&damaged)], tier, 1000).unwrap().unwrap();
            assert_eq!(order(&faded, id(2, 1), id(1, 2)), Answer::Unknown, "{tier}");
        }
    }
}

#[test]
fn a_doubt_whose_source_is_cut_off_covers_the_causes_of_that_source() {
    let events = [event(1, 1, &[]), event(3, 1, &[]), event(2, 1, &[id(3, 1)])];
    let whole = doubted(Sources::UpTo(vec![id(2, 1)]), &events);
    for log in [&whole, &without_frames(&whole, |frame| frame >= 2)] {
        assert_eq!(order(log, id(3, 1), id(1, 1)), Answer::Unknown);
    }
}

#[test]
fn a_packed_log_keeps_its_doubts_whichever_frames_are_lost() {
    // The run's order is 3:1, 3:2, 2:1, 1:1, 1:2, and the edge into 1:1 is only a doubt.
    let events = [
        event(1, 1, &[]),
        event(1, 2, &[]),
        event(3, 1, &[]),
        event(3, 2, &[]),
        event(2, 1, &[id(3, 2)]),
    ];
    let log = Log::from_bytes(doubted(Sources::UpTo(vec![id(2, 1)]), &events)).unwrap();
    let packed = pack(&log).with_frame_items(1).to_tier(Tier::Core).unwrap().into_bytes();
    let frames = LogFile::scan(source(&packed)).unwrap().0.frames.len();
    assert!(frames >= 3);
    for lost in 0..1 << frames {
        let left = without_frames(&packed, |frame| lost >> frame & 1 == 1);
        for cause in [id(3, 1), id(2, 1)] {
            assert_eq!(order(&left, cause, id(1, 2)), Answer::Unknown, "{cause}, {lost:b}");
        }
    }
}

#[test]
fn a_resumed_strand_whose_last_events_are_lost_has_no_certain_direct_cause() {
    let of_task = |strand, seq| Event::bare(id(strand, seq), StrandName::Task(5, None));
    let mut writer = Writer::new(Vec::new(), header(), Effort::Fast);
    for (event, resumes) in [(of_task(1, 1), false), (of_task(1, 2), false), (of_task(2, 1), true)]
    {
        writer.push_started(&event, Start::Unstated, resumes).unwrap();
        writer.seal(Ending::Open).unwrap();
    }
    let damaged = without_frames(&writer.finish().unwrap(), |frame| frame == 1);
    assert_eq!(order(&damaged, id(1, 1), id(2, 1)), Answer::Yes);
    let direct = Log::from_bytes(damaged).unwrap().answer(Fact::binary(
        Predicate::Cause,
        id(1, 1),
        id(2, 1),
    ));
    assert_eq!(direct.unwrap(), Answer::Unknown);
}

#[test]
fn a_late_segment_with_a_corrupt_header_is_not_taken_for_the_start() {
    let header = Header { segments: Segments { first: 4, last: 4 }, ..header() };
    let mut writer = Writer::new(Vec::new(), header, Effort::Fast);
    writer.push(&event(7, 1, &[])).unwrap();
    let mut bytes = writer.finish().unwrap();
    bytes[15] ^= 1;
    let log = Log::from_files(vec![RawFile::memory(segment_name(4).as_ref(), bytes)]).unwrap();
    assert_eq!(log.blocked(id(1, 1)).unwrap(), Answer::Unknown);
}
